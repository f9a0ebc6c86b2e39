"""When a table or a stream may enter a decoder, so that no table changes under a stream."""

from typing import Any

from amaranth import Const, Module, Signal, Value

from .reader import CodeReader
from .window import BitWindow


def in_turn(m: Module, table: Any, i: Any, loader: Any, window: BitWindow) -> None:
    """A table waits for the streams before it, and a stream for the table."""
    in_stream = Signal()
    with m.If(i.valid & i.ready):
        m.d.sync += in_stream.eq(~i.p.last)
    _gate(m, table, loader.i, window.idle)
    _gate(m, i, window.i, in_stream | ~(loader.busy | table.valid))


def preloading(m: Module, table: Any, i: Any, reader: CodeReader) -> None:
    """A table loads into the spare one of two slots. A stream that asks for it swaps them."""
    window, entries = reader.window, reader.loader.i
    slot, queued, loaded = Signal(), Signal(), Signal()
    m.d.comb += [
        entries.p.length.eq(table.p.length),
        entries.p.symbol.eq(table.p.symbol),
        entries.p.table.eq(~slot),
        entries.p.last.eq(table.p.last),
        entries.valid.eq(table.valid & ~queued),
        table.ready.eq(entries.ready & ~queued),
        window.may_open.eq(loaded | ~window.next_table),
        reader.next_slot.eq(slot),
    ]
    _gate(m, i, window.i, Const(1))

    m.d.sync += loaded.eq(queued & ~reader.loader.busy)
    with m.If(table.valid & table.ready & table.p.last):
        m.d.sync += queued.eq(1)
    with m.If(window.waiting & window.next_table & loaded):
        m.d.sync += [slot.eq(~slot), queued.eq(0), loaded.eq(0)]


def at_any_time(m: Module, table: Any, i: Any, reader: CodeReader) -> None:
    """Tables are left to the owner, who knows which slot is free. Streams enter one by one."""
    sealed = Signal()
    with m.If(reader.window.idle):
        m.d.sync += sealed.eq(0)
    with m.If(i.valid & i.ready):
        m.d.sync += sealed.eq(i.p.last)
    _gate(m, table, reader.loader.i, Const(1))
    _gate(m, i, reader.window.i, ~sealed)


def _gate(m: Module, source: Any, sink: Any, allowed: Value) -> None:
    m.d.comb += [
        sink.payload.eq(source.payload),
        sink.valid.eq(source.valid & allowed),
        source.ready.eq(sink.ready & allowed),
    ]
