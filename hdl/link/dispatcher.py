"""Hands each request to the engine that serves its job."""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .engine import ITEM, Engine, is_done, is_end, is_mark


class Dispatcher(wiring.Component):
    """Connects one engine at a time, until both its request and its reply have ended.

    ``fallback`` gets every request that none of ``engines`` serves. A job starts one cycle after
    its mark is offered; after that, items pass straight through.

    Members
    -------
    running : one bit for each of ``engines``, high during its jobs.
    fault : the last job ended in an error.
    """

    def __init__(self, engines: Sequence[Engine], fallback: Engine) -> None:
        jobs = [job for engine in (*engines, fallback) for job in engine.jobs]
        if len(set(jobs)) != len(jobs):
            raise ValueError("two engines serve the same job")
        self._engines = [*engines, fallback]
        super().__init__(
            {
                "i": In(stream.Signature(ITEM)),
                "o": Out(stream.Signature(ITEM)),
                "running": Out(len(engines)),
                "fault": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        engines = self._engines
        # One bit an engine.
        requesting = Signal(len(engines))
        replying = Signal(len(engines))
        m.d.comb += self.running.eq(requesting | replying)

        for n, engine in enumerate(engines):
            m.submodules[f"engine{n}"] = engine
            m.d.comb += [
                engine.i.payload.eq(self._shown(n, requesting, platform)),
                engine.i.valid.eq(self.i.valid & requesting[n]),
                engine.o.ready.eq(self.o.ready & replying[n]),
            ]
        replies = (Mux(replying[n], Value.cast(e.o.payload), 0) for n, e in enumerate(engines))
        m.d.comb += [
            self.i.ready.eq((requesting & Cat(engine.i.ready for engine in engines)).any()),
            self.o.valid.eq((replying & Cat(engine.o.valid for engine in engines)).any()),
            self.o.payload.eq(reduce(or_, replies)),
        ]

        with m.If(self.i.valid & self.i.ready & is_end(self.i.payload)):
            m.d.sync += requesting.eq(0)
        with m.If(self.o.valid & self.o.ready & is_done(self.o.payload)):
            m.d.sync += [replying.eq(0), self.fault.eq(self.o.payload.data[:5].any())]
        with m.If(self.i.valid & ~requesting.any() & ~replying.any()):
            served = Cat(
                Cat(is_mark(self.i.payload, job) for job in engine.jobs).any()
                for engine in engines[:-1]
            )
            chosen = Cat(served, ~served.any())
            m.d.sync += [requesting.eq(chosen), replying.eq(chosen)]
        return m

    def _shown(self, n: int, requesting: Value, platform: Any) -> Any:
        """The payload at engine ``n``. During another's request it is not valid, and so free.

        On a chip, sharing it is cheapest. A platform that ``rests_idle_engines`` holds it still.
        """
        if getattr(platform, "rests_idle_engines", False):
            return Mux(requesting & ~(1 << n), 0, self.i.payload)
        return self.i.payload
