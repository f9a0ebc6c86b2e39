"""The programs that write a bitstream to a board's flash memory.

Each of them exits with status 0 after some failures, so what it prints is judged too.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from ..board import Board
from ..errors import ToolError


class Fault(Enum):
    """The step at which a programmer failed, in words that follow its name."""

    OPEN = "cannot open the board's USB device"
    WRITE = "lost contact with the board"
    VERIFY = "read back other data than it wrote"
    START = "wrote the image, but the FPGA did not load it (CDONE is low)"


@dataclass(frozen=True)
class Programmer:
    options: tuple[str, ...]  # those that go before the bitstream's name
    source: str  # where to get it
    signs: dict[Fault, str]  # a pattern in its output for each fault; the first to match counts
    statuses: dict[int, Fault]  # what an exit status means where no pattern matches
    needs_libusb: bool = True  # on Windows, in place of the bridge's own driver


PROGRAMMERS = {
    "iceprog": Programmer(
        options=(),
        source="apt install fpga-icestorm, or the OSS CAD Suite",
        # CDONE is low before the write too. Only its last report matters.
        signs={Fault.OPEN: r"Can't find iCE FTDI", Fault.START: r"cdone: low\s+Bye\."},
        statuses={2: Fault.WRITE, 3: Fault.VERIFY},
    ),
    "icesprog": Programmer(
        options=("--write",),
        source="github.com/wuxx/icesugar, or the OSS CAD Suite",
        # It reads nothing back, and carries on after a transfer that failed.
        signs={Fault.OPEN: r"iCELink open fail", Fault.WRITE: r"iCELink \w+ failed"},
        statuses={},
        needs_libusb=False,
    ),
    "openFPGALoader": Programmer(
        options=("--board", "ice40_generic", "--write-flash", "--verify"),
        source="apt install openfpgaloader, or brew install openfpgaloader",
        signs={
            Fault.OPEN: r"Failed to claim cable",
            Fault.WRITE: r"Failed to read flash",
            Fault.VERIFY: r"Verification failed at",
            Fault.START: r"Wait for CDONE\s+FAIL",
        },
        statuses={},
    ),
}

_JUMPERS = "any jumpers are set for flash programming"
_REMEDIES = {
    Fault.WRITE: "check the cable, plug the board in without a hub, and flash again",
    Fault.VERIFY: f"check that {_JUMPERS} and that the flash memory is not write-protected",
    Fault.START: f"check that --board names this board and that {_JUMPERS}",
}


def find_programmers() -> dict[str, str | None]:
    """Where each programmer is, on PATH or among this Python's scripts; None if it is missing."""
    path = os.pathsep.join([*os.get_exec_path(), sysconfig.get_path("scripts")])
    return {name: shutil.which(name, path=path) for name in PROGRAMMERS}


def choose_programmer(board: Board) -> str:
    """The name of the first installed programmer that suits ``board``."""
    found = find_programmers()
    for name in board.programmers:
        if found[name]:
            return name
    choices = " or ".join(f"{name} ({PROGRAMMERS[name].source})" for name in board.programmers)
    raise ToolError(f"no programmer for the {board.title} was found; install {choices}")


def command_line(programmer: str, bitstream: Path) -> list[str]:
    """The command that writes ``bitstream`` with ``programmer``."""
    program = find_programmers()[programmer] or programmer
    return [program, *PROGRAMMERS[programmer].options, str(bitstream)]


def program(programmer: str, board: Board, bitstream: Path, show: Callable[[str], None]) -> None:
    """Write ``bitstream`` to the board. ``show`` gets the programmer's output as it comes."""
    status, output = _run(programmer, bitstream, show)
    known = PROGRAMMERS[programmer]
    seen = (fault for fault, sign in known.signs.items() if re.search(sign, output))
    if fault := next(seen, known.statuses.get(status)):
        remedy = _how_to_get_access(known, board) if fault is Fault.OPEN else _REMEDIES[fault]
        raise ToolError(f"{programmer} {fault.value}: {remedy}")
    if status:
        last_words = "".join(output.strip().splitlines()[-1:]) or "it gave no reason"
        raise ToolError(f"{programmer} failed with status {status}: {last_words}")


def _run(programmer: str, bitstream: Path, show: Callable[[str], None]) -> tuple[int, str]:
    """The exit status, and both output streams in the order in which they were written."""
    try:
        child = subprocess.Popen(
            command_line(programmer, bitstream),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
    except OSError as error:
        raise ToolError(f"cannot run {programmer}: {error.strerror}") from error
    pieces = []
    with child:
        assert child.stdout
        try:
            # Not by lines: a progress report has no line feed.
            while piece := os.read(child.stdout.fileno(), 4096):
                pieces.append(piece.decode(errors="replace"))
                show(pieces[-1])
        except BaseException:
            child.kill()
            raise
    return child.returncode, "".join(pieces)


def _how_to_get_access(programmer: Programmer, board: Board) -> str:
    """No programmer's status tells a board that is absent from one that it may not open."""
    plug_in = "plug the board in with a data cable"
    if sys.platform == "linux":
        rule = 'ATTRS{{idVendor}}=="{:04x}", ATTRS{{idProduct}}=="{:04x}"'.format(*board.usb_id)
        return (
            f'{plug_in}; if it is, put the line `{rule}, MODE="0660", TAG+="uaccess"` in '
            "/etc/udev/rules.d/60-icehuff.rules, run `sudo udevadm control --reload`, "
            "and plug it in again"
        )
    if sys.platform == "win32" and programmer.needs_libusb:
        return (
            f"{plug_in}; if it is, use Zadig (zadig.akeo.ie) to give its Interface 0 the libusbK "
            "driver, and leave Interface 1, the serial port, as it is"
        )
    return f"{plug_in}, and close any other program that uses it"
