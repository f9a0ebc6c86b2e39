"""The matcher behind the link."""

from typing import Any

from amaranth import Module, Mux, ResetInserter, Signal, Value

from ..errors import Error
from ..link.engine import Engine, is_end
from ..link.protocol import Job, Mark
from ..logic import register
from ..matcher import Matcher
from ..matcher.rules import DEFAULT_EFFORT
from .marks import follow_marks


class MatchEngine(Engine):
    """Replies to a request's bytes with all of their literals and matches.

    A request that opens with LEVEL starts a new stream. Any other goes on with the last one, so the
    host can encode one part of a stream before it sends the next. Other marks are skipped, and end
    the job with BAD_JOB.
    """

    jobs = (Job.MATCH,)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        marks = follow_marks(m, self.i, has_level=True)
        restart = register(m, "restart", marks.sets_level, control=True)
        core = Matcher(effort=None, flush=True)
        m.submodules.core = ResetInserter(restart)(core)
        self._request(m, core, marks.sets_level, restart)
        self._reply(m, core, marks.stray)
        m.d.comb += self.stall.eq(self.o.valid & ~self.o.ready)
        return m

    def _request(self, m: Module, core: Matcher, sets_level: Value, restart: Value) -> None:
        i = self.i
        effort = Signal(4, init=DEFAULT_EFFORT)
        m.d.comb += [
            core.effort.eq(effort),
            core.i.p.data.eq(i.p.data),
            core.i.p.keep.eq(~i.p.mark),
            core.i.p.flush.eq(i.p.mark),
            core.i.valid.eq(i.valid & (~i.p.mark | is_end(i.p)) & ~restart),
            i.ready.eq(core.i.ready & ~restart),
        ]
        with m.If(sets_level):
            m.d.sync += effort.eq(i.p.data)

    def _reply(self, m: Module, core: Matcher, stray_mark: Value) -> None:
        """A token stays on offer until the last of its items has been taken."""
        o, token = self.o, core.o.p
        sent = Signal(2)
        final = ~token.is_match | sent[1]
        m.d.comb += [
            o.valid.eq(core.o.valid),
            core.o.ready.eq(o.ready & final),
            o.p.data.eq(Mux(sent[0], token.back[:8], token.data)),
        ]
        with m.If(token.flush):
            m.d.comb += o.p.data.eq(Mark.DONE | Mux(stray_mark, Error.BAD_JOB, Error.NONE))
            m.d.comb += o.p.mark.eq(1)
        with m.Elif(token.is_match & (sent == 0)):
            m.d.comb += [o.p.data.eq(Mark.MATCH | token.back[8:]), o.p.mark.eq(1)]
        with m.If(o.valid & o.ready):
            m.d.sync += sent.eq(Mux(final, 0, sent + 1))
