"""Lattice's HX8K breakout board, with the serial port on channel B of an FT2232H."""

from .board import Board
from .devices import DEVICES

BOARD = Board(
    name="hx8k",
    title="iCE40-HX8K breakout board",
    platform="amaranth_boards.ice40_hx8k_b_evn:ICE40HX8KBEVNPlatform",
    device=DEVICES["hx8k"],
    pll_takes_pad=False,
    usb_id=(0x0403, 0x6010),
    usb_interface=1,
    programmers=("iceprog", "openFPGALoader"),
    max_baud=12_000_000,
    clock_mhz=60,
)
