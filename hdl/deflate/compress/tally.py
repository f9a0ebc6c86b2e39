"""Counters in block RAM, at one update a cycle."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ...logic import register

LATENCY = 3


class Tally(wiring.Component):
    """Adds one to the count at ``address``, or with ``empty`` reads it out and leaves zero.

    A count is read, registered, and written back. The update before it is still under way, and is
    added in again; the one before that is written during the read, and comes from a register.

    Members
    -------
    advance : the whole pipeline's enable.
    count : what an ``empty`` found, ``LATENCY`` steps later. It must not follow an ``add`` to the
        same address directly.
    """

    def __init__(self, *, depth: int, count_bits: int) -> None:
        self._depth = depth
        super().__init__(
            {
                "advance": In(1),
                "address": In(range(depth)),
                "add": In(1),
                "empty": In(1),
                "count": Out(count_bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.counts = counts = memory.Memory(
            shape=len(self.count), depth=self._depth, init=[]
        )
        write, read = counts.write_port(), counts.read_port()

        def later(name: str, value: Any, control: bool = False) -> Any:
            return register(m, name, value, self.advance, control=control)

        address, adds, writes = [self.address], [self.add], [self.add | self.empty]
        for stage in range(LATENCY):
            address.append(later(f"address{stage}", address[-1]))
            adds.append(later(f"adds{stage}", adds[-1], control=True))
            writes.append(later(f"writes{stage}", writes[-1], control=True))

        collided = later("collided", writes[3] & (address[1] == address[3]))
        doubled = later("doubled", later("follows", adds[2] & (address[1] == address[2])))
        total = Signal.like(self.count)
        old = later("old", Mux(collided, later("written", total), read.data))
        m.d.comb += [
            read.addr.eq(address[1]),
            read.en.eq(self.advance),
            self.count.eq(old),
            total.eq(Mux(adds[3], old + Cat(~doubled, doubled), 0)),
            write.addr.eq(address[3]),
            write.data.eq(total),
            write.en.eq(writes[3] & self.advance),
        ]
        return m
