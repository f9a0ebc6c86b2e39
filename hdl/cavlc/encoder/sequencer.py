"""Summaries in, and a cycle for each code that they call for."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...logic import tabulate
from .gatherer import SLOT_BITS, SUMMARY

# At most one is set. The head is a block's coeff_token with its signs, or a field.
TASK = data.StructLayout({"head": 1, "level": 1, "zeros": 1, "run": 1, "finish": 1})


class Sequencer(wiring.Component):
    """Holds a summary on ``i`` until its tasks are done.

    Members
    -------
    enable : ``task`` is taken.
    task, address : what to code for the summary, and where its item is.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(SUMMARY)),
                "enable": In(1),
                "task": Out(TASK),
                "address": Out(4 + SLOT_BITS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        summary, task = self.i.p, self.task
        level, zeros, run, finish, begun = (
            Signal(name=name) for name in ("level", "zeros", "run", "finish", "begun")
        )
        item, slot = Signal(4), Signal(SLOT_BITS)
        head = self.i.valid & ~begun
        more_levels = Mux(head, summary.has_levels, level & (item != summary.total[:4]))
        zeros_next = (head | level) & ~more_levels & summary.has_zeros
        more_runs = (zeros & summary.has_runs) | (run & (item != summary.last_run))
        more = more_levels | zeros_next | more_runs
        finish_next = self.i.valid & ~finish & ~more & summary.last
        done = self.i.valid & ~more & ~finish_next
        m.d.comb += [
            task.eq(Cat(head, level, zeros, run, finish)),
            self.address.eq(Cat(Mux(begun, item, 1), slot)),
            self.i.ready.eq(self.enable & done),
        ]
        with m.If(self.enable):
            after_ones = tabulate(summary.ones, lambda ones: ones + 1)
            following = tabulate(item, lambda n: (n + 1) % 16)
            m.d.sync += [
                Cat(level, zeros, run).eq(Cat(more_levels, zeros_next, more_runs)),
                finish.eq(finish_next),
                begun.eq(more | finish_next),
                item.eq(Mux(begun, Mux(zeros, 2, following), after_ones)),
            ]
            with m.If(done):
                m.d.sync += slot.eq(tabulate(slot, lambda n: (n + 1) % 2**SLOT_BITS))
        return m
