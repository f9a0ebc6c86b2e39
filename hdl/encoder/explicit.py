"""The front of an encoder that is given its codes."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..streams import check_range, length_layout


class CodeLoader(wiring.Component):
    """Stands where a ``TableLoader`` would, and hands on an entry a cycle.

    Members
    -------
    i : the entries, as ``length_layout`` with ``code``: first bit lowest, and then anything.
    o, busy : as in ``TableLoader``. A table is ``bad`` only if it is too large.
    """

    def __init__(self, *, symbols: int, max_length: int, tables: int, named: bool) -> None:
        check_range("symbols", symbols, 2, 4096)
        check_range("tables", tables, 1, 16)
        self._symbols, self._max_length, self._named = symbols, max_length, named
        entry = {**length_layout(symbols, max_length, tables, named).members, "code": max_length}
        code = {**entry, "symbol": range(symbols), "bad": 1}
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout(entry))),
                "o": Out(stream.Signature(data.StructLayout(code))),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o = self.i, self.o
        number = Signal(range(self._symbols))
        full, ended = Signal(), Signal()
        unfit = full | (i.p.length > self._max_length) | (i.p.symbol >= self._symbols)
        within = Cat(i.p.length > place for place in range(self._max_length))
        free = ~o.valid | o.ready
        m.d.comb += i.ready.eq(free & ~ended)

        with m.If(free):
            m.d.sync += [
                o.valid.eq(ended | (i.valid & (i.p.length != 0) & ~unfit)),
                o.p.last.eq(ended),
                o.p.symbol.eq(i.p.symbol if self._named else number),
                o.p.length.eq(i.p.length),
                o.p.code.eq((i.p.code & within)[::-1]),
            ]
        with m.If(i.valid & i.ready):
            m.d.sync += [
                number.eq(number + 1),
                full.eq(full | (number == self._symbols - 1)),
                ended.eq(i.p.last),
                o.p.table.eq(i.p.table),
                o.p.bad.eq(o.p.bad | unfit),
                self.busy.eq(1),
            ]
        with m.If(o.p.last & o.ready):
            for state in (number, full, ended, o.valid, o.p.last, o.p.bad, self.busy):
                m.d.sync += state.eq(0)
        return m
