"""``SinglePortRam`` from the cells that a chip has."""

from typing import Any

from amaranth import Cat, ClockSignal, Instance, Module
from amaranth.lib import memory

from icehuff.hdl.ram import SinglePortRam
from icehuff.hdl.streams import check_range

from .devices import Device

SPRAM_WORDS = 16384


class Rams:
    """The part of a platform that builds a ``SinglePortRam``: from SPRAM, or else block RAM."""

    def __init__(self, chip: Device) -> None:
        super().__init__()
        self._has_spram = chip.sprams > 0

    def get_single_port_ram(self, ram: SinglePortRam) -> Any:
        return _spram(ram) if self._has_spram else _block_ram(ram)


def _spram(ram: SinglePortRam) -> Instance:
    check_range("depth", ram.depth, 1, SPRAM_WORDS)
    return Instance(
        "SB_SPRAM256KA",
        i_CLOCK=ClockSignal(),
        i_ADDRESS=Cat(ram.address, *[0] * (14 - len(ram.address))),
        i_DATAIN=ram.write_data,
        i_WREN=ram.write.any(),
        i_MASKWREN=Cat(byte.replicate(2) for byte in ram.write),  # one bit a nibble
        i_CHIPSELECT=1,
        i_STANDBY=0,
        i_SLEEP=0,
        i_POWEROFF=1,  # active low
        o_DATAOUT=ram.read_data,
    )


def _block_ram(ram: SinglePortRam) -> Module:
    m = Module()
    for lane in range(2):
        m.submodules[f"lane{lane}"] = bytes_ = memory.Memory(shape=8, depth=ram.depth, init=[])
        write, read = bytes_.write_port(), bytes_.read_port()
        m.d.comb += [
            write.addr.eq(ram.address),
            write.data.eq(ram.write_data.word_select(lane, 8)),
            write.en.eq(ram.write[lane]),
            read.addr.eq(ram.address),
            ram.read_data.word_select(lane, 8).eq(read.data),
        ]
    return m
