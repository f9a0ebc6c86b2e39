"""Beats whose used lanes may lie anywhere in, beats whose used lanes are the lowest out."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from icehuff.hdl.logic import kept

# Past this many lanes, choosing which `keep` to judge before judging it is the critical path.
_QUICK_LANES = 4


def _count(keep: Value) -> Value:
    """How many bits are set, if they are the lowest: the place where they end."""
    ends = keep & ~(keep >> 1)
    counts = range(1, len(keep) + 1)
    places = range(len(keep).bit_length())
    return Cat(Cat(ends[n - 1] for n in counts if n >> place & 1).any() for place in places)


def _has_holes(keep: Value) -> Value:
    return (keep[1:] & ~keep[:-1]).any()


class HoleCloser(wiring.Component):
    """Holds each beat in a register, where its lanes fall into the holes below them.

    In each cycle every empty lane takes over from the lane above it. So a lane is one flip-flop
    and one two-way choice a bit, however many lanes there are.

    A beat with no holes takes one cycle, and any other at most one more for each lane. A single
    lane has no holes, and so no register.

    Members
    -------
    i : ``lanes``, of which ``keep`` marks the used ones, and the ``rest`` of the beat.
    o : the same beat, with the lowest ``count`` lanes used. ``ready`` must not wait for ``valid``.
    holding : a beat is inside.
    """

    def __init__(self, lanes: data.ArrayLayout, rest: ShapeLike) -> None:
        scattered = data.StructLayout({"lanes": lanes, "keep": lanes.length, "rest": rest})
        closed = data.StructLayout({"lanes": lanes, "count": range(lanes.length + 1), "rest": rest})
        super().__init__(
            {
                "i": In(stream.Signature(scattered)),
                "o": Out(stream.Signature(closed)),
                "holding": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o = self.i, self.o
        if len(i.p.keep) == 1:
            m.d.comb += [o.p.eq(i.p.as_value()), o.valid.eq(i.valid), i.ready.eq(o.ready)]
            return m

        beat = Signal(o.p.shape(), reset_less=True)
        keep = Signal.like(i.p.keep, reset_less=True)
        falling = Signal()
        m.d.comb += [
            o.p.eq(beat),
            i.ready.eq(o.ready & ~falling),
            self.holding.eq(o.valid | falling),
        ]

        top = len(keep) - 1
        for lane in range(top):
            with m.If(o.ready & ~(falling & keep[lane])):
                m.d.sync += beat.lanes[lane].eq(Mux(falling, beat.lanes[lane + 1], i.p.lanes[lane]))
        with m.If(i.ready):
            m.d.sync += [beat.lanes[top].eq(i.p.lanes[top]), beat.rest.eq(i.p.rest)]

        fallen = (keep & Cat(1, keep[:top])) | (~keep & keep[1:])
        if len(keep) <= _QUICK_LANES:
            judged = Mux(falling, keep, i.p.keep)
            has_holes, count, offered = _has_holes(judged), _count(judged), i.valid
        else:
            has_holes, count = (
                Mux(falling, kept(m, judge(keep)), kept(m, judge(i.p.keep)))
                for judge in (_has_holes, _count)
            )
            offered = kept(m, i.valid)
        with m.If(o.ready):
            m.d.sync += [
                keep.eq(Mux(falling, fallen, i.p.keep)),
                beat.count.eq(count),
                falling.eq((falling | offered) & has_holes),
                o.valid.eq((falling | offered) & ~has_holes),
            ]
        return m
