"""Two banks for each table, so that the next table loads while the current one codes."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class Banks(wiring.Component):
    """Says which bank of a slot to read and which to fill, and swaps them when a beat asks.

    A beat's codes are read as it is accepted, so a bank is free from the cycle after a swap.

    Members
    -------
    filled_slot : the slot of the table that is loading or waiting.
    spare : the bank of that slot that no beat reads.
    filled : all of the table is in it. It must stay high until ``released``, and then fall.
    released : high in the cycle after the swap. The next table may begin.
    slot, next_table : those of the beat that is offered.
    bank : the bank that holds its codes.
    may_pass : it has no table to wait for.
    accepted : it is taken in this cycle.
    """

    def __init__(self, tables: int) -> None:
        super().__init__(
            {
                "filled_slot": In(range(tables)),
                "spare": Out(1),
                "filled": In(1),
                "released": Out(1),
                "slot": In(range(tables)),
                "next_table": In(1),
                "bank": Out(1),
                "may_pass": Out(1),
                "accepted": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        in_use = Signal(2 ** len(self.slot))
        waiting = Signal()
        renewed = self.next_table & (self.slot == self.filled_slot)
        swap = self.accepted & self.next_table
        m.d.comb += [
            self.spare.eq(~in_use.bit_select(self.filled_slot, 1)),
            self.bank.eq(in_use.bit_select(self.slot, 1) ^ renewed),
            self.may_pass.eq(waiting | ~self.next_table),
        ]
        m.d.sync += [
            in_use.eq(in_use ^ (swap << self.filled_slot)),
            waiting.eq(self.filled & ~swap & ~self.released),
            self.released.eq(swap),
        ]
        return m
