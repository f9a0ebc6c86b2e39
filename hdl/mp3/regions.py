"""What the two directions share: pairs of values, and the regions that give each its table."""

from collections.abc import Callable
from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..logic import register, select, tabulate
from .tables import QUADS, TABLES, Table

SIZE_BITS = 14
REGIONS = 4
# A region has `codes` pairs, or as many quadruples if that is what its table is for.
REGION = data.StructLayout({"codes": 10, "table": 6})
PLAN = data.ArrayLayout(REGION, REGIONS)

VALUE = data.StructLayout({"size": SIZE_BITS, "negative": 1})
# Two values, or none on the last beat. A quadruple is two beats.
PAIR = {"value": data.ArrayLayout(VALUE, 2), "last": 1}


class Regions(wiring.Component):
    """Steps through a granule's codes. It takes two cycles to enter a region.

    Members
    -------
    plan : the regions. It must stand while ``restart`` is low.
    step : the current code is done with. Only while ``open``.
    open : there is a current code, and the outputs below describe its table.
    ended : no code is left.
    quads, silent, linbits : it is for quadruples; it is table 0, or none; as in ``Table``.
    """

    def __init__(self) -> None:
        inputs = {"plan": In(PLAN), "restart": In(1), "step": In(1)}
        outputs = {"open": 1, "ended": 1, "quads": 1, "silent": 1, "linbits": 4}
        super().__init__(inputs | {name: Out(width) for name, width in outputs.items()})
        self._region = Signal(REGION, name="region", reset_less=True)

    def of_table(self, m: Module, name: str, fact: Callable[[Table], int]) -> Value:
        """A register with that fact of the current table."""
        facts = tabulate(self._region.table, lambda number: fact(TABLES.get(number, TABLES[0])))
        return register(m, name, facts)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        region, number, entering = self._region, Signal(range(REGIONS + 1)), Signal()
        m.d.comb += [
            self.quads.eq(self.of_table(m, "quads", lambda table: table.code >= QUADS)),
            self.silent.eq(self.of_table(m, "silent", lambda table: not table.code)),
            self.linbits.eq(self.of_table(m, "linbits", lambda table: table.linbits)),
        ]
        with m.If(self.restart):
            m.d.sync += [number.eq(0), entering.eq(0), self.open.eq(0), self.ended.eq(0)]
        with m.Elif(self.open):
            with m.If(self.step):
                m.d.sync += [region.codes.eq(region.codes - 1), self.open.eq(region.codes != 1)]
        with m.Elif(entering):
            m.d.sync += [entering.eq(0), self.open.eq(region.codes != 0)]
        with m.Elif(number == REGIONS):
            m.d.sync += self.ended.eq(1)
        with m.Else():
            chosen = select(number[:-1], [each.as_value() for each in self.plan])
            m.d.sync += [region.eq(chosen), number.eq(number + 1), entering.eq(1)]
        return m
