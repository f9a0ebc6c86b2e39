"""The iCE40 chips."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Device:
    """A chip, by nextpnr's name for it, and the package in which cores are measured."""

    name: str
    package: str
    timing_model: str  # Yosys's name for the family
    logic_cells: int
    block_rams: int
    sprams: int
    link_buffer_bytes: int  # each way: one SPRAM bank, or the block RAM that the engines leave
    fast_line_mhz: int  # every image's clock at 12 Mbaud: a multiple of that, which all reach
    logic_ram_bits: int = 0  # in an image, a RAM of up to this size is made of logic


DEVICES = {
    device.name: device
    for device in (
        Device(
            "up5k",
            "sg48",
            "u",
            logic_cells=5280,
            block_rams=30,
            sprams=4,
            link_buffer_bytes=16384,
            fast_line_mhz=24,
        ),
        Device(
            "hx8k",
            "ct256",
            "hx",
            logic_cells=7680,
            block_rams=32,
            sprams=0,
            link_buffer_bytes=4096,
            fast_line_mhz=60,
            logic_ram_bits=256,
        ),
        Device(
            "hx1k",
            "tq144",
            "hx",
            logic_cells=1280,
            block_rams=16,
            sprams=0,
            link_buffer_bytes=2048,
            fast_line_mhz=60,
        ),
    )
}
