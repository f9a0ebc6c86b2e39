"""Keeps tables and data in the order of their acceptance, though data is delayed on its way in."""

from typing import Any

from amaranth import Module, Signal, Value

from .stages import gated, registered


def in_order(
    m: Module, table: Any, data: Any, *, holding: Value, core_ready: Value, whole_packets: bool
) -> tuple[Any, Any]:
    """``table`` and ``data``, each held up while the other has its turn.

    A table stops new data at once, and enters when nothing is ``holding`` earlier data back from
    the core. Data goes on when ``core_ready`` shows that the core is done with the table. With
    ``whole_packets`` a table stops only the start of a packet.
    """
    data_turn, table_turn, in_packet = Signal(), Signal(), Signal()
    drained = ~holding & ~in_packet
    m.d.sync += [
        data_turn.eq(~table.valid & (data_turn | (drained & core_ready))),
        table_turn.eq(~data_turn & drained),
    ]
    if whole_packets:
        with m.If(data.valid & data.ready):
            m.d.sync += in_packet.eq(~data.p.last)
    return (
        registered(m, gated(m, table, table_turn, "admitted_table"), "entry"),
        gated(m, data, in_packet | (data_turn & ~table.valid), "admitted"),
    )
