"""Real boards: finding the serial port, opening it, and saying why that failed."""

import contextlib
import errno
import os
import re
import sys
import time
from collections.abc import Collection
from typing import Any

import serial
from serial.tools import list_ports

from icehuff.boards.board import Board
from icehuff.boards.catalog import BAUD_RATES, BOARDS
from icehuff.sim.board.transport import Transport

from ..errors import BoardError
from .client import Link

_READ_BYTES = 1 << 16
# Reads poll at this interval, because changing a port's timeout reconfigures the port.
_POLL_SECONDS = 0.001
_WRITE_TIMEOUT = 10.0


class SerialTransport(Transport):
    """A serial device or a pyserial URL, held for this process alone."""

    latency = 0.02  # an FTDI bridge holds a short reply for 16 ms
    patience = 4.0

    _serial: Any  # each platform and each kind of URL has a class of its own

    def __init__(self, port: str) -> None:
        self.name = port
        try:
            self._serial = serial.serial_for_url(port, timeout=0, exclusive=True, do_not_open=True)
            # RFC 2217 ports refuse a write timeout; their socket has one already.
            if not port.startswith("rfc2217://"):
                self._serial.write_timeout = _WRITE_TIMEOUT
            self._serial.open()
        except (OSError, ValueError) as error:
            raise BoardError(_explain(port, error)) from error
        with contextlib.suppress(AttributeError, NotImplementedError, OSError, ValueError):
            self._serial.set_low_latency_mode(True)  # on Linux, cuts those 16 ms to 1
        with contextlib.suppress(AttributeError):
            self._serial.set_buffer_size(_READ_BYTES)  # on Windows, which otherwise keeps 4 KiB

    @property
    def baud(self) -> int | None:
        return self._serial.baudrate

    @baud.setter
    def baud(self, rate: int | None) -> None:
        try:
            self._serial.baudrate = rate
        except Exception as error:  # each platform has an exception of its own
            raise ValueError(f"{self.name} cannot run at {rate} baud") from error

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def read(self, timeout: float) -> bytes:
        deadline = self.now() + timeout
        data = bytearray()
        while len(data) < _READ_BYTES:
            if piece := self._serial.read(_READ_BYTES):
                data += piece
            elif data or self.now() >= deadline:
                break
            else:
                time.sleep(_POLL_SECONDS)
        return bytes(data)

    def now(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        self._serial.close()


def open_port(port: str) -> Link:
    """Start a session on a device, a pyserial URL or ``auto``, at whatever rate the image has."""
    return Link(SerialTransport(find_port() if port == "auto" else port), BAUD_RATES)


def board_ports(boards: Collection[Board] = BOARDS.values()) -> list[str]:
    """The serial ports that may be one of ``boards``, by USB ID and interface. None is opened."""
    return sorted(port.device for port in _candidates(boards))


def find_port(boards: Collection[Board] = BOARDS.values()) -> str:
    """The port of the one board that is plugged in.

    Other products use the same USB bridge, and its other channel is wired to the board's flash
    memory. So with several candidates nothing is probed.
    """
    found = _candidates(boards)
    if len(found) == 1:
        return found[0].device
    if not found:
        ids = sorted({"{:04x}:{:04x}".format(*board.usb_id) for board in boards})
        raise BoardError(
            f"no board found (USB {' or '.join(ids)}): plug one in with a data cable, "
            "or name its port with --port"
        )
    choice = f"choose {' or '.join(sorted(port.device for port in found))} with --port"
    two_channels = {board.usb_id for board in boards if board.usb_interface is not None}
    if any((port.vid, port.pid) in two_channels and _interface(port) is None for port in found):
        raise BoardError(
            f"several ports could be the board's: {choice}; "
            "it is channel B, which usually has the higher number"
        )
    raise BoardError(f"several boards found: {choice}")


def _candidates(boards: Collection[Board]) -> list[Any]:
    """The ports with a board's USB ID, less those known to be another interface than its own."""
    return [
        port
        for port in list_ports.comports()
        if any(
            (port.vid, port.pid) == board.usb_id
            and (board.usb_interface is None or _interface(port) in (None, board.usb_interface))
            for board in boards
        )
    ]


def _interface(port: Any) -> int | None:
    """Which of its USB device's interfaces a port is, or None if there is no telling."""
    if match := re.search(r":\w+\.(\d+)$", port.location or ""):
        return int(match[1])
    if sys.platform == "win32":
        # FTDI's driver hides the location, and adds the channel to the serial number. A bridge
        # that has no serial number gets the same digit for both channels.
        return {"A": 0, "B": 1}.get((port.serial_number or "")[-1:])
    if sys.platform == "darwin":
        return {"A": 0, "0": 0, "B": 1, "1": 1}.get(port.device[-1:])
    return None


def _explain(port: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    # On Windows, pyserial keeps only the text, and a port in use is "access denied".
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return f"{port} is busy: close the terminal or other program that has it open"
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"no permission to open {port}: join the group that owns it, usually with "
            "`sudo usermod -aG dialout $USER`, and log in again"
        )
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return f"no board at {port}: plug it in, or find it with --port auto"
    if code == errno.EISDIR or os.strerror(errno.ENOTTY) in str(error):
        return f"{port} is not a serial port: name the board's, or find it with --port auto"
    return f"cannot use {port} as a serial port: {error}"
