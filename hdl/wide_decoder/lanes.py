"""From code boundaries to symbols, four at a time."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ..errors import Error
from ..logic import look_up, register, select, tabulate
from ..streams import Skid, symbols_layout
from .table import symbol_tables

LANES = 4
STAGES = 7

# A byte, first bit lowest, with a bit in `ends` for each offset just before which a code ends.
# It is `dense` if it has more of them than there are lanes.
MARKED_BYTE = data.StructLayout({"data": 8, "ends": 8, "dense": 1, "last": 1, "error": Error})


def is_dense(ends: Value) -> Value:
    low, high = (tabulate(nibble, int.bit_count) for nibble in (ends[:4], ends[4:]))
    return tabulate(Cat(low, high), lambda counts: counts % 8 + counts // 8 > LANES)


def _nth_set_bit(nibble: Value, n: int) -> Value:
    """Which bit that is, if there is one."""
    return tabulate(nibble, lambda bits: ([b for b in range(4) if bits >> b & 1] + [3] * 4)[n])


class SymbolLanes(wiring.Component):
    """Looks up the symbols whose codes end in a byte, in ``STAGES`` stages and a buffer.

    A lane takes the bits just before a code's end, so it needs no shift by the length. Only the
    first code that ends in a byte can be long; the others lie within the byte, and their lanes
    look them up directly. A byte takes one cycle, or two if it is dense.

    Members
    -------
    i : ``MARKED_BYTE`` beats.
    o : ``symbols_layout`` beats; only a last one can be empty.
    tables : from ``WideTableWriter``.
    busy : a beat still needs the tables.
    """

    def __init__(self, *, symbols: int) -> None:
        self._rank_bits = ceil_log2(symbols)
        super().__init__(
            {
                "i": In(stream.Signature(MARKED_BYTE)),
                "o": Out(stream.Signature(symbols_layout(symbols, LANES, error=True))),
                "tables": In(symbol_tables(symbols)),
                "busy": Out(1),
            }
        )
        self._advance = Signal()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.output = output = Skid(self.o.p.shape())
        wiring.connect(m, output.o, wiring.flipped(self.o))
        m.d.comb += self._advance.eq(output.i.ready)

        beat, bits, odd = self._split(m)
        valid = Signal(STAGES)
        with m.If(self._advance):
            m.d.sync += valid.eq(Cat(self.i.valid, valid))
            m.d.sync += valid[1].eq(valid[0] & (beat.ends.any() | beat.last))
        m.d.comb += self.busy.eq(valid.any())

        last = self._delay(m, "last", beat.last)
        start = self._first_start(m, beat.ends, odd, valid[1], last)
        ends, count = self._deal(m, beat.ends)
        bits = self._delay(m, "bits", bits, 2)
        symbols = [self._any_code(m, bits, start, ends[0])]
        symbols += [self._short_code(m, n, bits, ends[n - 1], ends[n]) for n in range(1, LANES)]
        m.d.comb += [
            output.i.valid.eq(valid[-1]),
            output.i.p.symbol.eq(Cat(symbols)),
            output.i.p.count.eq(self._delay(m, "count", count, STAGES - 3)),
            output.i.p.last.eq(self._delay(m, "later_last", last, STAGES - 2)),
            output.i.p.error.eq(self._delay(m, "error", beat.error, STAGES - 1)),
        ]
        return m

    def _delay(self, m: Module, name: str, value: Any, stages: int = 1) -> Any:
        for stage in range(stages):
            value = register(m, f"{name}_{stage}" if stage else name, value, self._advance)
        return value

    def _split(self, m: Module) -> tuple[data.View, Value, Value]:
        """Stage 1: pass a byte on whole, or a dense one by nibbles, after the bits before it."""
        byte = self.i.p
        beat = Signal(MARKED_BYTE, reset_less=True)
        bits = Signal(self._rank_bits + 8, reset_less=True)
        second_half, odd = Signal(), Signal(init=1)
        first_half = byte.dense & ~second_half
        m.d.comb += self.i.ready.eq(self._advance & ~first_half)
        with m.If(self._advance):
            m.d.sync += beat.eq(byte)
            with m.If(first_half):
                m.d.sync += [beat.ends[4:].eq(0), beat.last.eq(0), beat.error.eq(Error.NONE)]
            with m.If(second_half):
                m.d.sync += [beat.ends[:4].eq(0), second_half.eq(0)]
            with m.Elif(self.i.valid):
                m.d.sync += [bits.eq(Cat(bits[8:], byte.data)), odd.eq(~odd)]
                m.d.sync += second_half.eq(byte.dense)
        return beat, bits, odd

    def _deal(self, m: Module, ends: Value) -> tuple[list[Value], Value]:
        """Stages 2 and 3: list the ends in each nibble, then give the nth of all to lane n."""
        low = [self._delay(m, f"low_{n}", _nth_set_bit(ends[:4], n)) for n in range(LANES)]
        high = [self._delay(m, f"high_{n}", _nth_set_bit(ends[4:], n)) for n in range(LANES)]
        low_count = self._delay(m, "low_count", tabulate(ends[:4], int.bit_count))
        high_count = self._delay(m, "high_count", tabulate(ends[4:], int.bit_count))

        dealt = []
        for lane in range(LANES):
            by_low_count = [
                Cat(low[lane], 0) if lane < taken else Cat(high[lane - taken], 1)
                for taken in range(5)
            ]
            end = Mux(low_count[2], by_low_count[4], select(low_count[:2], by_low_count[:4]))
            dealt.append(self._delay(m, f"end_{lane}", end))
        return dealt, self._delay(m, "total", (low_count + high_count)[:3])

    def _first_start(self, m: Module, ends: Value, odd: Value, valid: Value, last: Value) -> Value:
        """Stages 2 and 3: the offset, modulo 16, of the latest end before this beat's."""
        highest: Value = Const(0, 3)
        for offset, end in enumerate(ends):
            highest = Mux(end, offset, highest)
        highest = self._delay(m, "highest", highest)
        odd = self._delay(m, "was_odd", odd)

        latest = Signal(4)
        with m.If(self._advance & valid):
            m.d.sync += latest.eq(Mux(last, ~odd << 3, Cat(highest, odd)))
        return self._delay(m, "start", Cat(latest[:3], latest[3] ^ odd))

    def _cut(self, m: Module, lane: int, bits: Value, end: Value) -> Value:
        """Stage 4: all but eight of ``bits``, up to offset ``end``, as a number."""
        for place in (2, 1, 0):
            bits = Mux(end[place], bits[2**place :], bits[: -(2**place)])
        return self._delay(m, f"cut_{lane}", bits[:-1][::-1])

    def _any_code(self, m: Module, bits: Value, start: Value, end: Value) -> Value:
        """Stages 4 to 7 of lane 0. Only a code's last few bits bear on its rank."""
        length = self._delay(m, "length", (end - start)[:4])
        cut = self._cut(m, 0, bits, end)

        mask = tabulate(length, lambda length: 2**length - 1)[: len(cut)]
        code = self._delay(m, "code", cut & mask)
        base = look_up(m, "bases", self.tables.bases, length, self._advance)

        rank = self._delay(m, "rank", (code + base)[: len(code)])
        return look_up(m, "ranked", self.tables.ranked, rank, self._advance)

    def _short_code(self, m: Module, lane: int, bits: Value, start: Value, end: Value) -> Value:
        """Stages 4 to 7 of a later lane. Each lane before it leaves it one bit fewer."""
        length = self._delay(m, f"length_{lane}", (end - start)[:3])
        cut = self._cut(m, lane, Cat(Const(0, 8 - lane), bits[-8:]), end)

        mask = tabulate(length, lambda length: 2**length - 1)
        marked_code = (cut & mask | 1 << length)[: len(cut) + 1]
        marked_code = self._delay(m, f"marked_code_{lane}", marked_code, 2)
        return look_up(m, f"short_{lane}", self.tables.short, marked_code, self._advance)
