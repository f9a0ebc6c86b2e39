"""A decoder that takes a byte or two every cycle, whatever the codes in them."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..errors import Error
from ..logic import register, select, tabulate
from ..streams import (
    BitOrder,
    Skid,
    bits_layout,
    check_choice,
    check_range,
    first_bit_lowest,
    length_layout,
    symbols_layout,
)
from .boundaries import BoundaryFinder
from .lanes import LANES
from .lengths import LengthLookup
from .symbols import SymbolFinder, dense_bytes, marked_layout
from .table import LONGEST, WideTableWriter


class WideDecoder(wiring.Component):
    """Decodes a word of 8 or 16 bits a cycle, into as many as four symbols for each byte.

    It takes any valid table, complete or not. Long codes cost nothing extra; a word takes two
    cycles if more than four codes end in one of its bytes. Its symbols leave 21 cycles after it
    enters, or 22 with 16 bits.

    Parameters
    ----------
    symbols : the size of the alphabet, up to 288.
    max_length : the longest code, up to 15.
    bit_order : which end of each byte comes first.
    bits : the width of a word, 8 or 16.

    Members
    -------
    table : code lengths, as ``length_layout``. Taken between streams, and before ``i``.
    i : coded bits, as ``bits_layout(bits)``.
    o : symbols, as ``symbols_layout`` with ``lanes`` lanes, which is ``bits // 2``, and an error.
    """

    lanes = LANES

    def __init__(
        self,
        *,
        symbols: int = 288,
        max_length: int = 15,
        bit_order: BitOrder = "lsb",
        bits: int = 8,
    ) -> None:
        check_range("symbols", symbols, 2, 288)
        check_range("max_length", max_length, 1, LONGEST)
        check_choice("bit_order", bit_order, ("lsb", "msb"))
        check_choice("bits", bits, (8, 16))
        self.symbols = symbols
        self.max_length = max_length
        self.bit_order = bit_order
        self.bits = bits
        self.lanes = LANES * bits // 8
        super().__init__(
            {
                "table": In(stream.Signature(length_layout(symbols, max_length))),
                "i": In(stream.Signature(bits_layout(bits))),
                "o": Out(stream.Signature(symbols_layout(symbols, self.lanes, error=True))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.writer = writer = WideTableWriter(
            symbols=self.symbols, max_length=self.max_length
        )
        m.submodules.lookup = lookup = LengthLookup(self.bits)
        m.submodules.finder = finder = BoundaryFinder(self.bits)
        m.submodules.marked = marked = Skid(marked_layout(self.bits))
        m.submodules.lanes = lanes = SymbolFinder(symbols=self.symbols, bits=self.bits)
        wiring.connect(m, marked.o, lanes.i)
        wiring.connect(m, lanes.o, wiring.flipped(self.o))

        # All before `marked` moves in step, on this one register.
        advance = marked.i.ready
        ahead = -(-(LONGEST - 1) // self.bits)  # the words into which a code can run on
        padding, in_flight = Signal(ahead + 1), Signal()
        offered = self._arbitrate(m, writer, advance, padding[0], in_flight)
        window, word, window_valid, filling = self._window(m, offered, advance, padding)
        self.probe_points = {"padding": padding, "push": filling}

        valid = Signal(lookup.LATENCY + finder.latency)
        with m.If(advance):
            m.d.sync += valid.eq(Cat(window_valid, valid))
        for stage in range(len(valid)):
            word = register(m, f"word_{stage}", word, advance)

        m.d.comb += [
            lookup.advance.eq(advance),
            lookup.window.eq(window),
            lookup.prefixes.eq(writer.prefixes),
            lookup.thresholds.eq(writer.thresholds),
            finder.advance.eq(advance),
            finder.lengths.eq(lookup.lengths),
            finder.pick.eq(valid[-2]),
            finder.rewind.eq(valid[-1] & word.final),
            lanes.tables.eq(writer.symbols),
        ]
        self._judge(m, finder, word, valid[-1], writer.bad, marked.i)
        stages = Cat(filling, window_valid, valid, marked.i.valid, marked.o.valid, lanes.busy)
        m.d.sync += in_flight.eq(padding[0] | stages.any())
        return m

    def _arbitrate(
        self, m: Module, writer: WideTableWriter, advance: Value, padding: Value, in_flight: Value
    ) -> Value:
        """Let in a stream or a table. A table waits until the streams before it are decoded."""
        in_stream, opened, drained = Signal(), Signal(), Signal()
        table_first = self.table.valid & ~in_stream
        allowed = opened & ~table_first
        offered = self.i.valid & allowed
        m.d.comb += [
            self.i.ready.eq(advance & allowed),
            writer.i.payload.eq(self.table.payload),
            writer.i.valid.eq(self.table.valid & drained),
            self.table.ready.eq(writer.i.ready & drained),
        ]
        ending = advance & self.i.valid & self.i.p.last & opened
        m.d.sync += [
            opened.eq(~(ending | padding | table_first | writer.busy)),
            drained.eq(~(opened | padding | in_flight)),
        ]
        with m.If(advance & offered):
            m.d.sync += in_stream.eq(~self.i.p.last)
        return offered

    def _window(
        self, m: Module, offered: Value, advance: Value, padding: Value
    ) -> tuple[Value, data.View, Value, Value]:
        """Show each word with those after it. Zeros follow a stream, to push its end through.

        Zeros also tell the two ways to end badly apart: the unused patterns are the highest, so
        bits that could still become a code do become one.

        A code's end is found as the start of the next, so a stream's ``final`` word is never full:
        it has ``count`` bits, and zeros after them. ``padding`` has a bit for each zero word to
        come: those ahead of the final word, and one more to serve as it if the last beat was full.

        Returns the window's bits, its first word, whether that is valid, and whether a word is
        on its way in.
        """
        beat = self.i.p
        full = beat.count[-1]
        ahead = len(padding) - 1
        bits = first_bit_lowest(beat.data, self.bit_order)
        kept = tabulate(beat.count, lambda count: (1 << min(count, self.bits)) - 1)
        layout = data.StructLayout({"data": self.bits, "final": 1, "count": range(self.bits)})
        incoming = Signal(layout, reset_less=True)
        push, valid = Signal(), Signal()
        real = Signal(ahead + 1)  # which words belong to a stream, from `incoming` on
        with m.If(advance):
            m.d.sync += [
                incoming.data.eq(Mux(padding[0], 0, bits & kept)),
                incoming.final.eq(padding[0] | (beat.last & ~full)),
                incoming.count.eq(Mux(padding[0], 0, beat.count)),
                push.eq(offered | padding[0]),
                real[0].eq(~padding[0] | padding[-1]),
                padding.eq(Mux(offered & beat.last, Cat(Const(-1, ahead), full), padding >> 1)),
                valid.eq(push & real[-1]),
            ]

        shift = advance & push
        with m.If(shift):
            m.d.sync += real[1:].eq(real)
        words = [incoming]
        for place in reversed(range(ahead + 1)):
            words.insert(0, register(m, f"window_{place}", words[0], shift))
        return Cat(word.data for word in words[:-1]), words[0], valid, push

    def _judge(
        self,
        m: Module,
        finder: BoundaryFinder,
        word: data.View,
        valid: Value,
        bad_table: Value,
        o: stream.Interface,
    ) -> None:
        """Keep the boundaries that end a code of the stream, and see whether it ends, and how."""
        advance = o.ready
        opening, discarding = Signal(init=1), Signal()
        failed = finder.dead | bad_table
        with m.If(advance):
            m.d.sync += o.valid.eq(valid & ~discarding)
            with m.If(valid):
                m.d.sync += opening.eq(word.final)
                m.d.sync += discarding.eq(~word.final & (discarding | failed))

        inside = tabulate(word.count, lambda count: (2 << count) - 1)
        inside |= (~word.final).replicate(self.bits)
        ends = Cat(finder.starts[0] & ~opening, finder.starts[1:]) & inside
        ends = Mux(bad_table, 0, ends)
        whole = register(m, "whole", select(word.count, list(finder.starts)), advance)
        final = register(m, "final", word.final, advance)
        dead = register(m, "dead", finder.dead, advance)
        m.d.comb += [
            o.p.data.eq(register(m, "judged", word.data, advance)),
            o.p.ends.eq(register(m, "ends", ends, advance)),
            o.p.dense.eq(dense_bytes(m, ends, advance)),
            o.p.last.eq(final | dead | bad_table),
        ]
        with m.If(bad_table):
            m.d.comb += o.p.error.eq(Error.BAD_TABLE)
        with m.Elif(final & whole):
            m.d.comb += o.p.error.eq(Error.NONE)
        with m.Elif(dead):
            m.d.comb += o.p.error.eq(Error.NO_SYMBOL)
        with m.Elif(final):
            m.d.comb += o.p.error.eq(Error.TRUNCATED)
