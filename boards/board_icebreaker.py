"""The iCEBreaker: a UP5K, with the serial port on channel B of an FT2232H."""

from .board import Board
from .devices import DEVICES

BOARD = Board(
    name="icebreaker",
    title="iCEBreaker",
    platform="amaranth_boards.icebreaker:ICEBreakerPlatform",
    device=DEVICES["up5k"],
    pll_takes_pad=True,
    usb_id=(0x0403, 0x6010),
    usb_interface=1,
    programmers=("iceprog", "openFPGALoader"),
    max_baud=12_000_000,
)
