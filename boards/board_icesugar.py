"""The iCESugar: a UP5K behind the iCELink microcontroller."""

from .board import Board
from .devices import DEVICES

BOARD = Board(
    name="icesugar",
    title="iCESugar",
    platform="amaranth_boards.icesugar:ICESugarPlatform",
    device=DEVICES["up5k"],
    pll_takes_pad=True,
    usb_id=(0x1D50, 0x602B),
    usb_interface=None,
    programmers=("icesprog",),
    baud=115_200,  # how fast the iCELink can go is not documented
)
