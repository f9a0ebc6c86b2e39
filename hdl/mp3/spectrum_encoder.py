"""From a granule's values to its Huffman bits."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..encoder import Encoder
from ..logic import register, tabulate
from ..streams import Skid
from .regions import PAIR, PLAN, SIZE_BITS, Regions
from .tables import CODES, ESCAPE, LONGEST_CODE, QUADS, Table

# All codes share one alphabet. Each has a square of 16, 8 or 4 sizes a side in a sheet that is
# 16 wide, and this is where its symbol 0 lies.
CORNERS = {
    **{13: 0x000, 15: 0x100, 16: 0x200, 24: 0x300},
    **{7: 0x400, 8: 0x408, 9: 0x480, 10: 0x488, 11: 0x500, 12: 0x508},
    **{1: 0x580, 2: 0x584, 3: 0x588, 5: 0x58C, 6: 0x5C0, 32: 0x5C4, 33: 0x5C8},
}
SYMBOLS = 0x600


def alphabet() -> dict[int, str]:
    """The codes to load."""
    return {CORNERS[n] | symbol: word for n, code in CODES.items() for symbol, word in code.items()}


def _beyond(table: Table) -> int:
    """The bits of a size that would lead out of the table's square, or of a quadruple's."""
    largest = 1 if table.code >= QUADS else max(CODES.get(table.code, [0])) & 15
    return 15 & -(1 << largest.bit_length())


class SpectrumEncoder(wiring.Component):
    """Codes one granule of one channel a stream, with an ``Encoder`` that is given its codes.

    A pair takes four cycles: to look at it, for its code, and for each value's linbits and sign.

    Members
    -------
    table : the codes of ``alphabet``, as the ``Encoder`` takes them.
    plan : the regions. It must stand during a stream.
    i : the pairs. If a table cannot hold one, or they do not just fill the regions, the output
        ends with ``NO_CODE``.
    o : the bits, high bit first.
    """

    def __init__(self) -> None:
        self._encoder = Encoder(
            symbols=SYMBOLS,
            max_length=LONGEST_CODE,
            bit_order="msb",
            max_extra=SIZE_BITS,
            explicit=True,
        )
        self._regions = Regions()
        super().__init__(
            {
                "table": In(stream.Signature(self._encoder.table.p.shape())),
                "plan": In(PLAN),
                "i": In(stream.Signature(data.StructLayout(PAIR))),
                "o": Out(stream.Signature(self._encoder.o.p.shape())),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.encoder = encoder = self._encoder
        m.submodules.regions = regions = self._regions
        m.submodules.beats = beats = Skid(encoder.i.p.shape())
        wiring.connect(m, wiring.flipped(self.table), encoder.table)
        wiring.connect(m, beats.o, encoder.i)
        wiring.connect(m, encoder.o, wiring.flipped(self.o))
        m.d.comb += regions.plan.eq(self.plan)
        self._sequence(m, beats.i)
        return m

    def _split(self, m: Module, size: Value) -> tuple[Value, Value]:
        """A cycle later: a size's digit in the symbol, and what is left for the linbits."""
        escapes = size[4:].any() | size[:4].all()
        digit = register(m, "digit", Mux(escapes, ESCAPE, size[:4]))
        return digit, register(m, "rest", Mux(escapes, size - ESCAPE, 0)[:SIZE_BITS])

    def _sequence(self, m: Module, beats: Any) -> None:
        i, regions, beat = self.i, self._regions, beats.p
        corner = regions.of_table(m, "corner", lambda table: CORNERS.get(table.code, 0))
        beyond = regions.of_table(m, "beyond", _beyond)
        past_linbits = register(m, "past", tabulate(regions.linbits, lambda n: 2**15 - 2**n))
        digits, rests = zip(*(self._split(m, value.size) for value in i.p.value), strict=True)
        unfit = ((digits[0] | digits[1]) & beyond).any()
        # The first pair of a quadruple waits for the second: its sizes, and its signs in a row.
        held, held_sizes, held_signs = Signal(), Signal(2), Signal(2)

        def fail_if(condition: Value) -> None:
            with m.If(condition):
                m.d.comb += [beat.count.eq(1), beat.symbol[0].eq(-1)]

        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += regions.restart.eq(1)
                m.d.sync += [held.eq(0), held_sizes.eq(0)]
                with m.If(i.valid):
                    m.next = "LOOK"

            with m.State("LOOK"), m.If(i.valid & (regions.open | regions.ended)):
                with m.If(i.p.last | regions.ended):
                    m.next = "END"
                with m.Elif(regions.quads & ~held):
                    m.next = "HOLD"
                with m.Else():
                    m.next = "CODE"

            with m.State("HOLD"):
                first, second = (value.negative for value in i.p.value)
                m.d.comb += [beats.valid.eq(1), i.ready.eq(beats.ready)]
                fail_if(unfit)
                with m.If(beats.ready):
                    m.d.sync += [held.eq(1), held_sizes.eq(Cat(digits[1][0], digits[0][0]))]
                    m.d.sync += held_signs.eq(Mux(digits[1][0], Cat(second, first), first))
                    m.next = "LOOK"

            with m.State("CODE"):
                quadruple = Cat(digits[1][0], digits[0][0], 0, 0, held_sizes)
                m.d.comb += [
                    beats.valid.eq(1),
                    beat.count.eq(~regions.silent),
                    beat.symbol[0].eq(corner | Mux(held, quadruple, Cat(digits[1], digits[0]))),
                    beat.extra.eq(held_signs),
                    beat.extra_bits.eq(held_sizes[0] + held_sizes[1]),
                ]
                fail_if(unfit)
                with m.If(beats.ready):
                    m.d.sync += [held.eq(0), held_sizes.eq(0)]
                    m.next = "VALUE_0"

            for place, then in enumerate(("VALUE_1", "LOOK")):
                with m.State(f"VALUE_{place}"):
                    digit, rest = digits[place], rests[place]
                    m.d.comb += [
                        beats.valid.eq(1),
                        beat.extra.eq(Cat(i.p.value[place].negative, rest)),
                        beat.extra_bits.eq(Mux(digit == ESCAPE, regions.linbits + 1, digit != 0)),
                    ]
                    fail_if((rest & past_linbits).any())
                    with m.If(beats.ready):
                        m.d.comb += [i.ready.eq(place), regions.step.eq(place)]
                        m.next = then

            with m.State("END"):
                m.d.comb += [beats.valid.eq(1), beat.last.eq(i.p.last), i.ready.eq(beats.ready)]
                fail_if(i.p.last != regions.ended)
                with m.If(beats.ready & i.p.last):
                    m.next = "IDLE"
                with m.Elif(beats.ready):
                    m.next = "LOOK"
