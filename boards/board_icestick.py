"""The iCEstick: an HX1K, which has room for the encoder alone."""

from .board import Board
from .devices import DEVICES

BOARD = Board(
    name="icestick",
    title="iCEstick",
    platform="amaranth_boards.icestick:ICEStickPlatform",
    device=DEVICES["hx1k"],
    pll_takes_pad=False,
    usb_id=(0x0403, 0x6010),
    usb_interface=1,
    programmers=("iceprog", "openFPGALoader"),
    max_baud=12_000_000,
    default_image="encode",
    has_room_for_others=False,
)
