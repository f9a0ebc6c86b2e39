"""From a byte's code boundaries to its symbols, four at a time."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ..logic import look_up, register, select, tabulate
from .table import symbol_tables

LANES = 4


def delay(m: Module, name: str, value: Any, advance: Value, stages: int = 1) -> Any:
    for stage in range(stages):
        value = register(m, f"{name}_{stage}" if stage else name, value, advance)
    return value


def _nth_set_bit(nibble: Value, n: int) -> Value:
    """Which bit that is, if there is one."""
    return tabulate(nibble, lambda bits: ([b for b in range(4) if bits >> b & 1] + [3] * 4)[n])


class ByteLanes(wiring.Component):
    """Looks up the symbols of up to four codes that end in a byte: stages 2 to ``LAST_STAGE``.

    A lane takes the bits just before a code's end, so it needs no shift by the length. Only the
    first code that ends in a byte can be long; the others lie within the byte, and their lanes
    look them up directly.

    Members
    -------
    advance : moves the pipeline.
    tables : from ``WideTableWriter``.
    bits : from stage 1: the byte, above as many bits before it as a symbol has.
    ends : from stage 1: a bit for each offset just before which a code ends.
    start : from stage 3: the offset, modulo 16, at which the first of those codes starts.
    count : at stage 3: how many they are.
    symbols : at the last stage.
    """

    LAST_STAGE = 7

    def __init__(self, *, symbols: int) -> None:
        super().__init__(
            {
                "advance": In(1),
                "tables": In(symbol_tables(symbols)),
                "bits": In(ceil_log2(symbols) + 8),
                "ends": In(8),
                "start": In(4),
                "count": Out(range(LANES + 1)),
                "symbols": Out(data.ArrayLayout(range(symbols), LANES)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ends, count = self._deal(m, self.ends)
        bits = self._delay(m, "bits", self.bits, 2)
        symbols = [self._any_code(m, bits, self.start, ends[0])]
        symbols += [self._short_code(m, n, bits, ends[n - 1], ends[n]) for n in range(1, LANES)]
        m.d.comb += [self.count.eq(count), self.symbols.eq(Cat(symbols))]
        return m

    def _delay(self, m: Module, name: str, value: Any, stages: int = 1) -> Any:
        return delay(m, name, value, self.advance, stages)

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
        base = look_up(m, "bases", self.tables.bases, length, self.advance)

        rank = self._delay(m, "rank", (code + base)[: len(code)])
        return look_up(m, "ranked", self.tables.ranked, rank, self.advance)

    def _short_code(self, m: Module, lane: int, bits: Value, start: Value, end: Value) -> Value:
        """Stages 4 to 7 of a later lane. Each lane before it leaves it one bit fewer."""
        length = self._delay(m, f"length_{lane}", (end - start)[:3])
        cut = self._cut(m, lane, Cat(Const(0, 8 - lane), bits[-8:]), end)

        mask = tabulate(length, lambda length: 2**length - 1)
        marked_code = (cut & mask | 1 << length)[: len(cut) + 1]
        marked_code = self._delay(m, f"marked_code_{lane}", marked_code, 2)
        return look_up(m, f"short_{lane}", self.tables.short, marked_code, self.advance)
