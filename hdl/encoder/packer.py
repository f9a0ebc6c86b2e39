"""Pieces of any length in, whole words out.

A piece is ``length`` bits, the first one lowest. The pipelines here take one in every cycle that
they are ready, so an idle cycle is a piece of length 0 and ``ready`` is simply their clock enable.
Only control needs a reset: stale data always has length 0.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..errors import Error
from ..logic import at_front, register
from ..streams import Skid, bits_layout

# A stage shifts by this many bits of the amount: a 4:1 multiplexer, two LUTs deep.
_SHIFT_BITS = 2
# The widest word whose mask is made in one stage.
_QUICK_MASK = 64


def pieces_signature(width: int, lanes: int = 1) -> stream.Signature:
    """``lanes`` pieces of up to ``width`` bits a beat. A ``last`` beat's pieces are all empty."""
    piece = data.StructLayout({"bits": width, "length": range(width + 1)})
    fields = {"piece": data.ArrayLayout(piece, lanes), "last": 1, "error": Error}
    return stream.Signature(data.StructLayout(fields), always_valid=True)


def _below(number: Value) -> Value:
    """Ones in the places below ``number``, for every place that it can name."""
    if len(number) == 1:
        return Cat(number, 0)
    rest, top = _below(number[:-1]), number[-1].replicate(2 ** (len(number) - 1))
    return Cat(rest | top, rest & top)


def _below_next(m: Module, number: Value) -> Value:
    """``_below(number)`` a stage later, and one LUT from the masks of its row and its column."""
    rows = register(m, "rows", _below(number[3:]))
    columns = register(m, "columns", _below(number[:3]))
    reached = Cat(1, rows[:-1])
    return Cat(
        whole | (begun & column)
        for whole, begun in zip(rows, reached, strict=True)
        for column in columns
    )


class Joiner(wiring.Component):
    """Joins the pieces of each pair of lanes into one, in two or three cycles.

    Past its length a piece must be zero, unless all later pieces of its beat are empty.
    """

    def __init__(self, *, width: int, lanes: int) -> None:
        self._width = width
        super().__init__(
            {
                "i": In(pieces_signature(width, lanes)),
                "o": Out(pieces_signature(2 * width, lanes // 2)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o = self.i.p, self.o.p
        steps = range(0, len(i.piece[0].length), _SHIFT_BITS)
        m.d.comb += self.i.ready.eq(self.o.ready)

        joined = []
        with m.If(self.o.ready):
            for lane in range(len(o.piece)):
                first, second = i.piece[2 * lane], i.piece[2 * lane + 1]
                low, high, amount = first.bits, second.bits, first.length
                length = (first.length + second.length)[: len(o.piece[lane].length)]
                for step in steps:
                    high = (high << (amount[:_SHIFT_BITS] << step))[: 2 * self._width]
                    length = register(m, "length", length, control=True)
                    if step == steps[-1]:
                        joined.append(Cat(register(m, "bits", low | high), length))
                    else:
                        low, high = register(m, "low", low), register(m, "high", high)
                        amount = register(m, "amount", amount[_SHIFT_BITS:])
            ending = Cat(i.last, i.error)
            for _ in steps:
                ending = register(m, "ending", ending, control=True)
        m.d.comb += [o.piece.eq(Cat(joined)), Cat(o.last, o.error).eq(ending)]
        return m


class BitPacker(wiring.Component):
    """Packs one piece a cycle into words of ``width`` bits, a power of two.

    The only loop is the adder that tracks the offset within the word. Each piece is rotated to its
    offset and overwrites the word from there on; what wraps round begins the next word. So whatever
    lies past a piece's length is overwritten in turn, and need not be zero.

    A word leaves ``ceil(log2(width) / 2) + 1`` cycles after the piece that fills it. ``i.ready`` is
    a register, and falls only when two words are waiting.

    A platform that is ``for_export`` meets tools with no options, which map deeper and place more
    loosely. There a word of over 16 bits gets a few more registers, and behaves just the same.
    """

    def __init__(self, *, width: int) -> None:
        self._width = width
        self._offset_bits = exact_log2(width)
        super().__init__(
            {
                "i": In(pieces_signature(width)),
                "o": Out(stream.Signature(bits_layout(width, error=True))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        width = self._width
        cautious = width > 16 and getattr(platform, "for_export", False)
        m.submodules.words = words = Skid(self.o.p.shape(), wide=cautious)
        wiring.connect(m, words.o, wiring.flipped(self.o))
        if cautious:
            m.d.comb += self.o.p.count.eq(at_front(m, words, words.i.p.count))
        m.d.comb += self.i.ready.eq(words.i.ready)

        offset = Signal(self._offset_bits)
        partial = Signal(width, reset_less=True)
        with m.If(words.i.ready):
            piece, last, error = self.i.p.piece[0], self.i.p.last, self.i.p.error.as_value()
            end = offset + piece.length
            m.d.sync += offset.eq(Mux(last, 0, end))

            bits, start, fills = piece.bits, offset, end[len(offset)] | last
            starts = []
            for step in range(0, len(offset), _SHIFT_BITS):
                starts.append(start)
                turns = start[step : step + _SHIFT_BITS] << step
                bits = register(m, f"bits{step}", (Cat(bits, bits) << turns)[width : 2 * width])
                start = register(m, f"start{step}", start, control=True)
                fills = register(m, f"fills{step}", fills, control=True)
                last = register(m, f"last{step}", last, control=True)
                error = register(m, f"error{step}", error)
            slow_mask = cautious or width > _QUICK_MASK
            below = _below_next(m, starts[-2]) if slow_mask else _below(starts[-1])
            earlier = register(m, "earlier", below)

            # Gates, not multiplexers: synthesis would give every bit a clock enable of its own.
            stays = earlier & ~fills.replicate(width)
            m.d.sync += partial.eq((partial & stays) | (bits & ~stays))

        m.d.comb += [
            words.i.valid.eq(fills),
            words.i.p.data.eq((partial & earlier) | (bits & ~earlier & ~last.replicate(width))),
            words.i.p.count.eq(Mux(last, start, width)),
            words.i.p.last.eq(last),
            words.i.p.error.eq(error),
        ]
        return m
