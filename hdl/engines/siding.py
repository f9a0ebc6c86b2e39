"""A siding in which a request waits while its gaps overtake it.

A scan that refines AC coefficients needs two streams, its coded bytes and its gaps, and only
decoding tells how they interleave. The link is a single pipe. So the bytes go ahead into a RAM.
"""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..jpeg.bands import GAP
from ..link.engine import ITEM, is_end, is_mark
from ..ram import SinglePortRam

SIDING_ITEMS = 1 << 14
ROOM_UNIT = 1 << 9  # items


class Siding(wiring.Component):
    """Queues one request, and must be reset before the next.

    The data bytes that follow the mark ``opens`` are gaps, and are not queued. Nor is that mark, or
    the mark ``asks``.

    No request can make it hang. Once the two streams are found out of step, gaps are thrown away,
    and the core gets made-up ones that take it to the end of its input.

    Members
    -------
    i, o : the request.
    gaps, starved : those data bytes, and whether the core is waiting for one.
    room : in answer to ``asks``, the free places in whole ``ROOM_UNIT``.
    jammed : a gap is being made up. The real one came with nothing queued, or cannot come.
    """

    def __init__(self, opens: int, asks: int) -> None:
        self._opens, self._asks = opens, asks
        super().__init__(
            {
                "i": In(stream.Signature(ITEM)),
                "o": Out(stream.Signature(ITEM)),
                "gaps": Out(stream.Signature(GAP)),
                "starved": In(1),
                "room": Out(stream.Signature(range(SIDING_ITEMS // ROOM_UNIT))),
                "jammed": Out(1),
            }
        )
        # The places that are free. One is never used, so that this says if any is.
        self._free = Signal(range(SIDING_ITEMS), init=SIDING_ITEMS - 1, name="free")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        stores = Signal()
        self._queue(m, stores)
        self._sort(m, stores)
        return m

    def _sort(self, m: Module, stores: Signal) -> None:
        """Send each item to the core, to the queue, or for an answer."""
        i, gaps = self.i, self.gaps
        overtaking = Signal()
        ended = Signal()  # the request's END is in the queue
        spoilt = Signal()  # the two streams are out of step
        empty = self._free.all() & ~self.o.valid
        with m.If(gaps.ready):
            m.d.sync += gaps.valid.eq(0)

        with m.If(i.valid & is_mark(i.p, self._asks)):
            m.d.comb += [self.room.valid.eq(1), i.ready.eq(self.room.ready)]
            m.d.sync += overtaking.eq(0)
        with m.Elif(i.valid & is_mark(i.p, self._opens)):
            m.d.comb += i.ready.eq(1)
            m.d.sync += overtaking.eq(1)
        with m.Elif(i.valid & overtaking & ~i.p.mark):
            m.d.comb += i.ready.eq(~gaps.valid | spoilt)
            with m.If(~gaps.valid):
                m.d.sync += [gaps.valid.eq(1), gaps.p.eq(i.p.data)]
            with m.If(empty):
                m.d.sync += spoilt.eq(1)
        with m.Elif(i.valid):
            m.d.comb += [stores.eq(self._free.any()), i.ready.eq(stores)]
            m.d.sync += [overtaking.eq(0), ended.eq(stores & is_end(i.p))]

        m.d.comb += self.jammed.eq(self.starved & (ended | ~self._free.any() | spoilt))
        with m.If(self.jammed):
            m.d.sync += [spoilt.eq(1), gaps.valid.eq(1), gaps.p.eq(-1)]
        m.d.comb += self.room.p.eq(self._free // ROOM_UNIT)

    def _queue(self, m: Module, stores: Value) -> None:
        """The RAM, and a register at its front. A place is free once its item has got there."""
        m.submodules.ram = ram = SinglePortRam(SIDING_ITEMS)
        front, free = self.o, self._free
        head, tail = Signal.like(ram.address, name="head"), Signal.like(ram.address, name="tail")
        fetched = Signal()
        m.d.comb += [
            ram.address.eq(Mux(stores, tail, head)),
            ram.write.eq(stores.replicate(2)),
            ram.write_data.eq(self.i.payload),
        ]
        m.d.sync += fetched.eq(~stores & ~fetched & ~front.valid & ~free.all())
        with m.If(stores):
            m.d.sync += tail.eq(tail + 1)
        with m.If(stores ^ fetched):
            m.d.sync += free.eq(Mux(stores, free - 1, free + 1))
        with m.If(fetched):
            m.d.sync += [front.valid.eq(1), front.p.eq(ram.read_data), head.eq(head + 1)]
        with m.Elif(front.ready):
            m.d.sync += front.valid.eq(0)
