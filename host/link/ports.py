"""Real boards: finding the serial port, opening it, and saying why that failed."""

import contextlib
import errno
import re
import sys
import time
from typing import Any

import serial
from serial.tools import list_ports

from icehuff.boards.catalog import BAUD_RATES, BOARDS
from icehuff.sim.transport import Transport

from ..errors import BoardError
from .client import Link

_READ_BYTES = 1 << 16
# Reads wait in steps of this, because changing a port's timeout reconfigures the port.
_READ_STEP = 0.005
_WRITE_TIMEOUT = 10.0


class SerialTransport(Transport):
    """A serial device or a pyserial URL, held for this process alone."""

    latency = 0.02  # an FTDI bridge holds a short reply for 16 ms
    patience = 4.0

    def __init__(self, port: str) -> None:
        self.name = port
        try:
            self._serial = serial.serial_for_url(
                port, baudrate=BAUD_RATES[0], timeout=_READ_STEP, exclusive=True, do_not_open=True
            )
            # RFC 2217 ports refuse a write timeout; their socket has one already.
            if not port.startswith("rfc2217://"):
                self._serial.write_timeout = _WRITE_TIMEOUT
            self._serial.open()
        except (OSError, ValueError) as error:
            raise BoardError(_explain(port, error)) from error
        # Where the driver allows it, this cuts those 16 ms to 1.
        with contextlib.suppress(AttributeError, NotImplementedError, OSError, ValueError):
            self._serial.set_low_latency_mode(True)  # type: ignore[attr-defined]

    @property
    def baud(self) -> int | None:
        return self._serial.baudrate

    @baud.setter
    def baud(self, rate: int) -> None:
        self._serial.baudrate = rate

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def read(self, timeout: float) -> bytes:
        deadline = self.now() + timeout
        data = b""
        while not data and self.now() < deadline:
            data = self._serial.read(1)
        while len(data) < _READ_BYTES and (waiting := self._serial.in_waiting):
            data += self._serial.read(waiting)
        return data

    def now(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        self._serial.close()


def open_port(port: str) -> Link:
    """Start a session on a device, a pyserial URL or ``auto``, at whatever rate the image has."""
    return Link(SerialTransport(find_port() if port == "auto" else port), BAUD_RATES)


def board_ports() -> list[str]:
    """The serial ports whose USB ID and interface are a known board's. None is opened."""
    ports = sorted(list_ports.comports(), key=lambda port: port.device)
    return [
        port.device
        for port in ports
        if any(
            (port.vid, port.pid) == board.usb_id
            and board.usb_interface in (None, _interface(port, ports))
            for board in BOARDS.values()
        )
    ]


def find_port() -> str:
    """The one board that is plugged in.

    Other products use the same USB bridge, so with several candidates nothing is probed.
    """
    found = board_ports()
    if not found:
        ids = sorted({"{:04x}:{:04x}".format(*board.usb_id) for board in BOARDS.values()})
        raise BoardError(
            f"no board found (USB {' or '.join(ids)}): plug one in with a data cable, "
            "or name its port with --port"
        )
    if len(found) > 1:
        raise BoardError(f"several boards found: choose {' or '.join(found)} with --port")
    return found[0]


def _interface(port: Any, ports: list[Any]) -> int | None:
    """Which of its USB device's interfaces a port is, or None if there is no telling."""
    if match := re.search(r":\w+\.(\d+)$", port.location or ""):  # Linux, and Windows for CDC
        return int(match[1])
    if sys.platform == "win32":  # FTDI's driver adds the channel's letter to the serial number
        return {"A": 0, "B": 1}.get((port.serial_number or "")[-1:])
    # macOS gives the channels one location, and names that sort in their order.
    siblings = [other for other in ports if port.location and other.location == port.location]
    return siblings.index(port) if len(siblings) > 1 else None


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
    return f"cannot use {port} as a serial port: {error}"
