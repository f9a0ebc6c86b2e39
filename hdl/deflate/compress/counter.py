"""Cuts the compressor's input into blocks, and counts each block's symbols."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...code_builder.core import count_layout
from ...logic import register
from ...streams import flush_of, word_layout
from ..constants import END_OF_BLOCK, LITERAL_SYMBOLS
from ..words import is_distance, literal_or_code, symbol_of
from .tally import LATENCY, Tally


def alphabet(matches: bool) -> int:
    """The symbols in each of a block's tables. Distance symbols are the top 30 of theirs."""
    return LITERAL_SYMBOLS if matches else END_OF_BLOCK + 1


def block_layout(block_size: int) -> data.StructLayout:
    """A block's size in words, and what ends it if it is not full."""
    return data.StructLayout({"size": range(block_size + 2), "has_match": 1, "flush": 1, "last": 1})


class BlockCounter(wiring.Component):
    """Passes on a word a cycle, and pauses for a cycle a symbol to report each table's counts.

    A full block is closed only when another word is offered, so no empty block follows it if the
    stream's last beat is empty. It takes one word more rather than part a match.

    A block's distances are reported once its first table is built. Meanwhile the next block's are
    counted in a second set of counters.

    Parameters
    ----------
    matches : the words are those of ``deflate.words``, and not bytes.
    prompt : a block with a match is full at half the size. One with none still needs all of it, to
        be stored at little cost.

    Members
    -------
    i, o : the words.
    block : a beat for each block.
    counts : each block's literals, lengths and one end of block; with ``matches``, its distances.
    built : pulses when a block's first table is built.
    """

    def __init__(self, *, block_size: int, matches: bool, flush: bool, prompt: bool) -> None:
        self._prompt = prompt
        self._matches = matches
        self._full_bit = block_size.bit_length() - 1
        words = stream.Signature(word_layout(16 if matches else 8, flush))
        super().__init__(
            {
                "i": In(words),
                "o": Out(words),
                "block": Out(stream.Signature(block_layout(block_size))),
                "counts": Out(stream.Signature(count_layout(block_size.bit_length()))),
                "built": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o, block, counts = self.i, self.o, self.block, self.counts
        m.submodules.tally = tally = Tally(
            depth=512 if self._matches else 256, count_bits=len(counts.p.count)
        )
        filling, reporting = Signal(), Signal(init=1)
        silent = Signal(init=1)  # the first report only empties the RAM
        symbol = Signal(9)
        final = Signal()  # `symbol` is the report's last
        bank, distances, owed, due = Signal(), Signal(), Signal(), Signal()
        filled = Signal.like(block.p)

        full = filled.size[self._full_bit]
        if self._prompt:
            full |= filled.size[self._full_bit - 1] & filled.has_match
        overflows = full & i.p.keep
        counted, reported = i.p.data, symbol
        if self._matches:
            found = symbol_of(i.p.data)
            overflows &= ~is_distance(i.p.data)
            counted = Mux(
                is_distance(i.p.data),
                self._distance(found.code, bank, 1),
                literal_or_code(i.p.data, found),
            )
            reported = Mux(distances, self._distance(symbol, ~bank, symbol[8]), symbol)
            with m.If(tally.add & found.is_match):
                m.d.sync += filled.has_match.eq(1)
            with m.If(self.built & owed):
                m.d.sync += [due.eq(1), owed.eq(0)]

        passes = filling & ~overflows
        m.d.comb += [
            o.p.eq(i.p),
            o.valid.eq(i.valid & passes),
            i.ready.eq(o.ready & passes),
            tally.address.eq(Mux(reporting, reported, counted)),
            tally.add.eq(o.valid & o.ready & i.p.keep),
            tally.empty.eq(reporting),
        ]
        with m.If(tally.add):
            m.d.sync += filled.size.eq(filled.size + 1)
        with m.If(block.ready):
            m.d.sync += block.valid.eq(0)
        under_way = self._report(m, tally, reporting & ~silent, final, symbol, distances)

        closing, settling = Signal(), Signal()
        with m.If(filling):
            ends = i.valid & (overflows | (o.ready & (i.p.last | flush_of(i.p))))
            m.d.sync += [filling.eq(~ends & ~due), closing.eq(ends)]
            m.d.sync += [filled.last.eq(i.p.last & ~overflows)]
            m.d.sync += [filled.flush.eq(flush_of(i.p) & ~overflows)]
        with m.Elif(reporting):
            with m.If(tally.advance):
                end = Mux(silent, 2 ** len(tally.address), alphabet(self._matches))
                m.d.sync += [symbol.eq(symbol + 1), final.eq(symbol == end - 2)]
                m.d.sync += [reporting.eq(~final), settling.eq(final)]
        with m.Elif(settling):
            m.d.sync += [symbol.eq(0), silent.eq(0), settling.eq(under_way)]
        with m.Elif(due):
            m.d.sync += [reporting.eq(1), distances.eq(1), due.eq(0)]
        with m.Elif(~closing):
            m.d.sync += filling.eq(1)
        with m.Elif(~block.valid & ~owed):
            m.d.sync += [block.valid.eq(1), block.p.eq(filled), filled.eq(0), closing.eq(0)]
            m.d.sync += [reporting.eq(1), distances.eq(0), bank.eq(~bank)]
            m.d.sync += owed.eq(self._matches)
        return m

    @staticmethod
    def _distance(code: Value, bank: Value, real: Any) -> Value:
        """The address of a distance's count, or if it is not ``real`` of one that stays zero."""
        return Cat(code[:5], bank, 1, ~Value.cast(real), 1)

    def _report(
        self, m: Module, tally: Tally, valid: Value, final: Value, symbol: Value, distances: Value
    ) -> Value:
        """Carry a report's flags beside the tally. Returns whether any count is still under way."""
        counts = self.counts
        stages = [Cat(valid, final, symbol[8] & ~symbol[:5].any() & ~distances)]
        for stage in range(LATENCY):
            stages.append(register(m, f"report{stage}", stages[-1], tally.advance, control=True))
        valid, final, ends_block = stages[-1]
        m.d.comb += [
            tally.advance.eq(~valid | counts.ready),
            counts.valid.eq(valid),
            counts.p.count.eq(tally.count | ends_block),
            counts.p.last.eq(final),
        ]
        return Cat(flags[0] for flags in stages[1:]).any()
