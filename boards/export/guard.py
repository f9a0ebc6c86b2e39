"""Fails a packet with a torn symbol, where no spare symbol can make the core itself fail."""

from typing import Any

from amaranth import Module, Mux, Signal, Value

from icehuff.hdl.errors import Error

from .stages import gated


def guarded(m: Module, beats: Any, output: Any) -> tuple[Any, Value]:
    """``beats``, emptied from a torn symbol on, and the cause of error for the core's ``output``.

    A packet enters only once the one before has come out, so one flag tells which has failed.
    """
    spoilt, sent, ended = Signal(), Signal(), Signal()
    passed = gated(m, beats, ~sent, "guarded")

    lanes = beats.p.data.shape().length
    size = len(beats.p.keep) // lanes
    dropping = spoilt
    for lane in range(lanes):
        kept = beats.p.keep.word_select(lane, size)
        dropping = dropping | (kept.any() & ~kept.all())
        with m.If(dropping):
            m.d.comb += passed.p.keep.word_select(lane, size).eq(0)
    # Raw bits go too. A change of table stays, as later packets count on it.
    if "extra_bits" in beats.p.user.shape().fields:
        with m.If(dropping):
            m.d.comb += passed.p.user.extra_bits.eq(0)

    with m.If(beats.valid & beats.ready):
        m.d.sync += [spoilt.eq(dropping), sent.eq(beats.p.last)]
    with m.If(output.valid & output.ready & output.p.last):
        m.d.sync += ended.eq(1)
    with m.If(sent & ended):
        m.d.sync += [spoilt.eq(0), sent.eq(0), ended.eq(0)]

    cause = output.p.error.as_value()
    return passed, Mux(spoilt & output.p.last & ~cause.any(), Error.NO_CODE, cause)
