"""A queue in block RAM for a writer that cannot be stalled at once."""

from typing import Any

from amaranth import Module, Signal
from amaranth.hdl import ShapeLike
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out


class Queue(wiring.Component):
    """First in, first out, at a beat a cycle and three cycles late.

    Its flags follow from two pointers and may lag, which makes it faster than Amaranth's FIFOs.

    Parameters
    ----------
    slack : a power of two. After ``room`` has fallen, ``slack - 2`` more beats are safe.

    Members
    -------
    i, o : the beats.
    room : under ``slack`` beats were in the RAM a cycle ago.
    empty : there is no beat in the RAM or on offer.
    """

    def __init__(self, shape: ShapeLike, *, slack: int) -> None:
        self._shape, self._depth = shape, 2 * slack
        super().__init__(
            {
                "i": In(stream.Signature(shape, always_ready=True)),
                "o": Out(stream.Signature(shape)),
                "room": Out(1),
                "empty": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.beats = beats = memory.Memory(
            shape=self._shape, depth=self._depth, init=[], attrs={"ram_style": "block"}
        )
        write, read = beats.write_port(), beats.read_port()
        written, fetched = Signal(range(self._depth)), Signal(range(self._depth))
        level = Signal.like(written)
        stocked = Signal()  # a beat can be fetched
        free = ~self.o.valid | self.o.ready
        m.d.comb += [
            level.eq(written - fetched),
            write.addr.eq(written),
            write.data.eq(self.i.payload),
            write.en.eq(self.i.valid),
            read.addr.eq(fetched),
            read.en.eq(free),
            self.o.payload.eq(read.data),
            self.empty.eq((level == 0) & ~self.o.valid),
        ]
        with m.If(self.i.valid):
            m.d.sync += written.eq(written + 1)
        with m.If(free & stocked):
            m.d.sync += fetched.eq(fetched + 1)
        m.d.sync += [
            self.o.valid.eq(stocked | ~free),
            stocked.eq(level[1:].any() | (level[0] & ~(free & stocked))),
            self.room.eq(~level[-1]),
        ]
        return m
