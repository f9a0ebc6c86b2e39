"""The programs that write a bitstream to a board's flash memory."""

import os
import shutil
import subprocess
import sysconfig
from dataclasses import dataclass
from pathlib import Path

from ..board import Board
from ..errors import ToolError


@dataclass(frozen=True)
class Programmer:
    options: tuple[str, ...]  # those that go before the bitstream's name
    source: str  # where to get it


PROGRAMMERS = {
    "iceprog": Programmer((), "apt install fpga-icestorm, or the OSS CAD Suite"),
    "icesprog": Programmer(("--write",), "github.com/wuxx/icesugar, or the OSS CAD Suite"),
    "openFPGALoader": Programmer(
        ("--board", "ice40_generic", "--write-flash", "--verify"),
        "apt install openfpgaloader, or brew install openfpgaloader",
    ),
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


def program(programmer: str, bitstream: Path) -> None:
    """Write ``bitstream`` to the board. The programmer reports its own progress."""
    try:
        status = subprocess.call(command_line(programmer, bitstream), stdin=subprocess.DEVNULL)
    except OSError as error:
        raise ToolError(f"cannot run {programmer}: {error.strerror}") from error
    if status:
        raise ToolError(
            f"{programmer} failed with status {status}; check that the board is plugged in "
            "and that you may open its USB device"
        )
