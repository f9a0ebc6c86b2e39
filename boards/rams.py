"""``SinglePortRam`` from the cells that a chip has. Each class is a mixin for a platform."""

from typing import Any

from amaranth import Cat, ClockSignal, Instance, Module, Shape
from amaranth.lib import memory

from icehuff.hdl.ram import SinglePortRam
from icehuff.hdl.streams import check_range

from .devices import Device


class Spram:
    """Builds each ``SinglePortRam`` from one of a UP5K's four 32 KiB banks."""

    def get_single_port_ram(self, ram: SinglePortRam) -> Instance:
        check_range("depth", ram.depth, 1, 16384)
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


class BlockRam:
    """Builds it from block RAM, without the logic that spoils undefined data in simulation."""

    def get_single_port_ram(self, ram: SinglePortRam) -> Module:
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


def rams_of(device: Device) -> type:
    return Spram if device.sprams else BlockRam


def image_rams_of(device: Device) -> type:
    """The same for a whole image, which is short of blocks: its smallest RAMs become logic.

    That costs a core up to a fifth of its Fmax, which an image has to spare.
    """

    def get_memory(self: object, ram: memory.Memory) -> Any:
        if ram.depth * Shape.cast(ram.shape).width <= device.logic_ram_bits:
            ram.attrs.clear()
            ram.attrs["ram_style"] = "logic"
        return ram.elaborate(None)

    return type("Rams", (rams_of(device),), {"get_memory": get_memory})
