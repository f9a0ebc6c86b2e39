"""A dynamic block's header, from its code lengths."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from ...logic import kept, register, tabulate
from ...streams import length_layout
from ..constants import CODE_LENGTH_ORDER, DISTANCE_SYMBOLS, MAX_LENGTH, REPEATS
from .counter import alphabet

# Every header uses this one code for its lengths 0 to 15 and its three repeat symbols. It favours
# the lengths of 16 KiB blocks; a code built for each header would save about 9 bytes a block.
HEADER_LENGTHS = (4, 5, 7, 6, 4, 4, 4, 4, 4, 4, 3, 3, 4, 5, 5, 7, 5, 4, 5)
REPEAT, FEW_ZEROS, MANY_ZEROS = REPEATS

FIELD_BITS = HEADER_LENGTHS[MANY_ZEROS] + REPEATS[MANY_ZEROS][0]
FIELD = data.StructLayout({"bits": FIELD_BITS, "count": range(FIELD_BITS + 1)})


def _code(symbol: int) -> Const:
    """A symbol's canonical code, first bit lowest."""
    length = HEADER_LENGTHS[symbol]
    earlier = (n for other, n in enumerate(HEADER_LENGTHS) if (n, other) < (length, symbol))
    code = sum(1 << (length - n) for n in earlier)
    return Const(int(f"{code:0{length}b}"[::-1], 2), length)


def _field(bits: Value) -> Value:
    return Cat(bits, Const(0, FIELD_BITS - len(bits)), Const(len(bits), FIELD["count"].width))


def _repeat(symbol: int, run: Value) -> Value:
    extra_bits, base = REPEATS[symbol]
    return _field(Cat(_code(symbol), (run - base)[:extra_bits]))


def _longest(symbol: int) -> int:
    extra_bits, base = REPEATS[symbol]
    return base + 2**extra_bits - 1


class HeaderCoder(wiring.Component):
    """Run-length codes a block's tables, and holds the result so that its size is known first.

    Without ``matches`` the distance table has two 1-bit codes: some readers refuse one that is
    empty or incomplete.

    Members
    -------
    i : the lengths of the literal/length table and, with ``matches``, of the distance table, as one
        list. A length takes two cycles, and so does each run that it ends.
    complete : high from the end of the list until the whole header has left.
    size : the bits in the header, while ``complete``.
    o : the header from HLIT on, in fields of ``count`` bits.
    """

    def __init__(self, *, matches: bool) -> None:
        self._matches = matches
        super().__init__(
            {
                "i": In(stream.Signature(length_layout(alphabet(matches), MAX_LENGTH))),
                "complete": Out(1),
                "size": Out(12),
                "o": Out(stream.Signature(FIELD)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i = self.i
        literals, distances = alphabet(self._matches), DISTANCE_SYMBOLS if self._matches else 2
        sizes = Cat(
            Const(literals - 257, 5), Const(distances - 1, 5), Const(len(HEADER_LENGTHS) - 4, 4)
        )
        preamble = Cat(sizes, *(Const(HEADER_LENGTHS[n], 3) for n in CODE_LENGTH_ORDER))
        opening = [
            _field(preamble[start : start + FIELD_BITS])
            for start in range(0, len(preamble), FIELD_BITS)
        ]

        m.submodules.fields = fields = fifo.SyncFIFOBuffered(
            width=FIELD.size, depth=2 ** (len(opening) + literals + distances).bit_length() + 1
        )
        wiring.connect(m, fields.r_stream, wiring.flipped(self.o))
        field = Signal(FIELD, reset_less=True)
        m.d.comb += fields.w_data.eq(field)
        m.d.sync += fields.w_en.eq(0)
        with m.If(fields.w_en):
            m.d.sync += self.size.eq(self.size + field.count)

        index = Signal(range(len(opening)))
        length = Signal.like(i.p.length)
        run = Signal(range(_longest(MANY_ZEROS) + 1))  # how often `length` is still to be sent
        ended, settled = Signal(), Signal()

        # These lag by a cycle, so no step follows another directly.
        zeros = register(m, "zeros", length == 0)
        room = register(m, "room", run != Mux(length == 0, _longest(MANY_ZEROS), _longest(REPEAT)))
        pending = register(m, "pending", run != 0)
        repeats = register(m, "repeats", run[2:].any() | run[:2].all())
        few = register(
            m, "few", ~run[4:].any() & tabulate(run[:4], lambda n: n <= _longest(FEW_ZEROS))
        )
        extends = kept(m, (i.p.length == length) & room & ~ended)
        is_zero = i.p.length == 0
        single = Array(_field(_code(n)) for n in range(MAX_LENGTH + 1))
        m.d.sync += settled.eq(1)

        with m.FSM():
            with m.State("OPEN"):
                m.d.sync += [field.eq(Array(opening)[index]), fields.w_en.eq(1)]
                m.d.sync += index.eq(index + 1)
                with m.If(index == len(opening) - 1):
                    m.next = "LENGTHS"

            with m.State("LENGTHS"):
                with m.If(~repeats):
                    next_length = Mux(ended, 1, i.p.length)
                    m.d.sync += field.eq(single[Mux(pending, length, next_length)])
                with m.Elif(~zeros):
                    m.d.sync += field.eq(_repeat(REPEAT, run))
                with m.Else():
                    m.d.sync += field.eq(
                        Mux(few, *(_repeat(n, run) for n in (FEW_ZEROS, MANY_ZEROS)))
                    )

                m.d.comb += i.ready.eq(settled & (extends | (~ended & ~pending)))
                with m.If(settled & (i.valid | ended)):
                    m.d.sync += settled.eq(0)
                    with m.If(extends):
                        m.d.sync += [run.eq(run + 1), ended.eq(i.p.last)]
                    with m.Elif(pending):
                        m.d.sync += [run.eq(run[1] & ~repeats), fields.w_en.eq(1)]
                    with m.Elif(~ended):
                        m.d.sync += [length.eq(i.p.length), ended.eq(i.p.last)]
                        m.d.sync += [run.eq(is_zero), fields.w_en.eq(~is_zero)]
                    with m.Else():
                        m.d.sync += fields.w_en.eq(not self._matches)
                        m.next = "SECOND_DISTANCE"

            with m.State("SECOND_DISTANCE"):
                m.d.sync += fields.w_en.eq(not self._matches)
                m.next = "CLOSE"

            with m.State("CLOSE"):
                m.next = "HOLD"

            with m.State("HOLD"):
                m.d.comb += self.complete.eq(1)
                with m.If(~self.o.valid):
                    m.d.sync += [self.size.eq(0), index.eq(0), length.eq(0), ended.eq(0)]
                    m.next = "OPEN"
        return m
