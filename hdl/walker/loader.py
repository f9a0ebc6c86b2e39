"""Writes a table's entries, and makes sure that no walk through them can go on for ever."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import write_layout


class EntryLoader(wiring.Component):
    """Takes an entry a cycle from address 0, and then fills the rest with entries of no symbol.

    An entry of no bits must link to a lower address. So within one pass down the table a walk
    drops a bit, and it ends when the bits do.

    Members
    -------
    i : the entries, of layout ``entry`` with ``last``.
    write : to the ``Walker``.
    busy : high from the cycle after a table's first entry until all is written.
    usable : a table has been loaded, and it is not bad.
    """

    def __init__(self, entry: data.StructLayout, *, symbols: int, width: int, ans: bool) -> None:
        self._symbols, self._width, self._ans = symbols, width, ans
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout({**entry.members, "last": 1}))),
                "write": Out(write_layout(entry["base"].width, entry)),
                "busy": Out(1),
                "usable": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, word = self.i, self.write.word
        address = Signal(len(self.write.address) + 1)
        full, filling, bad = address[-1], Signal(), Signal()
        m.d.comb += [
            i.ready.eq(~filling),
            self.write.address.eq(address),
            self.write.enable.eq((i.valid | filling) & ~full),
            word.symbol.eq(i.p.symbol),
            word.base.eq(i.p.base),
            word.bits.eq(Mux(filling, 1, i.p.bits)),
            word.emit.eq(i.p.emit & ~filling),
            word.link.eq(i.p.link & ~filling),
        ]
        with m.If(self.write.enable):
            m.d.sync += address.eq(address + 1)
        with m.If(i.valid & i.ready):
            m.d.sync += [
                self.busy.eq(1),
                filling.eq(i.p.last),
                bad.eq(bad | full | self._unfit(address[:-1])),
            ]
        with m.If(filling & full):
            m.d.sync += self.usable.eq(~bad)
            m.d.sync += [state.eq(0) for state in (address, filling, bad, self.busy)]
        return m

    def _unfit(self, address: Value) -> Value:
        entry = self.i.p
        may_loop = (entry.bits == 0) & ~(entry.link & (entry.base < address))
        wrong_symbol = (entry.symbol >= self._symbols) | (entry.link & (not self._ans))
        return may_loop | (entry.bits > self._width) | (entry.emit & wrong_symbol)
