"""What icehuff needs to know about a board, beyond Amaranth's pin list."""

from dataclasses import dataclass

from .devices import Device


@dataclass(frozen=True, kw_only=True)
class Board:
    """A board. Each ``board_*.py`` file beside this one defines one, as ``BOARD``."""

    name: str
    title: str
    platform: str  # "module:class" of an Amaranth platform with a clock, a UART and two LEDs
    device: Device
    pll_takes_pad: bool  # whether the clock comes in on the PLL's own pin
    usb_id: tuple[int, int]
    usb_interface: int | None  # the one that is the serial port, where there are several
    programmers: tuple[str, ...]  # the preferred one first
    baud: int = 3_000_000
    max_baud: int = 6_000_000  # an FT2232H makes 12,000,000
    clock_mhz: int | None = None  # for every image, in place of the image's own
    default_image: str = "codec"
    has_room_for_others: bool = True  # than its default image
