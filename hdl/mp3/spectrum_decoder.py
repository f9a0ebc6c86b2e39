"""From a granule's Huffman bits to its values."""

from enum import IntEnum
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..decoder.window import word_layout
from ..walker.entries import Root, forest
from ..walker.loop import Walker
from .regions import PAIR, PLAN, Regions
from .tables import CODES, ESCAPE


class Ending(IntEnum):
    """How a granule's bits and its regions came out against each other."""

    EXACT = 0  # the bits ended with a code, and no region of pairs was left
    SPARE = 1  # the regions ended first
    CUT = 2  # the bits ended inside a code, or before a pair that needs some


class SpectrumDecoder(wiring.Component):
    """Decodes one granule of one channel a stream, with a ``Walker`` that has all tables in ROM.

    A pair takes four cycles, one for each lookup, and one for each of its linbits.

    Members
    -------
    plan : the regions. One of quadruples also ends where the bits do.
    skip : the bits before the first code. Both must stand during a stream.
    i : the bits, high bit first.
    o : the pairs, and then the ``ending``. Of a quadruple that is cut, one pair may have come.
    """

    def __init__(self) -> None:
        # These lookups take the fewest entries. The link is slower than they are.
        entries, roots = forest(list(CODES.values()), lookup_bits=4, stride=3)
        self._roots = {0: Root(0, 0)} | dict(zip(CODES, roots, strict=True))
        self._walker = Walker(symbols=256, entries=entries, width=7, bit_order="msb")
        self._regions = Regions()
        super().__init__(
            {
                "plan": In(PLAN),
                "skip": In(3),
                "i": In(stream.Signature(word_layout())),
                "o": Out(stream.Signature(data.StructLayout({**PAIR, "ending": 2}))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.walker = walker = self._walker
        m.submodules.regions = regions = self._regions
        wiring.connect(m, wiring.flipped(self.i), walker.window.i)
        m.d.comb += regions.plan.eq(self.plan)
        m.d.comb += [
            walker.root.base.eq(regions.of_table(m, "base", lambda t: self._roots[t.code].base)),
            walker.root.bits.eq(regions.of_table(m, "bits", lambda t: self._roots[t.code].bits)),
        ]
        self._sequence(m)
        return m

    def _sizes(self, symbol: Value) -> Value:
        """The sizes that a symbol stands for, four bits each and the first one lowest."""
        quadruple = Cat(Cat(symbol[bit], 0, 0, 0) for bit in (5, 4, 1, 0))
        return Mux(self._regions.quads, quadruple, Cat(symbol[4:], symbol[:4]))

    def _sequence(self, m: Module) -> None:
        walker, window, regions, o = self._walker, self._walker.window, self._regions, self.o
        sizes = Signal(16, reset_less=True)
        place = Signal(2)  # of the value in its code
        linbits, unread = Signal(13), Signal.like(regions.linbits, reset_less=True)
        size, bit = sizes[:4], window.bits[0]

        def drop(bits: Value | int) -> Value:
            m.d.comb += [walker.raw.eq(bits), walker.advance.eq(window.fed)]
            return window.fed

        def end(ending: Value | Ending) -> None:
            m.d.sync += o.p.ending.eq(ending)
            m.next = "END"

        with m.FSM():
            with m.State("OPEN"):
                m.d.comb += regions.restart.eq(1)
                with m.If(drop(0)):
                    m.next = "SKIP"

            with m.State("SKIP"), m.If(drop(self.skip)):
                m.next = "START"

            with m.State("START"):
                m.d.sync += [sizes.eq(0), place.eq(0), unread.eq(regions.linbits)]
                with m.If(regions.ended | (regions.open & regions.quads & window.at_end)):
                    end(Mux(window.at_end, Ending.EXACT, Ending.SPARE))
                with m.Elif(regions.open & regions.silent):
                    m.next = "VALUE"
                with m.Elif(regions.open):
                    m.d.comb += walker.start.eq(1)
                    with m.If(drop(0)):
                        m.next = "CODE"

            # Every table is complete, so a walk always finds a symbol.
            with m.State("CODE"), m.If(drop(0) & walker.found):
                m.d.sync += sizes.eq(self._sizes(walker.entry.symbol))
                m.next = "VALUE"

            with m.State("VALUE"), m.If(drop(size != 0)):
                with m.If((size == ESCAPE) & (unread != 0)):
                    m.d.sync += [linbits.eq(Cat(bit, linbits)), unread.eq(unread - 1)]
                with m.Else():
                    m.d.sync += [
                        o.p.value[0].eq(o.p.value[1]),
                        o.p.value[1].size.eq(size + linbits),
                        o.p.value[1].negative.eq((size != 0) & bit),
                        sizes.eq(sizes[4:]),
                        place.eq(place + 1),
                        linbits.eq(0),
                        unread.eq(regions.linbits),
                    ]
                    with m.If(place[0]):
                        m.next = "PAIR"

            with m.State("PAIR"):
                m.d.comb += o.valid.eq(~window.overran)
                with m.If(window.overran):
                    end(Ending.CUT)
                with m.Elif(o.ready & regions.quads & place[1]):
                    m.next = "VALUE"
                with m.Elif(o.ready):
                    m.d.comb += regions.step.eq(1)
                    m.next = "START"

            with m.State("END"):
                m.d.comb += [o.valid.eq(1), o.p.last.eq(1), window.close.eq(o.ready)]
                with m.If(o.ready):
                    m.next = "OPEN"
