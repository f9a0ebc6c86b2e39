"""The matcher's RAMs, which the indexer writes and the searcher reads.

Positions count modulo 2 ** 16. A position is indexed once its fourth byte has come, and that byte
is kept at the position's address. So offset 0 from a position is its fourth byte, and a length is
counted from there too: as three less than it is, which is how DEFLATE's tokens hold it.
"""

from typing import Any

from amaranth import Cat, Module, Mux
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ..ram import SinglePortRam
from .rules import CHAIN_BITS, COMPACT_CHAIN_BITS, LOOKAHEAD, WINDOW

POSITION = 16

WRITER = wiring.Signature(
    {
        "position": Out(POSITION),
        "hash": Out(CHAIN_BITS),
        "read_head": Out(1),
        "head": In(POSITION),
        # The second step for a position: it becomes the head, and its fourth byte is kept.
        "enter": Out(1),
        "pair": Out(16),  # that byte, above the one before it
        "near": Out(8),
        "write_link": Out(1),
        "link": Out(POSITION),
    }
)
READER = wiring.Signature(
    {
        "read_link": Out(1),
        "link_address": Out(CHAIN_BITS),
        "link": In(POSITION),
        "word_address": Out(range(WINDOW // 2)),
        "word": In(16),
        "pair_address": Out(range(LOOKAHEAD)),
        "pair": In(16),
        "near_address": Out(range(LOOKAHEAD)),
        "near": In(8),
    }
)


def chain_bits(compact: bool) -> int:
    return COMPACT_CHAIN_BITS if compact else CHAIN_BITS


class Store(wiring.Component):
    """Three single-port RAMs, or two if ``compact``, and block RAM for the bytes ahead.

    The window takes a word for every second position. A pair is kept for every position, so that
    two bytes ahead can be compared with a word of the window at either alignment.

    Every read takes a cycle. The two sides must not use one single-port RAM in the same cycle.
    """

    def __init__(self, *, compact: bool) -> None:
        self._compact = compact
        super().__init__({"writer": In(WRITER), "reader": In(READER)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        writer, reader = self.writer, self.reader

        m.submodules.window = window = SinglePortRam(WINDOW // 2)
        writes_word = writer.enter & writer.position[0]
        m.d.comb += [
            window.address.eq(Mux(writes_word, writer.position[1:], reader.word_address)),
            window.write.eq(writes_word.replicate(2)),
            window.write_data.eq(writer.pair),
            reader.word.eq(window.read_data),
        ]

        # The newest byte ends the pair at its own address, and begins the next.
        newest, here = writer.pair[8:], writer.position
        for name, written_at, value, read_at, result in (
            ("firsts", here + 1, newest, reader.pair_address, reader.pair[:8]),
            ("seconds", here, newest, reader.pair_address, reader.pair[8:]),
            ("nears", here, writer.near, reader.near_address, reader.near),
        ):
            m.submodules[name] = ring = memory.Memory(shape=8, depth=LOOKAHEAD, init=[])
            write, read = ring.write_port(), ring.read_port()
            m.d.comb += [write.addr.eq(written_at), write.data.eq(value), write.en.eq(writer.enter)]
            m.d.comb += [read.addr.eq(read_at), result.eq(read.data)]

        self._chains(m)
        return m

    def _chains(self, m: Module) -> None:
        writer, reader = self.writer, self.reader
        link_address = Mux(reader.read_link, reader.link_address, writer.position)
        m.submodules.links = heads = links = SinglePortRam(1 << CHAIN_BITS)
        if self._compact:
            at_head = writer.read_head | writer.enter
            half = Mux(at_head, writer.hash, link_address)[:COMPACT_CHAIN_BITS]
            m.d.comb += [
                links.address.eq(Cat(half, at_head)),
                links.write.eq((writer.enter | writer.write_link).replicate(2)),
                links.write_data.eq(Mux(writer.enter, writer.position, writer.link)),
            ]
        else:
            m.submodules.heads = heads = SinglePortRam(1 << CHAIN_BITS)
            m.d.comb += [
                heads.address.eq(writer.hash),
                heads.write.eq(writer.enter.replicate(2)),
                heads.write_data.eq(writer.position),
                links.address.eq(link_address),
                links.write.eq(writer.write_link.replicate(2)),
                links.write_data.eq(writer.link),
            ]
        m.d.comb += [writer.head.eq(heads.read_data), reader.link.eq(links.read_data)]
