"""Any core with bytes in and bytes out, behind the link."""

from itertools import pairwise
from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring

from ..errors import Error
from ..link.engine import Engine, is_end, position_items
from ..link.protocol import POSITION_BYTES, Job, Mark
from ..matcher.rules import DEFAULT_EFFORT
from .marks import follow_marks


class StreamEngine(Engine):
    """Gives ``core`` each request's data bytes as one stream, and replies with its output.

    If the core fails, POSITION and three bytes come before DONE: how many bytes it had taken,
    modulo 2 ** 24, low byte first. Other marks inside a request are skipped, and turn a success
    into ``BAD_JOB``.

    Parameters
    ----------
    core : has ``i`` of ``byte_layout()`` and ``o`` of ``byte_layout(error=True)``. It must take
        its input through ``last``, also after an error.
    jobs : the start marks to serve.
    level : the core's port for that. It gets the default with each request, or a LEVEL's number.
    """

    def __init__(self, core: wiring.Component, *jobs: Job, level: Signal | None = None) -> None:
        self.core = core
        self.jobs = jobs
        self._level = level
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self.core
        i, o = self.i, self.o

        marks = follow_marks(m, i, has_level=self._level is not None)
        m.d.comb += [
            core.i.p.data.eq(i.p.data),
            core.i.p.keep.eq(~i.p.mark),
            core.i.p.last.eq(i.p.mark),
            core.i.valid.eq(i.valid & (~i.p.mark | is_end(i.p))),
            i.ready.eq(core.i.ready | ~core.i.valid),
        ]
        if self._level is not None:
            with m.If(i.valid & ~marks.started):
                m.d.sync += self._level.eq(DEFAULT_EFFORT)
            with m.If(marks.sets_level):
                m.d.sync += self._level.eq(i.p.data)

        taken = Signal(8 * POSITION_BYTES)
        with m.FSM():
            with m.State("DATA"):
                m.d.comb += [
                    o.valid.eq(core.o.valid & core.o.p.keep),
                    o.p.data.eq(core.o.p.data),
                    core.o.ready.eq(o.ready | ~core.o.p.keep),
                ]
                with m.If(core.i.valid & core.i.ready & ~i.p.mark):
                    m.d.sync += taken.eq(taken + 1)
                with m.If(i.valid & ~marks.started):
                    m.d.sync += taken.eq(0)

                error = Signal(Error)
                failed = core.o.p.error != Error.NONE
                m.d.sync += error.eq(Mux(marks.stray & ~failed, Error.BAD_JOB, core.o.p.error))
                with m.If(core.o.valid & core.o.ready & core.o.p.last):
                    with m.If(failed):
                        m.next = "POSITION_0"
                    with m.Else():
                        m.next = "DONE"

            ending = [*position_items(taken), (Mark.DONE | error.as_value(), 1)]
            states = [*(f"POSITION_{n}" for n in range(len(ending) - 1)), "DONE", "DATA"]
            for (state, then), (value, is_mark) in zip(pairwise(states), ending, strict=True):
                with m.State(state):
                    m.d.comb += [o.valid.eq(1), o.p.mark.eq(is_mark), o.p.data.eq(value)]
                    with m.If(o.ready):
                        m.next = then

        plain = core.i if Job.GZIP in self.jobs else core.o
        m.d.comb += [
            self.symbol.eq(plain.valid & plain.ready & plain.p.keep),
            self.stall.eq(o.valid & ~o.ready),
        ]
        return m
