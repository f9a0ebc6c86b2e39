"""Where the compressor's bytes wait while their code is built."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ...ram import SinglePortRam
from ...streams import Skid, byte_layout


class BlockBuffer(wiring.Component):
    """A queue of ``size`` bytes, a power of two, that moves a byte a cycle in and out at once.

    The RAM has one port but holds two bytes a word, so writes and reads take turns.

    Members
    -------
    i : the bytes. A stream of odd length is padded to a whole word.
    o : the bytes, with that padding.
    align : drop the padding, if the next byte is the second of its word.
    """

    def __init__(self, *, size: int) -> None:
        self.size = size
        super().__init__(
            {
                "i": In(stream.Signature(byte_layout())),
                "o": Out(stream.Signature(8)),
                "align": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o = self.i, self.o
        m.submodules.ram = ram = SinglePortRam(self.size // 2)
        m.submodules.words = words = Skid(16)

        # One bit more than an address, which tells a full ring from an empty one.
        address_bits = exact_log2(ram.depth)
        write_at, read_at = Signal(address_bits + 1), Signal(address_bits + 1)
        level = write_at[:-1] == read_at[:-1]
        lapped = write_at[-1] != read_at[-1]

        low, high = Signal(8, reset_less=True), Signal(8, reset_less=True)
        have_low, have_word = Signal(), Signal()
        writes = have_word & ~(level & lapped)
        m.d.comb += i.ready.eq(~have_word | writes)
        with m.If(writes):
            m.d.sync += [write_at.eq(write_at + 1), have_word.eq(0)]
        with m.If(i.valid & i.ready):
            with m.If(have_low):
                m.d.sync += high.eq(i.p.data)
            with m.Else():
                m.d.sync += low.eq(i.p.data)
            m.d.sync += [
                have_low.eq((have_low ^ i.p.keep) & ~i.p.last),
                have_word.eq(Mux(i.p.last, have_low | i.p.keep, have_low & i.p.keep)),
            ]

        reads = ~writes & ~(level & ~lapped) & words.i.ready & ~words.i.valid
        m.d.sync += words.i.valid.eq(reads)
        with m.If(reads):
            m.d.sync += read_at.eq(read_at + 1)
        m.d.comb += [
            ram.address.eq(Mux(writes, write_at, read_at)),
            ram.write.eq(writes.replicate(2)),
            ram.write_data.eq(Cat(low, high)),
            words.i.payload.eq(ram.read_data),
        ]

        second = Signal()
        m.d.comb += [
            o.valid.eq(words.o.valid),
            o.payload.eq(words.o.payload.word_select(second, 8)),
            words.o.ready.eq(second & (o.ready | self.align)),
        ]
        with m.If((o.valid & o.ready) | words.o.ready):
            m.d.sync += second.eq(~second)
        return m
