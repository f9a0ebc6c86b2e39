"""Reading a core's inner signals in simulation, from outside: the core itself gains no logic."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from amaranth import Cat, Elaboratable, Module, Signal, Value
from amaranth.hdl import Fragment
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import Out

from ..simulators.hostile import HostileMemories

_COUNTER_BITS = 40


class ProbeError(AssertionError):
    """A probe no longer fits its core: a signal has gone, or does not mean what it did."""


class Part:
    """An elaborated module. Its attributes are its submodules, its ports and what it drives.

    Amaranth cannot name the signals of ``a, b = Signal(), Signal()``. A component lists those that
    a probe needs in its ``probe_points``.
    """

    def __init__(self, fragment: Fragment, path: str) -> None:
        self._fragment, self._path = fragment, path
        self.component = fragment.origins[0]

    def __getattr__(self, name: str) -> Any:
        if found := self.parts(name):
            return found[0]
        if name in self.component.signature.members:
            return getattr(self.component, name)
        if name in getattr(self.component, "probe_points", ()):
            return self.component.probe_points[name]
        signal, *others = self.signals(name)
        if others:
            raise ProbeError(f"{self._path} has several signals named {name}")
        return signal

    def parts(self, pattern: str) -> list["Part"]:
        """The submodules whose names match, in the order in which they were added."""
        return [
            Part(fragment, f"{self._path}.{name}")
            for fragment, name, _ in self._fragment.subfragments
            if re.fullmatch(pattern, name or "")
        ]

    def signals(self, pattern: str) -> list[Signal]:
        """The signals that it drives and whose names match. There must be one."""
        found = {
            id(signal): signal
            for statements in self._fragment.statements.values()
            for statement in statements
            for signal in statement._lhs_signals()
            if re.fullmatch(pattern, signal.name)
        }
        if not found:
            raise ProbeError(f"{self._path} has no signal named {pattern}")
        return list(found.values())


@dataclass(frozen=True)
class Probe:
    """What to read in each cycle.

    ``work`` is the number of symbols that pass the stage that sets the core's pace. Each lane that
    has none is lost to the first of ``causes`` whose condition holds. The last must always hold.
    """

    work: Value
    causes: Mapping[str, Any]
    signals: Mapping[str, Any] = field(default_factory=dict)


class Probed(Elaboratable):
    """``core``, with all its ports and attributes, and two more outputs.

    ``attach`` gets a module for any logic of its own, and the core as a ``Part``.

    Members
    -------
    sample : the probe's ``signals`` and ``work``, and ``cause``, an index into ``causes``.
    tally : a beat after each last beat of ``o``. It has the ``work``, and the lanes lost to each
        cause, since ``i`` was first valid.
    """

    def __init__(self, core: wiring.Component, attach: Callable[[Module, Part], Probe]) -> None:
        self.core = core
        self.lanes = getattr(core, "lanes", 1)
        # The signals exist only once the core is elaborated, and the ports' shapes depend on them.
        self._memories = HostileMemories()
        self._module = m = Module()
        m.submodules.core = fragment = Fragment.get(core, self._memories)
        self.inside = Part(fragment, type(core).__name__)
        probe = attach(m, self.inside)
        self.causes = list(probe.causes)

        cause = Signal(range(len(self.causes)))
        for index, holds in reversed(list(enumerate(probe.causes.values()))):
            with m.If(holds):
                m.d.comb += cause.eq(index)
        values = {**probe.signals, "work": probe.work, "cause": cause}
        self.sample = Signal(data.StructLayout({name: v.shape() for name, v in values.items()}))
        m.d.comb += self.sample.eq(Cat(values.values()))
        self.tally = self._count(m, probe.work, cause)
        more = {"sample": Out(self.sample.shape()), "tally": Out(self.tally.signature)}
        self.signature = wiring.Signature({**core.signature.members, **more})

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__dict__.get("core"), name)

    def _count(self, m: Module, work: Value, cause: Value) -> stream.Interface:
        counts = {name: Signal(_COUNTER_BITS, name=name) for name in ("work", *self.causes)}
        layout = data.StructLayout({**dict.fromkeys(counts, _COUNTER_BITS), "last": 1})
        tally = stream.Signature(layout, always_ready=True).create()
        begun = Signal()
        with m.If(begun | self.i.valid):
            m.d.sync += [begun.eq(1), counts["work"].eq(counts["work"] + work)]
            for index, name in enumerate(self.causes):
                with m.If(cause == index):
                    m.d.sync += counts[name].eq(counts[name] + self.lanes - work)
        m.d.sync += tally.valid.eq(self.o.valid & self.o.ready & self.o.p.last)
        m.d.comb += tally.payload.eq(Cat(*counts.values(), 1))
        return tally

    def elaborate(self, platform: HostileMemories) -> Module:
        self._module.d.comb += self._memories.seed.eq(platform.seed)
        return self._module
