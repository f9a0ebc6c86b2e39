"""The boards that icehuff knows."""

import pkgutil
from importlib import import_module
from pathlib import Path

from .board import Board

BOARDS: dict[str, Board] = {
    board.name: board
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if module.name.startswith("board_")
    for board in [import_module(f".{module.name}", __package__).BOARD]
}

# The rates that an image can be built for, in the order in which a host tries them.
BAUD_RATES = (3_000_000, 115_200, 12_000_000, 6_000_000, 1_000_000, 2_000_000)
