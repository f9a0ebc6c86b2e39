"""A gzip compressor that needs no host."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...code_builder import CodeBuilder
from ...encoder import Encoder
from ...logic import register
from ...matcher import Matcher
from ...matcher.rules import EFFORTS
from ...streams import Skid, byte_layout, check_choice, check_range
from ..checksum import Checksum
from ..constants import FIXED_LENGTHS, MAX_LENGTH
from ..words import MAX_EXTRA, TokenSplitter
from .buffer import BlockBuffer
from .counter import BlockCounter, alphabet
from .former import BlockFormer
from .header import FIELD_BITS
from .writer import MemberWriter


class Gzip(wiring.Component):
    """Turns each stream of bytes into a gzip member, with optimal Huffman codes for each block.

    While one block is coded, the next one's codes are built and the one after that fills the space
    that comes free. With no ``level``, bytes move at one a cycle, with a pause between blocks. With
    one, the matcher sets the pace. A block of literals grows by 5 bytes at most, and a member adds
    18.

    Parameters
    ----------
    block_size : the bytes of buffer that a block takes, a power of two. The buffer holds two. With
        a ``level``, a literal takes two bytes of it and a match four.
    level : the matcher's effort, 1 to 9. None leaves the matcher out.
    flush : input beats can ask that all bytes so far be readable from the output.

    Members
    -------
    i : the bytes. Any beat may be empty.
    o : the member, with ``last`` on its final byte. No input causes an ``error``.
    """

    _prompt = False

    def __init__(
        self, *, block_size: int = 16384, level: int | None = None, flush: bool = False
    ) -> None:
        check_range("block_size", block_size, 64, 16384)
        check_choice("block_size", block_size, tuple(2**n for n in range(6, 15)))
        if level is not None:
            check_range("level", level, min(EFFORTS), max(EFFORTS))
        self.block_size = block_size
        self.level = level
        self.flush = flush
        self._matcher = None if level is None else Matcher(effort=level, flush=flush)
        super().__init__(
            {
                "i": In(stream.Signature(byte_layout(flush=flush))),
                "o": Out(stream.Signature(byte_layout(error=True))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        matches = self._matcher is not None
        size = self.block_size // 2 if matches else self.block_size
        m.submodules.counter = counter = BlockCounter(
            block_size=size, matches=matches, flush=self.flush, prompt=self._prompt
        )
        m.submodules.buffer = buffer = BlockBuffer(
            size=2 * self.block_size, width=len(counter.o.p.data), flush=self.flush
        )
        m.submodules.builder = builder = CodeBuilder(
            symbols=alphabet(matches), max_length=MAX_LENGTH, count_bits=len(counter.counts.p.count)
        )
        m.submodules.encoder = encoder = (
            Encoder(symbols=len(FIXED_LENGTHS), tables=2, max_extra=MAX_EXTRA)
            if matches
            else Encoder(symbols=alphabet(matches), max_extra=FIELD_BITS)
        )
        m.submodules.former = former = BlockFormer(
            block_size=size, matches=matches, table=stream.Signature(encoder.table.p.shape())
        )
        m.submodules.writer = writer = MemberWriter(block_size=size, encoder=encoder)
        m.submodules.checksum = checksum = Checksum()

        if self._matcher is None:
            m.submodules.intake = intake = Skid(self.i.p.shape())
            wiring.connect(m, wiring.flipped(self.i), intake.i)
            wiring.connect(m, intake.o, counter.i)
            byte, passes = buffer.o.payload, buffer.o.valid & buffer.o.ready
        else:
            self._find_matches(m, self._matcher, counter.i, writer.done)
            byte, passes = self.i.p.data, self.i.valid & self.i.ready & self.i.p.keep

        wiring.connect(m, counter.o, buffer.i)
        wiring.connect(m, counter.counts, builder.i)
        wiring.connect(m, counter.block, writer.block)
        wiring.connect(m, builder.o, former.lengths)
        wiring.connect(m, writer.formed, former.block)
        wiring.connect(m, former.table, encoder.table)
        wiring.connect(m, former.header, writer.header)
        wiring.connect(m, buffer.o, writer.data)
        wiring.connect(m, writer.symbols, encoder.i)
        wiring.connect(m, encoder.o, writer.coded)
        wiring.connect(m, writer.o, wiring.flipped(self.o))
        m.d.comb += [
            former.cost.eq(builder.cost),
            counter.built.eq(former.built),
            writer.kind.eq(former.kind),
            buffer.align.eq(writer.align),
            checksum.data.eq(register(m, "summed", byte)),
            checksum.valid.eq(register(m, "sums", passes, control=True)),
            checksum.clear.eq(writer.done),
            writer.trailer.eq(checksum.trailer),
        ]
        return m

    def _find_matches(self, m: Module, matcher: Matcher, words: Any, done: Signal) -> None:
        """Bytes are summed on their way in, so the next stream waits for this one's trailer."""
        m.submodules.matcher = matcher
        m.submodules.splitter = splitter = TokenSplitter(flush=self.flush)
        wiring.connect(m, matcher.o, splitter.i)
        wiring.connect(m, splitter.o, words)
        ended = Signal()
        m.d.sync += ended.eq((ended & ~done) | (self.i.valid & self.i.ready & self.i.p.last))
        m.d.comb += [
            matcher.i.p.eq(self.i.p),
            matcher.i.valid.eq(self.i.valid & ~ended),
            self.i.ready.eq(matcher.i.ready & ~ended),
        ]


class BoardGzip(Gzip):
    """What fits beside the link: one single-port RAM fewer, and ``effort`` to set the level.

    Its blocks are shorter, as the line has nothing else to carry while the last one comes out.
    """

    _prompt = True

    def __init__(self) -> None:
        super().__init__()
        self._matcher = Matcher(effort=None, compact=True)
        self.effort = self._matcher.effort
