"""Any core with bytes in and bytes out, behind the link."""

from typing import Any

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import wiring

from ..errors import Error
from .engine import Engine, is_end
from .protocol import Job, Mark


class StreamEngine(Engine):
    """Gives ``core`` each request's data bytes as one stream, and replies with its output.

    Other marks inside a request are skipped, and make a job that would have succeeded end with
    ``BAD_JOB``.

    Parameters
    ----------
    core : has ``i`` of ``byte_layout()`` and ``o`` of ``byte_layout(error=True)``. It must take
        its input through ``last``, also after an error.
    job : the start mark to serve.
    """

    def __init__(self, core: wiring.Component, job: Job) -> None:
        self.core = core
        self.jobs = (job,)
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

        # A last beat that holds a byte makes two items. DONE is held here so that it cannot change.
        error = Signal(Error)
        done = Signal()
        with m.If(done):
            m.d.comb += [o.valid.eq(1), o.p.mark.eq(1)]
            m.d.comb += o.p.data.eq(Cat(error, Const(Mark.DONE >> 5)))
            m.d.sync += done.eq(~o.ready)
        with m.Else():
            m.d.comb += [
                o.valid.eq(core.o.valid & core.o.p.keep),
                o.p.data.eq(core.o.p.data),
                core.o.ready.eq(o.ready | ~core.o.p.keep),
            ]
            m.d.sync += done.eq(core.o.valid & core.o.ready & core.o.p.last)
            m.d.sync += error.eq(core.o.p.error)
            with m.If(stray_mark & (core.o.p.error == Error.NONE)):
                m.d.sync += error.eq(Error.BAD_JOB)

        plain = core.i if self.jobs == (Job.GZIP,) else core.o
        m.d.comb += [
            self.symbol.eq(plain.valid & plain.ready & plain.p.keep),
            self.stall.eq(o.valid & ~o.ready),
        ]
        return m
