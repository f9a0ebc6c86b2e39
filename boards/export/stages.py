"""The two things that the wrapper does to a stream as a whole."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import stream


def gated(m: Module, source: Any, is_open: Value, name: str) -> Any:
    """``source``, which moves only while ``is_open``."""
    passed = stream.Signature(source.p.shape()).create(path=(name,))
    m.d.comb += [
        passed.p.eq(source.p),
        passed.valid.eq(source.valid & is_open),
        source.ready.eq(passed.ready & is_open),
    ]
    return passed


def registered(m: Module, source: Any, name: str) -> Any:
    """``source`` a cycle later, which parts the logic before it from the logic after it."""
    later = stream.Signature(source.p.shape()).create(path=(name,))
    payload = Signal(source.p.shape(), name=f"{name}_held", reset_less=True)
    m.d.comb += [source.ready.eq(later.ready | ~later.valid), later.p.eq(payload)]
    # Under the payload's enable, `valid` would need another LUT there for its reset.
    m.d.sync += later.valid.eq(source.valid | ~source.ready)
    with m.If(source.ready):
        m.d.sync += payload.eq(source.p)
    return later
