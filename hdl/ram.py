"""The large single-port RAM behind block buffers and windows."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out


class SinglePortRam(wiring.Component):
    """16-bit words with one access a cycle: a write of either byte, or else a read.

    ``read_data`` holds the word in the cycle after a read, and is undefined after a write. So are
    the contents at power-up. A platform with ``get_single_port_ram`` supplies its own cell,
    and one that is ``for_synthesis`` gets no logic that only serves simulation.
    """

    def __init__(self, depth: int = 16384) -> None:
        self.depth = depth
        super().__init__(
            {
                "address": In(range(depth)),
                "write": In(2),
                "write_data": In(16),
                "read_data": Out(16),
            }
        )

    def elaborate(self, platform: Any) -> Any:
        if hasattr(platform, "get_single_port_ram"):
            return platform.get_single_port_ram(self)

        m = Module()
        m.submodules.words = words = memory.Memory(shape=16, depth=self.depth, init=[])
        write = words.write_port(granularity=8)
        read = words.read_port()
        wrote = Signal()
        m.d.sync += wrote.eq(self.write.any())
        m.d.comb += [
            write.addr.eq(self.address),
            write.data.eq(self.write_data),
            write.en.eq(self.write),
            read.addr.eq(self.address),
            read.en.eq(~self.write.any()),
            # Spoil what is undefined, so that a design that relies on it fails in simulation too.
            self.read_data.eq(read.data ^ wrote.replicate(16)),
        ]
        if getattr(platform, "for_synthesis", False):
            m.d.comb += self.read_data.eq(read.data)
        return m
