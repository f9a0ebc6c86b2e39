"""From a length at every offset to the offsets at which codes really start."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..logic import register, select, tabulate
from .table import LONGEST, NO_LENGTH


class BoundaryFinder(wiring.Component):
    """Walks through a word from all its offsets at once, and then picks the true walk.

    A stage at a time, the walks are joined until each leaves its pair of bits, its nibble, its
    byte and at last the word. Only the pick depends on the word before, so the one loop in the
    decoder is a multiplexer.

    Members
    -------
    advance : moves the pipeline, which has ``latency`` stages.
    lengths : from ``LengthLookup``.
    pick : the last stage takes a word of the stream, not a gap.
    rewind : the next word that the last stage takes is the first of a stream.
    starts : a bit for each offset at which a code starts.
    dead : the last of them is a pattern with no symbol.
    """

    def __init__(self, bits: int) -> None:
        self._bits = bits
        self._levels = exact_log2(bits)
        self.latency = self._levels + 1
        # A run of codes from some offset: where each starts, and where the one after them does.
        self._walk = data.StructLayout({"starts": bits, "end": 5})
        self._dead_end = bits + LONGEST  # one further than any code can reach
        super().__init__(
            {
                "advance": In(1),
                "lengths": In(data.ArrayLayout(4, bits)),
                "pick": In(1),
                "rewind": In(1),
                "starts": Out(bits),
                "dead": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        offsets = range(self._bits)
        walks = [self._one_code(m, offset) for offset in offsets]
        for level in range(self._levels):
            joined = [self._join(walks, offset, level) for offset in offsets]
            walks = [register(m, f"walk_{level}_{n}", joined[n], self.advance) for n in offsets]

        # Where the next code starts, counted from the start of the coming word.
        entry = Signal(4)
        within = entry[: self._levels]
        skipped = entry[self._levels :].any()  # a long code covers the whole of a byte-wide word
        walk = self._walk(select(within, [walk.as_value() for walk in walks]))
        # The end less the word's bits, which it is known to reach, and to pass by 15 at most.
        beyond = Cat(walk.end[: self._levels], walk.end[self._levels + 1 :])
        with m.If(self.advance & self.pick):
            m.d.sync += entry.eq(Mux(skipped, within, beyond))
        with m.If(self.advance & self.rewind):
            m.d.sync += entry.eq(0)
        m.d.comb += [
            self.starts.eq(register(m, "starts", Mux(skipped, 0, walk.starts), self.advance)),
            self.dead.eq(entry == self._dead_end - self._bits),
        ]
        return m

    def _one_code(self, m: Module, offset: int) -> data.View:
        walk = Signal(self._walk, name=f"code_{offset}")
        ends = [self._dead_end if length == NO_LENGTH else offset + length for length in range(16)]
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
        onward = self._walk(select(walk.end[:level], neighbours))
        joined = Cat(walk.starts | onward.starts, onward.end)
        return self._walk(Mux(walk.end[level:] == group + 1, joined, walk))
