"""The sum of count times length, with no multiplier."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import register


class CostAdder(wiring.Component):
    """Each level of the tree costs one bit for every count whose code reaches it.

    So this keeps the total of the counts that have no length yet, and adds it once a level.
    Commands come one at a time, and show in ``cost`` two cycles later.

    Members
    -------
    clear : begin a table. It shows in the next cycle.
    enter, entering : add a count to the total.
    leave, leaving : take one out, because its code ends at this level.
    deeper : go down a level.
    """

    def __init__(self, *, symbols: int, count_bits: int, cost_bits: int) -> None:
        self._heaviest = symbols * (2**count_bits - 1)
        super().__init__(
            {
                "clear": In(1),
                "enter": In(1),
                "entering": In(count_bits),
                "leave": In(1),
                "leaving": In(count_bits),
                "deeper": In(1),
                "cost": Out(cost_bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        change = register(m, "change", self.enter | self.leave, control=True)
        subtract = register(m, "subtract", self.leave)
        count = register(m, "count", Mux(self.leave, ~self.leaving, self.entering))
        deeper = register(m, "deeper", self.deeper, control=True)

        total = Signal(range(self._heaviest + 1))
        with m.If(change):
            # An extra low place brings the carry in, which completes the negation.
            addend = Cat(subtract, count, subtract).as_signed()
            m.d.sync += total.eq((Cat(1, total) + addend)[1:])
        with m.If(deeper):
            m.d.sync += self.cost.eq(self.cost + total)
        with m.If(self.clear):
            m.d.sync += [total.eq(0), self.cost.eq(0)]
        return m
