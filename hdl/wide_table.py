"""The wide decoder's tables: what they hold, and the writer that fills them."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from .loader import TableLoader
from .streams import length_layout
from .wide_parts import write_layout

LONGEST = 15
PREFIX_BITS = 8
TAIL_BITS = LONGEST - PREFIX_BITS

# Lengths count modulo 16, so that the unused patterns, which follow the longest codes, get 0.
NO_LENGTH = 0

# All that a prefix tells of a code's length: the length at the prefix's first pattern, and which
# of the lengths 10 to 16 begin further on within it. Shorter ones can only begin with a prefix.
PREFIX_ENTRY = data.StructLayout({"length": 4, "begins": TAIL_BITS})

# Where within their prefixes the lengths 10 to 16 begin. The first code of a length starts where a
# shorter one ends, so length 10 + n needs only n + 1 bits.
THRESHOLDS = data.StructLayout({f"length_{10 + n}": n + 1 for n in range(TAIL_BITS)})


class WideTableWriter(wiring.Component):
    """Turns code lengths into the contents of the wide decoder's RAMs.

    It follows the loader through the codes in order. Before it takes each, it writes the prefixes
    that lie behind it, one a cycle, and then counts up to its length.

    Members
    -------
    i : the entries, as ``length_layout``.
    prefixes : writes a ``PREFIX_ENTRY`` for each prefix.
    thresholds : as ``THRESHOLDS``.
    bases : writes, for each length, what to add to a code to get its rank among all codes.
    symbols : writes the symbol of each rank.
    busy : high from the cycle after a table's first entry until all is written.
    bad : the table cannot be used, or there is none.
    """

    def __init__(self, *, symbols: int, max_length: int) -> None:
        self._loader = TableLoader(symbols=symbols, max_length=max_length)
        self._rank_bits = rank_bits = ceil_log2(symbols)
        super().__init__(
            {
                "i": In(stream.Signature(length_layout(symbols, max_length))),
                "prefixes": Out(write_layout(PREFIX_BITS, PREFIX_ENTRY)),
                "thresholds": Out(THRESHOLDS),
                "bases": Out(write_layout(4, rank_bits)),
                "symbols": Out(write_layout(rank_bits, rank_bits)),
                "busy": Out(1),
                "bad": Out(1, init=1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.loader = loader = self._loader
        wiring.connect(m, wiring.flipped(self.i), loader.i)

        # The code in hand. A prefix with the top bit set lies past the end.
        symbol = Signal(self._rank_bits, reset_less=True)
        code_length = Signal(4, reset_less=True)
        prefix = Signal(PREFIX_BITS + 1, reset_less=True)
        tail = Signal(TAIL_BITS, reset_less=True)
        closing = Signal(reset_less=True)

        # How far the tables have got.
        cursor = Signal(PREFIX_BITS + 1, reset_less=True)
        next_cursor = Signal.like(cursor)
        length = Signal(4, reset_less=True)
        entry = Signal(PREFIX_ENTRY, reset_less=True)
        thresholds = Signal(THRESHOLDS, reset_less=True)
        base = Signal(self._rank_bits, reset_less=True)
        rank = Signal(self._rank_bits, reset_less=True)

        # One cycle compares the two, and the next does one of three things.
        waiting, compare, restart = Signal(), Signal(), Signal(init=1)
        step, placed, shorter = Signal(), Signal(), Signal()
        lengthen, take = placed & shorter, placed & ~shorter
        behind = Mux(step, next_cursor != prefix, cursor != prefix)
        run_out = take & closing & ~prefix[-1]
        m.d.comb += loader.o.ready.eq(waiting | (take & ~closing))
        m.d.sync += [
            waiting.eq(restart | (loader.o.ready & ~loader.o.valid)),
            compare.eq((loader.o.ready & loader.o.valid) | lengthen | run_out),
            step.eq((compare | step) & behind),
            placed.eq((compare | step) & ~behind),
            shorter.eq(length != code_length),
            restart.eq(take & closing & prefix[-1]),
        ]
        m.d.comb += self.busy.eq(loader.busy | ~waiting)

        code = loader.o.p.code << (LONGEST - loader.max_length)
        with m.If(loader.o.ready):
            m.d.sync += [
                symbol.eq(loader.o.p.symbol),
                code_length.eq(Mux(loader.o.p.last, NO_LENGTH, loader.o.p.length)),
                Cat(tail, prefix).eq(code[:LONGEST]),
                closing.eq(loader.o.p.last),
            ]
        with m.If(run_out | (loader.o.ready & (loader.o.p.complete | loader.o.p.bad))):
            m.d.sync += prefix.eq(2**PREFIX_BITS)
        with m.If(loader.o.valid):
            m.d.sync += self.bad.eq(loader.o.p.bad)

        with m.If(step):
            m.d.sync += [cursor.eq(next_cursor), next_cursor.eq(next_cursor + 1)]
            m.d.sync += [entry.length.eq(length), entry.begins.eq(0)]
        with m.If(lengthen):
            # A code doubles as it gains a bit, and the rank stays.
            m.d.sync += [length.eq(length + 1), base.eq(2 * base - rank)]
            with m.If(length <= PREFIX_BITS):
                m.d.sync += entry.length.eq(length + 1)
            for n, (name, _) in enumerate(THRESHOLDS):
                with m.If(length == PREFIX_BITS + 1 + n):
                    m.d.sync += [entry.begins[n].eq(1), thresholds[name].eq(tail[-1 - n :])]
        with m.If(take):
            m.d.sync += rank.eq(rank + 1)
        with m.If(restart):
            m.d.sync += [signal.eq(0) for signal in (cursor, length, entry, base, rank)]
            m.d.sync += next_cursor.eq(1)

        m.d.comb += self.thresholds.eq(thresholds)
        for port, address, word, enable in (
            (self.prefixes, cursor, entry, step),
            (self.bases, length, base, placed),
            (self.symbols, rank, symbol, placed & ~closing),
        ):
            m.d.comb += [port.address.eq(address), port.word.eq(word), port.enable.eq(enable)]
        return m
