"""A gzip compressor that needs no host."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...code_builder import CodeBuilder
from ...streams import Skid, byte_layout, check_choice, check_range
from ..constants import MAX_LENGTH
from .buffer import BlockBuffer
from .counter import BlockCounter
from .header import SYMBOLS
from .writer import MemberWriter


class Gzip(wiring.Component):
    """Turns each stream of bytes into a gzip member, with an optimal Huffman code for each block.

    There is no matching. While one block is coded, the next one's code is built and the one after
    that fills the space that comes free. Bytes move at one a cycle, with a pause of 600 to 1,200
    cycles between blocks. A block grows by 5 bytes at most, and a member adds 18.

    Parameters
    ----------
    block_size : the bytes in a block, a power of two. The buffer holds two blocks.

    Members
    -------
    i : the bytes. Any beat may be empty.
    o : the member, with ``last`` on its final byte. No input causes an ``error``.
    """

    def __init__(self, *, block_size: int = 16384) -> None:
        check_range("block_size", block_size, 64, 16384)
        check_choice("block_size", block_size, tuple(2**n for n in range(6, 15)))
        self.block_size = block_size
        super().__init__(
            {
                "i": In(stream.Signature(byte_layout())),
                "o": Out(stream.Signature(byte_layout(error=True))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.intake = intake = Skid(byte_layout())
        m.submodules.counter = counter = BlockCounter(block_size=self.block_size)
        m.submodules.buffer = buffer = BlockBuffer(size=2 * self.block_size)
        m.submodules.builder = builder = CodeBuilder(
            symbols=SYMBOLS, max_length=MAX_LENGTH, count_bits=len(counter.counts.p.count)
        )
        m.submodules.writer = writer = MemberWriter(block_size=self.block_size)

        wiring.connect(m, wiring.flipped(self.i), intake.i)
        wiring.connect(m, intake.o, counter.i)
        wiring.connect(m, counter.o, buffer.i)
        wiring.connect(m, counter.counts, builder.i)
        wiring.connect(m, counter.block, writer.block)
        wiring.connect(m, builder.o, writer.lengths)
        wiring.connect(m, buffer.o, writer.data)
        m.d.comb += [writer.cost.eq(builder.cost), buffer.align.eq(writer.align)]
        self._split(m, writer.o)
        return m

    def _split(self, m: Module, words: Any) -> None:
        """Send the encoder's words as bytes. The last word holds one byte or none.

        So each word's second byte waits for the next word, to learn whether it is the final one.
        """
        o = self.o
        waiting = Signal(8, reset_less=True)
        is_waiting = Signal()
        m.d.comb += [
            o.valid.eq(words.valid),
            o.p.data.eq(Mux(is_waiting, waiting, words.p.data[:8])),
            o.p.keep.eq(1),
            o.p.last.eq(words.p.last & ~(is_waiting & (words.p.count != 0))),
            words.ready.eq(o.ready & (~is_waiting | o.p.last)),
        ]
        with m.If(o.valid & o.ready):
            m.d.sync += [waiting.eq(words.p.data[8:]), is_waiting.eq(~is_waiting & ~o.p.last)]
