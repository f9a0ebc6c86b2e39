"""Any number of bytes a beat in, the whole words that a decoder needs out."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from icehuff.hdl.logic import register, tabulate
from icehuff.hdl.streams import bits_layout


def beside_bytes(more: Mapping[str, int]) -> data.StructLayout:
    """How many bits of the packet's final byte are unused, the core's further fields, the end."""
    return data.StructLayout({"unused": 3, "more": data.StructLayout(more), "last": 1})


class WordBuilder(wiring.Component):
    """Fills words of ``size`` bytes, at a beat a cycle and one more cycle a packet.

    A word leaves only when a further byte or the packet's end has come. Until then it may hold the
    final byte, whose unused bits an empty last beat can still declare. If that beat declares none,
    those on the final byte's own beat count.

    Members
    -------
    i : ``count`` bytes in the lowest ``lanes``.
    o : the bits, as ``bits_layout``, with the fields ``more`` of the packet's first beat.
    """

    def __init__(self, size: int, more: Mapping[str, int]) -> None:
        self._size, self._more = size, more
        beat = {"lanes": data.ArrayLayout(8, size), "count": range(size + 1)}
        word = {**bits_layout(8 * size).members, **more}
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout({**beat, "rest": beside_bytes(more)}))),
                "o": Out(stream.Signature(data.StructLayout(word))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o, size = self.i, self.o, self._size
        held = Signal(data.ArrayLayout(8, size), reset_less=True)
        fill = Signal(range(size + 1))
        unused = Signal(3, reset_less=True)
        ending = Signal()

        # Sums of so few bits are faster as truth tables than on a carry chain.
        both = Cat(fill, i.p.count)
        totals = [sum(divmod(bits, 2 ** len(fill))) for bits in range(2 ** len(both))]
        overflows = tabulate(both, [total > size for total in totals])
        remains = tabulate(both, [total - size * (total > size) for total in totals])
        bits = tabulate(Cat(unused, fill), lambda n: max(n // 8 * 8 - n % 8, 0))
        m.d.comb += [
            i.ready.eq(o.ready & ~ending),
            o.valid.eq(ending | (i.valid & overflows)),
            o.p.count.eq(Mux(ending, bits, 8 * size)),
            o.p.last.eq(ending),
        ]

        # The beat is turned so that its first byte follows those held. What wraps round overflows.
        taken = i.valid & i.ready
        for place in range(size):
            turned = i.p.lanes[place]
            for turn in range(1, size):
                turned = Mux(fill == turn, i.p.lanes[(place - turn) % size], turned)
            is_held = tabulate(fill, [count > place for count in range(size + 1)])
            # A word that leaves with no byte held is empty.
            byte = Mux(is_held, held[place], turned) if place else held[0]
            m.d.comb += o.p.data.word_select(place, 8).eq(byte)
            with m.If(~is_held | (taken & overflows)):
                m.d.sync += held[place].eq(turned)

        with m.If(taken):
            m.d.sync += [fill.eq(remains), ending.eq(i.p.rest.last)]
            with m.If(i.p.count.any() | (i.p.rest.last & i.p.rest.unused.any())):
                m.d.sync += unused.eq(i.p.rest.unused)
        with m.If(ending & o.ready):
            m.d.sync += [fill.eq(0), ending.eq(0)]

        begun = Signal()
        with m.If(taken):
            m.d.sync += begun.eq(~i.p.rest.last)
        for name in self._more:
            first = register(m, name, i.p.rest.more[name], ~begun & ~ending)
            m.d.comb += o.p[name].eq(first)
        return m
