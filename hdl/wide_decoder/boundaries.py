"""From a length at every offset to the offsets at which codes really start."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..logic import register, select, tabulate
from .lengths import LENGTHS
from .table import NO_LENGTH

# A run of codes from some offset: where each starts, and where the one after them does.
WALK = data.StructLayout({"starts": 8, "end": 5})

# One further than any code can reach.
DEAD_END = 23


class BoundaryFinder(wiring.Component):
    """Walks through a byte from all eight offsets at once, and then picks the true walk.

    Three stages join the walks, until each leaves its pair of bits, its nibble and the byte. Only
    the pick depends on the byte before, so the one loop in the decoder is an 8:1 multiplexer.

    Members
    -------
    advance : moves the pipeline, which has ``LATENCY`` stages.
    lengths : from ``LengthLookup``.
    pick : the last stage takes a byte of the stream, not a gap.
    rewind : the next byte that the last stage takes is the first of a stream.
    starts : a bit for each offset at which a code starts.
    dead : the last of them is a pattern with no symbol.
    """

    LATENCY = 4

    def __init__(self) -> None:
        super().__init__(
            {
                "advance": In(1),
                "lengths": In(LENGTHS),
                "pick": In(1),
                "rewind": In(1),
                "starts": Out(8),
                "dead": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        walks = [self._one_code(m, offset) for offset in range(8)]
        for level in range(3):
            joined = [self._join(walks, offset, level) for offset in range(8)]
            walks = [register(m, f"walk_{level}_{n}", joined[n], self.advance) for n in range(8)]

        # Where the next code starts, counted from the start of the coming byte.
        entry = Signal(4)
        walk = WALK(select(entry[:3], [walk.as_value() for walk in walks]))
        skipped = entry[3]  # a long code covers the whole byte
        beyond = Cat(walk.end[:3], walk.end[4])  # the end less 8, for it lies from 8 to 23
        with m.If(self.advance & self.pick):
            m.d.sync += entry.eq(Mux(skipped, entry[:3], beyond))
        with m.If(self.advance & self.rewind):
            m.d.sync += entry.eq(0)
        m.d.comb += [
            self.starts.eq(register(m, "starts", Mux(skipped, 0, walk.starts), self.advance)),
            self.dead.eq(entry == DEAD_END - 8),
        ]
        return m

    def _one_code(self, m: Module, offset: int) -> data.View:
        walk = Signal(WALK, name=f"code_{offset}")
        ends = [DEAD_END if length == NO_LENGTH else offset + length for length in range(16)]
        m.d.comb += [
            walk.starts.eq(1 << offset),
            walk.end.eq(tabulate(self.lengths[offset], ends)),
        ]
        return walk

    def _join(self, walks: list[data.View], offset: int, level: int) -> data.View:
        """Carry a walk on through the next group of ``2 ** level`` bits, if it ends there."""
        walk, group = walks[offset], offset >> level
        if group % 2:
            return walk
        neighbours = [other.as_value() for other in walks[(group + 1) << level :][: 2**level]]
        onward = WALK(select(walk.end[:level], neighbours))
        joined = Cat(walk.starts | onward.starts, onward.end)
        return WALK(Mux(walk.end[level:] == group + 1, joined, walk))
