"""Any core with bytes in and bytes out, behind the link."""

from itertools import pairwise
from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring

from ..errors import Error
from ..link.engine import Engine, is_end, is_level, position_items
from ..link.protocol import POSITION_BYTES, Job, Mark
from ..matcher.rules import DEFAULT_EFFORT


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

        started, stray_mark = Signal(), Signal()
        m.d.comb += [
            core.i.p.data.eq(i.p.data),
            core.i.p.keep.eq(~i.p.mark),
            core.i.p.last.eq(i.p.mark),
            core.i.valid.eq(i.valid & (~i.p.mark | is_end(i.p))),
            i.ready.eq(core.i.ready | ~core.i.valid),
        ]
        with m.If(i.valid & i.ready & i.p.mark):
            m.d.sync += started.eq(~is_end(i.p))
            with m.If(~is_end(i.p)):
                m.d.sync += stray_mark.eq(started)
        if self._level is not None:
            self._set_level(m, self._level, started, stray_mark)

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
                with m.If(i.valid & ~started):
                    m.d.sync += taken.eq(0)

                error = Signal(Error)
                failed = core.o.p.error != Error.NONE
                m.d.sync += error.eq(Mux(stray_mark & ~failed, Error.BAD_JOB, core.o.p.error))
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

    def _set_level(self, m: Module, level: Signal, started: Signal, stray_mark: Signal) -> None:
        """LEVEL counts only as a request's first item."""
        opening = Signal()
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += opening.eq(~started)
            with m.If(~started):
                m.d.sync += level.eq(DEFAULT_EFFORT)
            with m.Elif(opening & is_level(self.i.p)):
                m.d.sync += [level.eq(self.i.p.data), stray_mark.eq(0)]
