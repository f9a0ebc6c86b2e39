"""The order of things in a gzip member."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...encoder import Encoder
from ...logic import select, tabulate
from ...streams import Skid, byte_layout
from ..constants import DYNAMIC, END_OF_BLOCK, GZIP_DEFLATE, GZIP_MAGIC, STORED
from ..words import is_distance, literal_or_code, symbol_of
from .counter import block_layout
from .header import FIELD

# No flags, no time, and an unknown operating system.
MEMBER_HEADER = GZIP_MAGIC + bytes([GZIP_DEFLATE, 0, 0, 0, 0, 0, 0, 255])


class MemberWriter(wiring.Component):
    """Sends coded blocks through an encoder, and all that is whole bytes round it.

    To reach a byte boundary it ends the encoder's stream, and waits for that end to come out. A
    flush is an empty stored block.

    Members
    -------
    block : each block. It goes on to ``formed`` once the encoder's tables can be replaced.
    kind, header : from the former.
    data, align : the block's words, from a ``BlockBuffer``.
    symbols, coded : to and from the encoder.
    trailer, done : the checksum and length, and a pulse once they have been sent.
    o : the member.
    """

    def __init__(self, *, block_size: int, encoder: Encoder) -> None:
        self._matches = encoder.tables > 1
        block = stream.Signature(block_layout(block_size))
        super().__init__(
            {
                "block": In(block),
                "formed": Out(block),
                "kind": In(2),
                "header": In(stream.Signature(FIELD)),
                "data": In(stream.Signature(16 if self._matches else 8)),
                "align": Out(1),
                "symbols": Out(stream.Signature(encoder.i.p.shape())),
                "coded": In(encoder.o.signature),
                "trailer": In(data.ArrayLayout(8, 8)),
                "done": Out(1),
                "o": Out(stream.Signature(byte_layout(error=True))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.beats = beats = Skid(self.symbols.p.shape())
        wiring.connect(m, beats.o, wiring.flipped(self.symbols))
        block, words, symbols = self.block, self.data, beats.i
        m.submodules.output = output = Skid(data.StructLayout({"data": 8, "last": 1}))
        out = output.i
        m.d.comb += [self.o.p.data.eq(output.o.p.data), self.o.p.last.eq(output.o.p.last)]
        m.d.comb += [self.o.p.keep.eq(1), self.o.valid.eq(output.o.valid)]
        m.d.comb += output.o.ready.eq(self.o.ready)
        drained = self._split(m, out)

        # Whole bytes wait a cycle in a register, which keeps their choice off the output.
        byte, byte_valid = Signal(out.p.shape(), reset_less=True), Signal()
        byte_free = ~byte_valid | out.ready
        with m.If(byte_valid):
            m.d.comb += [out.valid.eq(1), out.p.eq(byte)]
        with m.If(out.ready):
            m.d.sync += byte_valid.eq(0)
        index = Signal(range(len(MEMBER_HEADER)))

        def send_bytes(count: int, indexed: Value, then: str, last: bool = False) -> None:
            with m.If(byte_free):
                final = (index & (count - 1)) == count - 1
                m.d.sync += [byte.data.eq(indexed), byte.last.eq(final & last)]
                m.d.sync += [byte_valid.eq(1), index.eq(Mux(final, 0, index + 1))]
                with m.If(final):
                    m.next = then

        left, more = Signal(16, reset_less=True), Signal()
        kind = Signal.like(self.kind, reset_less=True)
        final, flush = Signal(), Signal()
        stored = kind == STORED

        def count_down(taken: Value) -> None:
            with m.If(words.valid & taken):
                m.d.sync += [left.eq(left - 1), more.eq(left[1:].any())]

        m.d.comb += [self.formed.p.eq(block.p), block.ready.eq(self.formed.ready)]
        m.d.sync += self.done.eq(0)
        with m.FSM():
            with m.State("IDLE"), m.If(block.valid):
                m.next = "MEMBER_HEADER"

            with m.State("MEMBER_HEADER"):
                send_bytes(len(MEMBER_HEADER), tabulate(index, MEMBER_HEADER), then="NEXT_BLOCK")

            with m.State("NEXT_BLOCK"):
                m.d.sync += self.formed.valid.eq(block.valid & ~beats.o.valid & ~block.ready)
                m.d.sync += [left.eq(block.p.size), more.eq(block.p.size.any()), kind.eq(self.kind)]
                m.d.sync += [final.eq(block.p.last), flush.eq(block.p.flush & block.p.size.any())]
                with m.If(block.ready):
                    m.next = "BLOCK_TYPE"

            with m.State("BLOCK_TYPE"):
                m.d.comb += [symbols.p.extra.eq(Cat(final, kind)), symbols.p.extra_bits.eq(3)]
                m.d.comb += [symbols.p.last.eq(stored), symbols.valid.eq(~byte_valid)]
                with m.If(~byte_valid & symbols.ready):
                    with m.If(stored):
                        m.next = "PAD_STORED"
                    with m.Elif(kind == DYNAMIC):
                        m.next = "BLOCK_HEADER"
                    with m.Else():
                        m.next = "CODED_DATA"

            with m.State("BLOCK_HEADER"):
                header = self.header
                m.d.comb += [symbols.p.extra.eq(header.p.bits), header.ready.eq(symbols.ready)]
                m.d.comb += symbols.p.extra_bits.eq(header.p.count)
                m.d.comb += symbols.valid.eq(header.valid)
                with m.If(~header.valid):
                    m.next = "CODED_DATA"

            with m.State("CODED_DATA"):
                m.d.comb += symbols.p.count.eq(1)
                with m.If(more):
                    self._code(m, symbols.p)
                    m.d.comb += [symbols.valid.eq(words.valid), words.ready.eq(symbols.ready)]
                    count_down(symbols.ready)
                with m.Else():
                    m.d.comb += [symbols.p.symbol[0].eq(END_OF_BLOCK), symbols.valid.eq(1)]
                    m.d.comb += symbols.p.last.eq(final)
                    with m.If(symbols.ready):
                        m.next = "END_BLOCK"

            with m.State("PAD_STORED"), m.If(drained):
                m.next = "STORED_SIZE"

            with m.State("STORED_SIZE"):
                sizes = [left[:8], left[8:], ~left[:8], ~left[8:]]
                send_bytes(4, select(index[:2], sizes), then="STORED_DATA")

            with m.State("STORED_DATA"):
                with m.If(~more):
                    m.next = "END_BLOCK"
                with m.Elif(byte_free):
                    m.d.comb += words.ready.eq(1)
                    m.d.sync += [byte.data.eq(words.payload), byte_valid.eq(words.valid)]
                    count_down(Const(1))

            with m.State("END_BLOCK"):
                m.d.comb += self.align.eq(1)
                m.d.sync += [kind.eq(STORED), flush.eq(0)]
                with m.If(final & stored):
                    m.next = "SETTLE"
                with m.Elif(final):
                    m.next = "PAD_TRAILER"
                with m.Elif(flush):
                    m.next = "BLOCK_TYPE"
                with m.Else():
                    m.next = "NEXT_BLOCK"

            with m.State("PAD_TRAILER"), m.If(drained):
                m.next = "TRAILER"

            with m.State("SETTLE"):  # the last stored byte is still on its way to the checksum
                m.next = "TRAILER"

            with m.State("TRAILER"):
                send_bytes(8, select(index[:3], list(self.trailer)), then="DONE", last=True)

            with m.State("DONE"):
                m.d.sync += self.done.eq(1)
                m.next = "IDLE"
        return m

    def _code(self, m: Module, beat: Any) -> None:
        word = self.data.payload
        if not self._matches:
            m.d.comb += beat.symbol[0].eq(word)
            return
        symbol = symbol_of(word)
        m.d.comb += [beat.symbol[0].eq(literal_or_code(word, symbol))]
        m.d.comb += [beat.table.eq(is_distance(word))]
        m.d.comb += [beat.extra.eq(word), beat.extra_bits.eq(symbol.extra_bits)]

    def _split(self, m: Module, out: Any) -> Value:
        """Send the encoder's words as bytes. Returns a pulse for the end of each of its streams."""
        coded = self.coded
        upper, drained = Signal(), Signal()
        count = coded.p.count
        has_byte = Mux(upper, count[4] | (count[3] & count[:3].any()), count.any())
        m.d.comb += [
            out.valid.eq(coded.valid & has_byte),
            out.p.data.eq(coded.p.data.word_select(upper, 8)),
            coded.ready.eq(out.ready & upper),
        ]
        with m.If(coded.valid & out.ready):
            m.d.sync += upper.eq(~upper)
        m.d.sync += drained.eq(coded.valid & coded.ready & coded.p.last)
        return drained
