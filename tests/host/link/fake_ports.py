"""Serial ports for tests: entries for the system's list, and boards on pseudo-terminals."""

import os
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import serial

FTDI, ICELINK, ARDUINO = (0x0403, 0x6010), (0x1D50, 0x602B), (0x2341, 0x0043)


def usb(device, usb_id=(None, None), location=None, serial_number=None):
    vid, pid = usb_id
    return SimpleNamespace(
        device=device, vid=vid, pid=pid, location=location, serial_number=serial_number
    )


@contextmanager
def on_terminal(virtual):
    """Yields the path of a pseudo-terminal that leads to a board, and a function to unplug it."""
    board_end, port_end = os.openpty()
    os.set_blocking(board_end, False)
    unplugged = threading.Event()
    path = os.ttyname(port_end)
    serial.Serial(path).close()  # leaves it raw

    def serve():
        unsent = b""
        while not unplugged.wait(0.001):
            with suppress(BlockingIOError):
                virtual.queue(os.read(board_end, 1 << 16))
            unsent += virtual.read(0.0005)
            with suppress(BlockingIOError):
                unsent = unsent[os.write(board_end, unsent) :]
        os.close(board_end)

    thread = threading.Thread(target=serve)
    thread.start()

    def unplug():
        unplugged.set()
        thread.join()

    try:
        yield path, unplug
    finally:
        unplug()
        os.close(port_end)
