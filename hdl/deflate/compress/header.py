"""A dynamic block's header, from its code lengths."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from ...streams import length_layout
from ..constants import CODE_LENGTH_ORDER, END_OF_BLOCK, MAX_LENGTH, REPEATS

SYMBOLS = END_OF_BLOCK + 1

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
    """Run-length codes a table and holds the result, so that its size is known before it is sent.

    The distance table has two 1-bit codes: some readers refuse one that is empty or incomplete.

    Members
    -------
    i : the lengths of the 256 bytes and the end-of-block symbol, at about one a cycle.
    complete : high from the end of the table until the whole header has left.
    size : the bits in the header, while ``complete``.
    o : the header from HLIT on, in fields of ``count`` bits.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(length_layout(SYMBOLS, MAX_LENGTH))),
                "complete": Out(1),
                "size": Out(12),
                "o": Out(stream.Signature(FIELD)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i = self.i
        sizes = Cat(Const(SYMBOLS - 257, 5), Const(2 - 1, 5), Const(len(HEADER_LENGTHS) - 4, 4))
        preamble = Cat(sizes, *(Const(HEADER_LENGTHS[n], 3) for n in CODE_LENGTH_ORDER))
        opening = [
            _field(preamble[start : start + FIELD_BITS])
            for start in range(0, len(preamble), FIELD_BITS)
        ]

        m.submodules.fields = fields = fifo.SyncFIFOBuffered(
            width=FIELD.size, depth=len(opening) + SYMBOLS + 1
        )
        wiring.connect(m, fields.r_stream, wiring.flipped(self.o))
        field = Signal(FIELD, reset_less=True)
        m.d.comb += fields.w_data.eq(field)
        m.d.sync += fields.w_en.eq(0)
        with m.If(fields.w_en):
            m.d.sync += self.size.eq(self.size + field.count)

        def send(value: Value) -> None:
            m.d.sync += [field.eq(value), fields.w_en.eq(1)]

        index = Signal(range(len(opening)))
        length = Signal.like(i.p.length)
        run = Signal(range(_longest(MANY_ZEROS) + 1))  # how often `length` is still to be sent
        ended = Signal()
        room = run != Mux(length == 0, _longest(MANY_ZEROS), _longest(REPEAT))
        extends = (i.p.length == length) & room & ~ended
        single = Array(_field(_code(n)) for n in range(MAX_LENGTH + 1))
        with m.FSM():
            with m.State("OPEN"):
                send(Array(opening)[index])
                m.d.sync += index.eq(index + 1)
                with m.If(index == len(opening) - 1):
                    m.next = "LENGTHS"

            with m.State("LENGTHS"):
                m.d.comb += i.ready.eq(~ended & (extends | (run == 0)))
                with m.If(i.valid & i.ready):
                    m.d.sync += [length.eq(i.p.length), ended.eq(i.p.last)]
                    with m.If(extends | (i.p.length == 0)):
                        m.d.sync += run.eq(run + 1)
                    with m.Else():
                        send(single[i.p.length])
                with m.Elif((i.valid | ended) & (run >= REPEATS[REPEAT][1])):
                    with m.If(length != 0):
                        send(_repeat(REPEAT, run))
                    with m.Elif(run <= _longest(FEW_ZEROS)):
                        send(_repeat(FEW_ZEROS, run))
                    with m.Else():
                        send(_repeat(MANY_ZEROS, run))
                    m.d.sync += run.eq(0)
                with m.Elif((i.valid | ended) & (run != 0)):
                    send(single[length])
                    m.d.sync += run.eq(run[1])
                with m.Elif(ended):
                    send(_field(Cat(_code(1), _code(1))))
                    m.next = "CLOSE"

            with m.State("CLOSE"):
                m.next = "HOLD"

            with m.State("HOLD"):
                m.d.comb += self.complete.eq(1)
                with m.If(~self.o.valid):
                    m.d.sync += [self.size.eq(0), index.eq(0), length.eq(0), ended.eq(0)]
                    m.next = "OPEN"
        return m
