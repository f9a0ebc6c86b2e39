"""The compressor's first stage: it cuts the input into blocks and counts each block's bytes."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...code_builder.core import count_layout
from ...streams import byte_layout
from ..constants import END_OF_BLOCK


def block_layout(block_size: int) -> data.StructLayout:
    """A block's size in bytes, and whether it ends its stream."""
    return data.StructLayout({"size": range(block_size + 1), "last": 1})


class BlockCounter(wiring.Component):
    """Passes on a byte a cycle, and pauses for about 260 cycles after each block and after reset.

    A full block is closed only when another byte is offered, so no empty block follows it if the
    stream's last beat is empty.

    Members
    -------
    i, o : the bytes.
    block : a beat for each block.
    counts : for each block, the counts of the 256 bytes and of the one end-of-block symbol.
    """

    def __init__(self, *, block_size: int) -> None:
        self.block_size = block_size
        super().__init__(
            {
                "i": In(stream.Signature(byte_layout())),
                "o": Out(stream.Signature(byte_layout())),
                "block": Out(stream.Signature(block_layout(block_size))),
                "counts": Out(stream.Signature(count_layout(block_size.bit_length()))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o, block, counts = self.i, self.o, self.block, self.counts
        m.submodules.tally = tally = memory.Memory(shape=len(counts.p.count), depth=256, init=[])
        write, read = tally.write_port(), tally.read_port()

        # A count is written back in the cycle after it was read: one higher, or emptied. In a run
        # of one byte that write meets the next read, so the count comes from `written` instead.
        emptying, repeated = Signal(), Signal()
        written = Signal.like(write.data, reset_less=True)
        m.d.sync += [
            write.addr.eq(read.addr),
            write.en.eq(read.en),
            repeated.eq(write.en & (read.addr == write.addr)),
            written.eq(write.data),
            emptying.eq(0),
        ]
        m.d.comb += write.data.eq(Mux(emptying, 0, Mux(repeated, written, read.data) + 1))

        size = Signal.like(block.p.size)
        ended = Signal()
        symbol = Signal(range(END_OF_BLOCK + 1))
        silent = Signal(init=1)  # the first pass only empties the RAM
        m.d.comb += [o.p.eq(i.p), counts.p.count.eq(Mux(counts.p.last, 1, read.data))]
        m.d.comb += read.en.eq(0)
        for port in (block, counts):
            with m.If(port.ready):
                m.d.sync += port.valid.eq(0)

        with m.FSM(init="REPORT"):
            with m.State("FILL"):
                overflows = size[-1] & i.p.keep
                m.d.comb += [o.valid.eq(i.valid & ~overflows), i.ready.eq(o.ready & ~overflows)]
                m.d.comb += [read.addr.eq(i.p.data), read.en.eq(o.valid & o.ready & i.p.keep)]
                m.d.sync += ended.eq(~overflows)
                with m.If(read.en):
                    m.d.sync += size.eq(size + 1)
                with m.If(i.valid & (overflows | (o.ready & i.p.last))):
                    m.next = "CLOSE"

            with m.State("CLOSE"):
                with m.If(~block.valid & ~counts.valid):
                    m.d.sync += [block.valid.eq(1), block.p.size.eq(size), block.p.last.eq(ended)]
                    m.d.sync += [size.eq(0), symbol.eq(0), silent.eq(0)]
                    m.next = "REPORT"

            with m.State("REPORT"):
                m.d.comb += read.addr.eq(symbol)
                m.d.sync += emptying.eq(1)
                with m.If(~counts.valid | counts.ready):
                    m.d.comb += read.en.eq(symbol != END_OF_BLOCK)
                    m.d.sync += [counts.valid.eq(~silent), counts.p.last.eq(symbol == END_OF_BLOCK)]
                    m.d.sync += symbol.eq(symbol + 1)
                    with m.If(symbol == END_OF_BLOCK):
                        m.next = "FILL"
        return m
