"""Where the compressor's words wait while their code is built."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ...ram import SinglePortRam
from ...streams import Skid, flush_of, word_layout


class BlockBuffer(wiring.Component):
    """A queue of ``size`` bytes, a power of two, that moves 16 bits in two cycles each way.

    The RAM has one port, so writes and reads take turns. Bytes go two to a word.

    Members
    -------
    i : words of ``width`` bits, 8 or 16. An odd byte before a flush or an end is padded to a word.
    o : the words, with that padding.
    align : drop the padding, if the next byte is the second of its word.
    """

    def __init__(self, *, size: int, width: int, flush: bool) -> None:
        self._size = size
        super().__init__(
            {
                "i": In(stream.Signature(word_layout(width, flush))),
                "o": Out(stream.Signature(width)),
                "align": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ram = ram = SinglePortRam(self._size // 2)
        m.submodules.words = words = Skid(16)

        # One bit more than an address, which tells a full ring from an empty one. A pointer moves
        # at most every other cycle, so the flags can lag by one.
        address_bits = exact_log2(ram.depth)
        write_at, read_at = Signal(address_bits + 1), Signal(address_bits + 1)
        level = write_at[:-1] == read_at[:-1]
        lapped = write_at[-1] != read_at[-1]
        write_turn, may_write, may_read = Signal(), Signal(), Signal()
        m.d.sync += [
            write_turn.eq(~write_turn),
            may_write.eq(~write_turn & ~(level & lapped)),
            may_read.eq(write_turn & ~(level & ~lapped)),
        ]

        word, have_word = Signal(16, reset_less=True), Signal()
        writes, reads = have_word & may_write, may_read & words.i.ready
        m.d.sync += words.i.valid.eq(reads)
        with m.If(writes):
            m.d.sync += [write_at.eq(write_at + 1), have_word.eq(0)]
        with m.If(reads):
            m.d.sync += read_at.eq(read_at + 1)
        m.d.comb += [
            self.i.ready.eq(~have_word | may_write),
            ram.address.eq(Mux(write_turn, write_at, read_at)),
            ram.write.eq(writes.replicate(2)),
            ram.write_data.eq(word),
            words.i.payload.eq(ram.read_data),
        ]

        if len(self.o.payload) == 8:
            self._pair_bytes(m, word, have_word)
            self._part_bytes(m, words.o)
        else:
            wiring.connect(m, words.o, wiring.flipped(self.o))
            with m.If(self.i.ready):
                m.d.sync += [word.eq(self.i.p.data), have_word.eq(self.i.valid & self.i.p.keep)]
        return m

    def _pair_bytes(self, m: Module, word: Signal, have_word: Signal) -> None:
        i = self.i
        have_low = Signal()
        ends = i.p.last | flush_of(i.p)
        with m.If(i.ready):
            m.d.sync += word.eq(Cat(Mux(have_low, word[:8], i.p.data), i.p.data))
        with m.If(i.valid & i.ready):
            m.d.sync += [
                have_low.eq((have_low ^ i.p.keep) & ~ends),
                have_word.eq(Mux(ends, have_low | i.p.keep, have_low & i.p.keep)),
            ]

    def _part_bytes(self, m: Module, words: Any) -> None:
        o = self.o
        second = Signal()
        m.d.comb += [
            o.valid.eq(words.valid),
            o.payload.eq(words.payload.word_select(second, 8)),
            words.ready.eq(second & (o.ready | self.align)),
        ]
        with m.If((o.valid & o.ready) | words.ready):
            m.d.sync += second.eq(~second)
