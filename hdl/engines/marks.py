"""The marks in a request that is otherwise plain bytes."""

from typing import Any, NamedTuple

from amaranth import Module, Signal, Value

from ..link.engine import is_end, is_level


class Marks(NamedTuple):
    started: Value  # the start mark has been taken, and END has not
    sets_level: Value  # LEVEL is being taken, as the request's first item
    stray: Value  # the latest request had any other mark


def follow_marks(m: Module, i: Any, *, has_level: bool) -> Marks:
    """Watch the items that an engine takes from ``i``. Without ``has_level``, LEVEL is stray."""
    started, opening, sets_level, stray = Signal(), Signal(), Signal(), Signal()
    with m.If(i.valid & i.ready):
        m.d.sync += [started.eq(~is_end(i.p)), opening.eq(~started & has_level)]
        with m.If(opening & is_level(i.p)):
            m.d.comb += sets_level.eq(1)
        with m.Elif(i.p.mark & ~is_end(i.p)):
            m.d.sync += stray.eq(started)
    return Marks(started, sets_level, stray)
