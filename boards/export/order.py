"""Keeps tables and data in the order of their acceptance, though data is delayed on its way in.

A table is hidden from the core until the data that came before it has arrived there. Later data
enters only when the core, which by then sees the table, is ready. So the core decides as it would
with no delay, and nothing here needs to know its rules.
"""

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


def _show_table(m: Module, table: Any, data_ahead: Value) -> tuple[Any, Value]:
    """The table as the core sees it, and whether no table is hidden."""
    shown = Signal()
    with m.If(table.valid & ~data_ahead):
        m.d.sync += shown.eq(1)
    with m.If(table.valid & table.ready & table.p.last):
        m.d.sync += shown.eq(0)
    return gated(m, table, shown, "shown_table"), shown | ~table.valid


def between_beats(m: Module, table: Any, data: Any, core: Any, holding: Value) -> tuple[Any, Any]:
    """``table`` and ``data``, gated for a ``core`` input that takes a table at any beat."""
    table, none_hidden = _show_table(m, table, holding)
    return table, gated(m, data, none_hidden & core.ready, "admitted")


def between_packets(m: Module, table: Any, data: Any, core: Any) -> tuple[Any, Any]:
    """The same where only a packet's start has a place in the order. One is let in at a time."""
    entering = Signal()  # until its last beat has been accepted
    unseen = Signal()  # until its first word has reached the core
    on_its_way = Signal()  # until its last word has
    table, none_hidden = _show_table(m, table, unseen)

    with m.If(data.valid & data.ready & data.p.last):
        m.d.sync += entering.eq(0)
    with m.If(core.valid & core.ready):
        m.d.sync += [unseen.eq(0), on_its_way.eq(~core.p.last)]
    with m.If(data.valid & ~on_its_way & none_hidden & core.ready):
        m.d.sync += [entering.eq(1), unseen.eq(1), on_its_way.eq(1)]
    return table, gated(m, data, entering, "admitted")
