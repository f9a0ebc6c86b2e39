"""The order of things in a gzip member."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...encoder import Encoder
from ...streams import length_layout
from ..checksum import Checksum
from ..constants import DYNAMIC, END_OF_BLOCK, GZIP_DEFLATE, GZIP_MAGIC, MAX_LENGTH, STORED
from .counter import block_layout
from .header import FIELD_BITS, SYMBOLS, HeaderCoder

# No flags, no time, and an unknown operating system.
MEMBER_HEADER = GZIP_MAGIC + bytes([GZIP_DEFLATE, 0, 0, 0, 0, 0, 0, 255])


class MemberWriter(wiring.Component):
    """Feeds an encoder with headers, blocks and trailers, at a byte of data a cycle.

    A block is stored if coding would make it no smaller. Its exact size is known beforehand, which
    also tells how many bits pad a stored block or the trailer to a byte boundary.

    Members
    -------
    block : each block's size.
    lengths, cost : its code, and the bits that its bytes and end-of-block symbol take in that code.
    data, align : its bytes, from a ``BlockBuffer``.
    o : the encoder's output.
    """

    def __init__(self, *, block_size: int) -> None:
        self._encoder = Encoder(symbols=SYMBOLS, max_length=MAX_LENGTH, max_extra=FIELD_BITS)
        super().__init__(
            {
                "block": In(stream.Signature(block_layout(block_size))),
                "lengths": In(stream.Signature(length_layout(SYMBOLS, MAX_LENGTH))),
                # No optimal code is dearer than 9 bits for each of the 257 symbols.
                "cost": In(range(9 * (block_size + 1) + 1)),
                "data": In(stream.Signature(8)),
                "align": Out(1),
                "o": Out(self._encoder.o.signature),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.encoder = encoder = self._encoder
        m.submodules.header = header = HeaderCoder()
        m.submodules.checksum = checksum = Checksum()
        wiring.connect(m, encoder.o, wiring.flipped(self.o))
        out = encoder.i

        def send_bits(bits: Value, count: Value | int) -> None:
            m.d.comb += [out.valid.eq(1), out.p.extra.eq(bits), out.p.extra_bits.eq(count)]

        index = Signal(range(len(MEMBER_HEADER)))

        def send_bytes(values: list[Value], then: str) -> None:
            send_bits(Array(values)[index], 8)
            with m.If(out.ready):
                m.d.sync += index.eq(index + 1)
                with m.If(index == len(values) - 1):
                    m.d.sync += index.eq(0)
                    m.next = then

        left = Signal(16, reset_less=True)
        final, stored = Signal(), Signal()
        cost = Signal(max(len(self.cost), len(header.size)) + 1, reset_less=True)
        offset = Signal(3)  # of the next block within its byte
        m.d.comb += checksum.data.eq(self.data.payload)

        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += checksum.clear.eq(1)
                with m.If(self.block.valid):
                    m.next = "MEMBER_HEADER"

            with m.State("MEMBER_HEADER"):
                send_bytes([Const(byte, 8) for byte in MEMBER_HEADER], then="NEXT_BLOCK")

            with m.State("NEXT_BLOCK"):
                m.d.comb += self.block.ready.eq(1)
                m.d.sync += [left.eq(self.block.p.size), final.eq(self.block.p.last)]
                with m.If(self.block.valid):
                    m.next = "TABLE"

            with m.State("TABLE"):
                self._share_lengths(m, header.i, encoder.table)
                m.d.sync += cost.eq(self.cost)
                with m.If(self.lengths.valid & self.lengths.ready & self.lengths.p.last):
                    m.next = "ADD_HEADER"

            with m.State("ADD_HEADER"):
                with m.If(header.complete):
                    m.d.sync += cost.eq(cost + header.size)
                    m.next = "CHOOSE"

            with m.State("CHOOSE"):
                m.d.sync += stored.eq(cost[3:] >= left + 4)
                m.next = "BLOCK_TYPE"

            with m.State("BLOCK_TYPE"):
                send_bits(Cat(final, Mux(stored, STORED, DYNAMIC)), 3)
                with m.If(out.ready):
                    m.d.sync += offset.eq(offset + 3 + Mux(stored, 0, cost))
                    m.next = "BLOCK_HEADER"

            with m.State("BLOCK_HEADER"):
                send_bits(header.o.p.bits, header.o.p.count)
                m.d.comb += out.valid.eq(header.o.valid & ~stored)
                m.d.comb += header.o.ready.eq(out.ready | stored)
                with m.If(~header.o.valid & stored):
                    m.next = "PAD_STORED"
                with m.Elif(~header.o.valid):
                    m.next = "DATA"

            for state, then in (("PAD_STORED", "STORED_SIZE"), ("PAD_TRAILER", "TRAILER")):
                with m.State(state):
                    send_bits(Const(0), (-offset)[:3])
                    with m.If(out.ready):
                        m.d.sync += offset.eq(0)
                        m.next = then

            with m.State("STORED_SIZE"):
                send_bytes([left[:8], left[8:], ~left[:8], ~left[8:]], then="DATA")

            with m.State("DATA"):
                with m.If(left == 0):
                    m.next = "END_BLOCK"
                with m.Else():
                    send_bits(self.data.payload, Mux(stored, 8, 0))
                    m.d.comb += [out.p.symbol[0].eq(self.data.payload), out.p.count.eq(~stored)]
                    m.d.comb += [out.valid.eq(self.data.valid), self.data.ready.eq(out.ready)]
                    with m.If(self.data.valid & out.ready):
                        m.d.comb += checksum.valid.eq(1)
                        m.d.sync += left.eq(left - 1)

            with m.State("END_BLOCK"):
                m.d.comb += [out.p.symbol[0].eq(END_OF_BLOCK), out.p.count.eq(~stored)]
                m.d.comb += [out.valid.eq(1), self.align.eq(1)]
                with m.If(out.ready & final):
                    m.next = "PAD_TRAILER"
                with m.Elif(out.ready):
                    m.next = "NEXT_BLOCK"

            with m.State("TRAILER"):
                send_bytes(list(checksum.trailer), then="IDLE")
                m.d.comb += out.p.last.eq(index == len(checksum.trailer) - 1)
        return m

    def _share_lengths(self, m: Module, first: Any, second: Any) -> None:
        """Give each length to ``first``, and in that cycle or later to ``second``."""
        lengths = self.lengths
        given = Signal()
        m.d.comb += [
            first.p.eq(lengths.p),
            second.p.eq(lengths.p),
            first.valid.eq(lengths.valid & ~given),
            second.valid.eq(lengths.valid & (given | first.ready)),
            lengths.ready.eq(second.valid & second.ready),
        ]
        m.d.sync += given.eq(second.valid & ~second.ready)
