"""From a word's code boundaries to a beat of symbols."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ..errors import Error
from ..logic import select, tabulate
from ..streams import Skid, symbols_layout
from .lanes import LANES, ByteLanes, delay
from .table import symbol_tables


def marked_layout(bits: int) -> data.StructLayout:
    """A word, first bit lowest, with a bit in ``ends`` for each offset just before which a code
    ends. A byte of it is ``dense`` if it has more of them than a byte has lanes."""
    fields = {"data": bits, "ends": bits, "dense": bits // 8, "last": 1, "error": Error}
    return data.StructLayout(fields)


def dense_bytes(m: Module, ends: Value, advance: Value) -> Value:
    """A stage later, a bit for each byte of ``ends`` that is dense."""
    counts = [
        delay(m, f"ends_from_{at}", tabulate(ends[at : at + 4], int.bit_count), advance)
        for at in range(0, len(ends), 4)
    ]
    return Cat(
        tabulate(Cat(low, high), lambda both: both % 8 + both // 8 > LANES)
        for low, high in zip(counts[::2], counts[1::2], strict=True)
    )


def _highest_set_bit(bits: Value) -> Value:
    highest: Value = Const(0, ceil_log2(len(bits)))
    for offset, bit in enumerate(bits):
        highest = Mux(bit, offset, highest)
    return highest


class SymbolFinder(wiring.Component):
    """Gives each byte of a word to a ``ByteLanes`` of its own, and closes up their symbols.

    A word takes one cycle. One with a dense byte takes two, in which each ``ByteLanes`` gets just
    a nibble. There are seven stages, an eighth if there are two bytes to merge, and a buffer.

    Members
    -------
    i : ``marked_layout`` beats.
    o : ``symbols_layout`` beats; only a last one can be empty.
    tables : from ``WideTableWriter``.
    busy : a beat still needs the tables.
    """

    def __init__(self, *, symbols: int, bits: int) -> None:
        self._symbols = symbols
        self._bytes = bits // 8
        beat = symbols_layout(symbols, LANES * self._bytes, error=True)
        super().__init__(
            {
                "i": In(stream.Signature(marked_layout(bits))),
                "o": Out(stream.Signature(beat)),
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
        groups = [ByteLanes(symbols=self._symbols) for _ in range(self._bytes)]
        for n, group in enumerate(groups):
            m.submodules[f"byte_{n}"] = group
            m.d.comb += [group.advance.eq(self._advance), group.tables.eq(self.tables)]

        beat, odds = self._split(m, groups)
        stages = ByteLanes.LAST_STAGE + len(groups) - 1
        valid = Signal(stages)
        with m.If(self._advance):
            m.d.sync += valid.eq(Cat(self.i.valid, valid))
            m.d.sync += valid[1].eq(valid[0] & (beat.ends.any() | beat.last))
        m.d.comb += self.busy.eq(valid.any())

        last = self._delay(m, "last", beat.last)
        self._first_starts(m, groups, odds, valid[1], last)
        count = sum((group.count for group in groups[1:]), groups[0].count)
        m.d.comb += [
            output.i.valid.eq(valid[-1]),
            output.i.p.symbol.eq(self._merge(m, *groups) if groups[1:] else groups[0].symbols),
            output.i.p.count.eq(self._delay(m, "count", count, stages - 3)),
            output.i.p.last.eq(self._delay(m, "later_last", last, stages - 2)),
            output.i.p.error.eq(self._delay(m, "error", beat.error, stages - 1)),
        ]
        return m

    def _delay(self, m: Module, name: str, value: Any, stages: int = 1) -> Any:
        return delay(m, name, value, self._advance, stages)

    def _split(self, m: Module, groups: list[ByteLanes]) -> tuple[data.View, list[Value]]:
        """Stage 1: pass a word on whole, or a dense one by halves, after the bits before it.

        Also tells, for each group, whether its byte is an odd one of all that have come.
        """
        word = self.i.p
        width = len(word.data)
        beat = Signal(word.shape(), reset_less=True)
        bits = Signal(ceil_log2(self._symbols) + width, reset_less=True)
        chosen = Signal(data.ArrayLayout(range(len(groups)), len(groups)), reset_less=True)
        second_half, odd_word = Signal(), Signal(init=1)
        first_half = word.dense.any() & ~second_half
        m.d.comb += self.i.ready.eq(self._advance & ~first_half)
        with m.If(self._advance):
            m.d.sync += beat.eq(word)
            for n in range(len(groups)):
                m.d.sync += chosen[n].eq(n)
                for half, now in enumerate((first_half, second_half)):
                    byte, nibble = divmod(half * len(groups) + n, 2)
                    with m.If(now):
                        m.d.sync += [
                            chosen[n].eq(byte),
                            beat.ends.word_select(2 * n + 1 - nibble, 4).eq(0),
                        ]
                        if byte != n:
                            moved = word.ends.word_select(2 * byte + nibble, 4)
                            m.d.sync += beat.ends.word_select(2 * n + nibble, 4).eq(moved)
            with m.If(first_half):
                m.d.sync += [beat.last.eq(0), beat.error.eq(Error.NONE)]
            with m.If(second_half):
                m.d.sync += second_half.eq(0)
            with m.Elif(self.i.valid):
                m.d.sync += [bits.eq(Cat(bits[width:], word.data)), odd_word.eq(~odd_word)]
                m.d.sync += second_half.eq(word.dense.any())

        for n, group in enumerate(groups):
            choices = [bits[at:][: len(group.bits)] for at in range(0, width, 8)]
            m.d.comb += group.bits.eq(select(chosen[n], choices))
            m.d.comb += group.ends.eq(beat.ends.word_select(n, 8))
        return beat, [Cat(byte, odd_word)[0] for byte in chosen]

    def _first_starts(
        self, m: Module, groups: list[ByteLanes], odds: list[Value], valid: Value, last: Value
    ) -> None:
        """Stages 2 and 3: find the latest end before each group's, as an offset modulo 16."""
        latest = Signal(4)
        before = newest = latest
        for n, group in enumerate(groups):
            odd = self._delay(m, f"odd_{n}", odds[n])
            own = Cat(self._delay(m, f"highest_{n}", _highest_set_bit(group.ends)), odd)
            start = self._delay(m, f"start_{n}", Cat(before[:3], before[3] ^ odd))
            m.d.comb += group.start.eq(start)

            has_ends = self._delay(m, f"has_ends_{n}", group.ends.any())
            before = Mux(has_ends, own, before)
            newest = Mux(has_ends, own, newest) if n else own  # a valid beat has an end somewhere
        with m.If(self._advance & valid):
            m.d.sync += latest.eq(Mux(last, ~odd << 3, newest))

    def _merge(self, m: Module, first: ByteLanes, second: ByteLanes) -> Value:
        """Stage 8: put the second byte's symbols right behind the first's.

        Turned by the first's count, each stands where it belongs, or four lanes below that.
        """
        taken = self._delay(m, "taken", first.count, ByteLanes.LAST_STAGE - 3)
        low, high = [], []
        for lane in range(LANES):
            by_turn = [second.symbols[(lane - turn) % LANES] for turn in range(LANES)]
            high.append(self._delay(m, f"turned_{lane}", select(taken[:2], by_turn)))
            filled = self._delay(m, f"filled_{lane}", tabulate(taken, lane.__lt__))
            low.append(Mux(filled, self._delay(m, f"kept_{lane}", first.symbols[lane]), high[-1]))
        return Cat(low, high)
