"""The wide decoder's tables: what they hold, and the writer that fills them."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ..loader import TableLoader
from ..logic import tabulate, write_layout
from ..streams import length_layout

LONGEST = 15
PREFIX_BITS = 8
TAIL_BITS = LONGEST - PREFIX_BITS

# Lengths count modulo 16, so that the unused patterns, which follow the longest codes, get 0.
NO_LENGTH = 0

# The first code of a length starts where a shorter one ends, so it is one bit coarser than the
# rest. Only these lengths can therefore begin part of the way through a prefix.
LONG_LENGTHS = range(PREFIX_BITS + 2, LONGEST + 2)

# The length at a prefix's first pattern, and which of the long lengths begin within the prefix.
PREFIX_ENTRY = data.StructLayout({"length": 4, "begins": len(LONG_LENGTHS)})

# The bits after the prefix in the first code of each long length.
THRESHOLDS = data.StructLayout({f"length_{n}": n - 1 - PREFIX_BITS for n in LONG_LENGTHS})


def symbol_tables(symbols: int) -> data.StructLayout:
    """The writes that fill the tables from which a code's symbol comes.

    ``bases`` holds what to add to a code of each length to get its rank among all codes, and
    ``ranked`` the symbol of each rank. ``short`` holds the symbols of codes of up to seven bits,
    addressed by the code with a one in front of it.
    """
    bits = ceil_log2(symbols)
    return data.StructLayout(
        {
            "bases": write_layout(4, bits),
            "ranked": write_layout(bits, bits),
            "short": write_layout(8, bits),
        }
    )


class WideTableWriter(wiring.Component):
    """Turns code lengths into the contents of the wide decoder's RAMs.

    It follows the loader through the codes in order, at two cycles each. Before it takes a code,
    it writes the prefixes that lie behind it, one a cycle, and then counts up to its length.

    Members
    -------
    i : the entries, as ``length_layout``.
    prefixes : writes a ``PREFIX_ENTRY`` for each prefix.
    thresholds : as ``THRESHOLDS``.
    symbols : as ``symbol_tables``.
    busy : high from the cycle after a table's first entry until all is written.
    bad : the table cannot be used, or there is none.
    """

    def __init__(self, *, symbols: int, max_length: int) -> None:
        self._loader = TableLoader(symbols=symbols, max_length=max_length)
        super().__init__(
            {
                "i": In(stream.Signature(length_layout(symbols, max_length))),
                "prefixes": Out(write_layout(PREFIX_BITS, PREFIX_ENTRY)),
                "thresholds": Out(THRESHOLDS),
                "symbols": Out(symbol_tables(symbols)),
                "busy": Out(1),
                "bad": Out(1, init=1),
            }
        )

        # The code in hand. `closing` marks the first unused pattern, which has no symbol.
        held = {"symbol": range(symbols), "length": 4, "code": LONGEST, "closing": 1}
        self._held = Signal(data.StructLayout(held), reset_less=True)

        # How far the tables have got: the prefix, whose top bit marks the end, and the length.
        self._cursor = Signal(PREFIX_BITS + 1, reset_less=True)
        self._length = Signal(4, reset_less=True)

        # What this cycle does.
        self._step, self._lengthen, self._take = Signal(), Signal(), Signal()
        self._restart = Signal(init=1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.loader = loader = self._loader
        wiring.connect(m, wiring.flipped(self.i), loader.i)
        held, beat = self._held, loader.o.p
        with m.If(loader.o.ready):
            m.d.sync += [
                held.symbol.eq(beat.symbol),
                held.length.eq(Mux(beat.last, NO_LENGTH, beat.length)),
                held.code.eq(beat.code << (LONGEST - loader.max_length)),
                held.closing.eq(beat.last),
            ]
        with m.If(loader.o.valid):
            m.d.sync += self.bad.eq(beat.bad)

        self._catch_up(m, prefix=held.code[TAIL_BITS:])
        self._write_prefixes(m, tail=held.code[:TAIL_BITS])
        self._write_symbols(m)
        return m

    def _catch_up(self, m: Module, prefix: Value) -> None:
        """One cycle compares the held code with the cursor and the length; the next acts."""
        codes, closing = self._loader.o, self._held.closing
        cursor, next_cursor = self._cursor, Signal.like(self._cursor)
        waiting, compare, finishing = Signal(), Signal(), Signal()

        def is_behind(position: Value) -> Value:
            return ~position[-1] & (finishing | (position[:-1] != prefix))

        behind = Mux(self._step, is_behind(next_cursor), is_behind(cursor))
        shorter = self._length != self._held.length
        deciding = compare | self._step
        # The unused patterns, which the closing beat stands for, run on to the last prefix.
        finish = self._take & closing & ~finishing
        m.d.comb += [
            codes.ready.eq(waiting | (self._take & ~closing)),
            self.busy.eq(self._loader.busy | ~waiting),
        ]
        m.d.sync += [
            waiting.eq(self._restart | (codes.ready & ~codes.valid)),
            compare.eq((codes.ready & codes.valid) | self._lengthen | finish),
            self._step.eq(deciding & behind),
            self._lengthen.eq(deciding & ~behind & shorter),
            self._take.eq(deciding & ~behind & ~shorter),
            finishing.eq(finish | (finishing & ~self._take)),
            self._restart.eq(finishing & self._take),
        ]
        with m.If(self._step):
            m.d.sync += [cursor.eq(next_cursor), next_cursor.eq(next_cursor + 1)]
        with m.If(self._lengthen):
            m.d.sync += self._length.eq(self._length + 1)
        with m.If(self._restart):
            m.d.sync += [cursor.eq(0), next_cursor.eq(1), self._length.eq(0)]

    def _write_prefixes(self, m: Module, tail: Value) -> None:
        """Note in the cursor's entry each length that begins there, and write it on leaving."""
        entry = Signal(PREFIX_ENTRY, reset_less=True)
        thresholds = Signal(THRESHOLDS, reset_less=True)
        m.d.comb += [
            self.prefixes.eq(Cat(self._cursor[:-1], entry, self._step)),
            self.thresholds.eq(thresholds),
        ]
        with m.If(self._step):
            m.d.sync += [entry.length.eq(self._length), entry.begins.eq(0)]
        with m.If(self._lengthen):
            with m.If(tabulate(self._length, lambda length: length + 1 not in LONG_LENGTHS)):
                m.d.sync += entry.length.eq(self._length + 1)
            for begins, length, (name, field) in zip(
                entry.begins, LONG_LENGTHS, THRESHOLDS, strict=True
            ):
                with m.If(self._length == length - 1):
                    m.d.sync += [begins.eq(1), thresholds[name].eq(tail[-field.width :])]
        with m.If(self._restart):
            m.d.sync += entry.eq(0)

    def _write_symbols(self, m: Module) -> None:
        """Count the codes. A code doubles as it gains a bit, while its rank stays."""
        symbol = self._held.symbol
        base = Signal(len(symbol), reset_less=True)
        rank = Signal(len(symbol), reset_less=True)
        marked_code = Signal(8, reset_less=True)
        with m.If(self._lengthen):
            m.d.sync += [base.eq(2 * base - rank), marked_code.eq(2 * marked_code)]
        with m.If(self._take):
            m.d.sync += [rank.eq(rank + 1), marked_code.eq(marked_code + 1)]
        with m.If(self._restart):
            m.d.sync += [base.eq(0), rank.eq(0), marked_code.eq(1)]

        store = self._take & ~self._held.closing
        m.d.comb += [
            self.symbols.bases.eq(Cat(self._length, base, store)),
            self.symbols.ranked.eq(Cat(rank, symbol, store)),
            self.symbols.short.eq(Cat(marked_code, symbol, store & ~self._length[3])),
        ]
