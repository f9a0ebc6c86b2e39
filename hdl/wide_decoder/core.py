"""A decoder that takes a whole byte every cycle, whatever the codes in it."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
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
from .lanes import LANES, MARKED_BYTE, SymbolLanes, is_dense
from .lengths import LengthLookup
from .table import LONGEST, WideTableWriter

# A code's end is found as the start of the next, so a stream's `final` byte is never full: it has
# `count` bits, from 0 to 7, and zeros after them.
BYTE = data.StructLayout({"data": 8, "final": 1, "count": 3})


class WideDecoder(wiring.Component):
    """Decodes eight bits a cycle, into as many as four symbols.

    It takes any valid table, complete or not. Long codes cost nothing extra; a byte in which more
    than four codes end takes two cycles. A byte's symbols leave 21 cycles after it enters.

    Parameters
    ----------
    symbols : the size of the alphabet, up to 288.
    max_length : the longest code, up to 15.
    bit_order : which end of each byte comes first.

    Members
    -------
    table : code lengths, as ``length_layout``. Taken between streams, and before ``i``.
    i : coded bits, as ``bits_layout(8)``.
    o : symbols, as ``symbols_layout`` with ``lanes`` lanes and an error.
    """

    lanes = LANES

    def __init__(
        self, *, symbols: int = 288, max_length: int = 15, bit_order: BitOrder = "lsb"
    ) -> None:
        check_range("symbols", symbols, 2, 288)
        check_range("max_length", max_length, 1, LONGEST)
        check_choice("bit_order", bit_order, ("lsb", "msb"))
        self.symbols = symbols
        self.max_length = max_length
        self.bit_order = bit_order
        super().__init__(
            {
                "table": In(stream.Signature(length_layout(symbols, max_length))),
                "i": In(stream.Signature(bits_layout(8))),
                "o": Out(stream.Signature(symbols_layout(symbols, LANES, error=True))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.writer = writer = WideTableWriter(
            symbols=self.symbols, max_length=self.max_length
        )
        m.submodules.lookup = lookup = LengthLookup()
        m.submodules.finder = finder = BoundaryFinder()
        m.submodules.marked = marked = Skid(MARKED_BYTE)
        m.submodules.lanes = lanes = SymbolLanes(symbols=self.symbols)
        wiring.connect(m, marked.o, lanes.i)
        wiring.connect(m, lanes.o, wiring.flipped(self.o))

        # All before `marked` moves in step, on this one register.
        advance = marked.i.ready
        padding, in_flight = Signal(3), Signal()
        offered = self._arbitrate(m, writer, advance, padding[0], in_flight)
        window, byte, window_valid = self._window(m, offered, advance, padding)

        valid = Signal(lookup.LATENCY + finder.LATENCY)
        with m.If(advance):
            m.d.sync += valid.eq(Cat(window_valid, valid))
        for stage in range(len(valid)):
            byte = register(m, f"byte_{stage}", byte, advance)

        m.d.comb += [
            lookup.advance.eq(advance),
            lookup.window.eq(window),
            lookup.prefixes.eq(writer.prefixes),
            lookup.thresholds.eq(writer.thresholds),
            finder.advance.eq(advance),
            finder.lengths.eq(lookup.lengths),
            finder.pick.eq(valid[-2]),
            finder.rewind.eq(valid[-1] & byte.final),
            lanes.tables.eq(writer.symbols),
        ]
        self._judge(m, finder, byte, valid[-1], writer.bad, marked.i)
        stages = Cat(window_valid, valid, marked.i.valid, marked.o.valid, lanes.busy)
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
    ) -> tuple[Value, data.View, Value]:
        """Show each byte with the two after it. Zeros follow a stream, to push its end through.

        Zeros also tell the two ways to end badly apart: the unused patterns are the highest, so
        bits that could still become a code do become one. ``padding`` has a bit for each zero byte
        to come: two, and one more to serve as the final byte if the last beat was full.
        """
        beat = self.i.p
        full = beat.count[3]
        bits = first_bit_lowest(beat.data, self.bit_order)
        kept = tabulate(beat.count, lambda count: (1 << min(count, 8)) - 1)
        incoming = Signal(BYTE, reset_less=True)
        push, valid = Signal(), Signal()
        real = Signal(3)  # `incoming`, the third and the second byte belong to a stream
        with m.If(advance):
            m.d.sync += [
                incoming.data.eq(Mux(padding[0], 0, bits & kept)),
                incoming.final.eq(padding[0] | (beat.last & ~full)),
                incoming.count.eq(Mux(padding[0], 0, beat.count)),
                push.eq(offered | padding[0]),
                real[0].eq(~padding[0] | padding[2]),
                padding.eq(Mux(offered & beat.last, Cat(1, 1, full), padding >> 1)),
                valid.eq(push & real[2]),
            ]

        shift = advance & push
        with m.If(shift):
            m.d.sync += real[1:].eq(real)
        third = register(m, "third_byte", incoming, shift)
        second = register(m, "second_byte", third, shift)
        first = register(m, "first_byte", second, shift)
        return Cat(first.data, second.data, third.data), first, valid

    def _judge(
        self,
        m: Module,
        finder: BoundaryFinder,
        byte: data.View,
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
                m.d.sync += opening.eq(byte.final)
                m.d.sync += discarding.eq(~byte.final & (discarding | failed))

        inside = tabulate(byte.count, lambda count: (2 << count) - 1) | (~byte.final).replicate(8)
        ends = Cat(finder.starts[0] & ~opening, finder.starts[1:]) & inside
        ends = register(m, "ends", Mux(bad_table, 0, ends), advance)
        whole = register(m, "whole", select(byte.count, list(finder.starts)), advance)
        final = register(m, "final", byte.final, advance)
        dead = register(m, "dead", finder.dead, advance)
        m.d.comb += [
            o.p.data.eq(register(m, "judged", byte.data, advance)),
            o.p.ends.eq(ends),
            o.p.dense.eq(is_dense(ends)),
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
