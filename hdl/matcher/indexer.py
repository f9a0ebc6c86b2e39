"""The matcher's first stage: every position goes at the head of its chain."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ..streams import byte_layout
from .rules import MIN_MATCH, NEAR_BITS, hash_masks
from .store import POSITION, WRITER, chain_bits


def _hash(recent: Value, bits: int) -> Value:
    masks = hash_masks(len(recent) // 8, bits)
    return Cat((recent & mask).xor() for mask in masks)


class Indexer(wiring.Component):
    """Runs ahead of the search, at a byte in two cycles, or three if ``compact``.

    A position takes three steps: read the head of its chain, take its place, and link to it. The
    third overlaps the next position's first, unless heads and links share a RAM.

    Members
    -------
    i : the bytes. After a beat with ``flush`` or ``last``, none is taken until ``resume``.
    store : its ``position`` is the first that is not wholly indexed.
    room : the search is close enough behind for another byte.
    links_free, window_free : the searcher can do without that RAM in this cycle.
    wants_window : the indexer takes the window in this cycle if it is free.
    drained : all bytes through such a beat are indexed. ``ended`` says that it had ``last``.
    """

    def __init__(self, *, compact: bool) -> None:
        self._compact = compact
        super().__init__(
            {
                "i": In(stream.Signature(byte_layout(flush=True))),
                "store": Out(WRITER),
                "room": In(1),
                "links_free": In(1),
                "window_free": In(1),
                "wants_window": Out(1),
                "drained": Out(1),
                "ended": Out(1),
                "resume": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, store = self.i, self.store
        position = Signal(POSITION, init=2**POSITION - MIN_MATCH)
        recent = Signal(32, reset_less=True)  # the position's four bytes, the first one highest
        to_read, to_enter, to_link, just_read = Signal(), Signal(), Signal(), Signal()

        may_read = self.links_free & ~to_link if self._compact else self.links_free | ~to_link
        may_enter = self.links_free if self._compact else 1
        m.d.comb += [
            store.position.eq(position),
            store.hash.eq(_hash(recent, chain_bits(self._compact))),
            store.pair.eq(Cat(recent[8:16], recent[:8])),
            store.read_head.eq(to_read & may_read),
            store.enter.eq(to_enter & may_enter & self.window_free),
            store.write_link.eq(to_link & self.links_free),
            self.wants_window.eq(to_enter & position[0]),
        ]
        m.d.sync += just_read.eq(store.read_head)
        with m.If(store.write_link):
            m.d.sync += [to_link.eq(0), position.eq(position + 1)]
        with m.If(store.read_head):
            m.d.sync += [to_read.eq(0), to_enter.eq(1)]
        with m.If(store.enter):
            m.d.sync += [to_enter.eq(0), to_link.eq(1)]
        link = Signal(POSITION, reset_less=True)
        m.d.comb += store.link.eq(link)
        with m.If(just_read):
            m.d.sync += link.eq(store.head)

        closed, listening = Signal(), Signal()
        taken = i.valid & i.ready
        closes = taken & (i.p.last | i.p.flush)
        m.d.comb += i.ready.eq(listening & ~to_read & (~to_enter | store.enter))
        m.d.sync += [
            closed.eq(closes | (closed & ~self.resume)),
            listening.eq(self.room & ~closed & ~closes),
            self.drained.eq(closed & ~self.resume & ~(to_read | to_enter | to_link)),
        ]
        with m.If(taken):
            m.d.sync += [to_read.eq(i.p.keep), self.ended.eq(i.p.last)]
        with m.If(taken & i.p.keep):
            m.d.sync += recent.eq(Cat(i.p.data, recent))

        self._index_three(m, recent[8:])
        steps = {"to_read": to_read, "to_enter": to_enter, "to_link": to_link}
        self.probe_points = {**steps, "listening": listening}
        return m

    def _index_three(self, m: Module, three: Value) -> None:
        """The low byte of the latest position whose first three bytes hashed alike."""
        store = self.store
        m.submodules.latest = latest = memory.Memory(shape=8, depth=1 << NEAR_BITS, init=[])
        write, read = latest.write_port(), latest.read_port()
        m.d.comb += [
            read.addr.eq(_hash(three, NEAR_BITS)),
            read.en.eq(store.read_head),
            store.near.eq(read.data),
            write.addr.eq(read.addr),
            write.data.eq(store.position),
            write.en.eq(store.enter),
        ]
