"""Drive any component with stream ports from a script, and record every transfer."""

import random
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from amaranth.lib import data, wiring

from ..simulators.choice import choose_tools
from ..simulators.compiled import CompiledModel, compile_model
from ..simulators.engine import Channel, Engine, Model, Stop
from ..simulators.harness import Harness, stream_ports
from ..simulators.interpreted import InterpretedModel
from .beats import Beats, Transfers, from_buffer, packed, to_buffer

Step = tuple[str, Beats] | Mapping[str, Beats] | int
NEVER = 1 << 62


class Hang(AssertionError):
    """The design stopped moving, or did not finish within the cycle limit."""

    run: "Run"


class StreamRuleError(AssertionError):
    """An output dropped ``valid`` or changed its payload before ``ready``."""

    run: "Run"


@dataclass(frozen=True)
class Run:
    """The transfers of each port, by name."""

    ports: dict[str, Transfers]
    cycles: int  # from reset through the final transfer

    def __getitem__(self, name: str) -> Transfers:
        return self.ports[name]


def _willing(rng: random.Random, stall: float) -> bytes:
    """A pattern that stalls for about that share of cycles, singly and in bursts."""
    if not 0 <= stall < 1:
        raise ValueError(f"stall must be at least 0 and under 1, not {stall!r}")
    pattern = bytearray(b"\1")
    while stall and len(pattern) < 4000:
        burst = rng.randint(2, 40) if rng.random() < 0.05 else 1
        pattern += bytes([rng.random() >= stall]) * burst
    return bytes(pattern)


class Simulator:
    """``design``, elaborated and compiled once for any number of runs.

    ``engine`` is "verilator" or "amaranth"; the two agree cycle for cycle. The default is Verilator
    wherever it can work.
    """

    def __init__(self, design: wiring.Component, engine: str | None = None) -> None:
        self.design = design
        self._tools = choose_tools(engine)
        self._harness = Harness(design)
        self._ports = stream_ports(design)
        self._inputs = {
            name for name in self._ports if self._harness.pins[f"{name}__valid"].is_input
        }
        self._models: dict[bool, Model] = {}

    def _model(self, trace: bool) -> Model:
        if trace not in self._models:
            self._models[trace] = (
                CompiledModel(compile_model(self._tools, self._harness, trace=trace))
                if self._tools
                else InterpretedModel(self._harness)
            )
        return self._models[trace]

    def run(
        self,
        script: Sequence[Step],
        *,
        lasts: int | Mapping[str, int] = 1,
        stall: float | Mapping[str, float] = 0.0,
        seed: int = 0,
        alongside: Mapping[str, Beats] | None = None,
        pins: Mapping[str, int] | None = None,
        watch: Sequence[str] = (),
        linger: int = 32,
        patience: int = 50_000,
        max_cycles: int | None = None,
        vcd: str | Path | None = None,
    ) -> Run:
        """Reset the design and run ``script`` to its end.

        A step is ``(port, beats)``, or a mapping that feeds several ports at once. It starts when
        the one before has been accepted. A number is a rest until nothing has moved for that many
        cycles. ``alongside`` feeds other ports from the start, and need not be used up. ``pins``
        sets plain inputs, and ``watch`` samples plain outputs in every cycle.

        The run ends once the script is accepted, each output has given ``lasts`` last beats, and
        nothing has moved for ``linger`` cycles. It raises ``Hang`` if nothing moves for
        ``patience`` cycles before that, or after ``max_cycles`` (200,000 and 100 a beat).

        Each port stalls at random for about the share ``stall`` of the cycles. ``seed`` picks the
        stalls, and the garbage in the RAMs and on idle inputs.
        """
        steps = [step if isinstance(step, Mapping | int) else dict([step]) for step in script]
        alongside = alongside or {}
        self._check_streams(steps, alongside, lasts, stall)
        self._check_pins(pins or {}, watch)
        channels = {
            name: self._channel(name, lasts, stall, seed, ordered=name not in alongside)
            for name in self._ports
        } | {name: Channel(name) for name in watch}

        if vcd is not None:
            Path(vcd).write_bytes(b"")  # Verilator would not say that it cannot
        model = self._model(trace=vcd is not None)
        with closing(model.start([*channels.values()], seed, Path(vcd) if vcd else None)) as engine:
            for name, value in (pins or {}).items():
                engine.set(name, value)
            self._push(engine, alongside, after=0)
            stop = self._play(engine, steps, max(linger, 1), patience, max_cycles)
            run = self._collect(engine, channels)
            if stop != Stop.DONE:
                raise self._failure(stop, engine, run)
        return run

    def _check_streams(self, steps: list[Any], alongside: Any, lasts: Any, stall: Any) -> None:
        scripted = {name for step in steps if not isinstance(step, int) for name in step}
        if unknown := (scripted | set(alongside)) - self._inputs:
            raise ValueError(f"the design has no input stream named {min(unknown)!r}")
        if both := scripted & set(alongside):
            raise ValueError(f"{min(both)!r} is both in the script and alongside it")
        for option in (lasts, stall):
            if isinstance(option, Mapping) and (unknown := set(option) - set(self._ports)):
                raise ValueError(f"the design has no stream named {min(unknown)!r}")

    def _check_pins(self, pins: Mapping[str, int], watch: Sequence[str]) -> None:
        plain = {n: pin for n, pin in self._harness.pins.items() if hasattr(self.design, n)}
        if unknown := set(pins) - {name for name, pin in plain.items() if pin.is_input}:
            raise ValueError(f"the design has no plain input named {min(unknown)!r}")
        if unknown := set(watch) - set(plain):
            raise ValueError(f"the design has no plain port named {min(unknown)!r}")

    def _channel(self, name: str, lasts: Any, stall: Any, seed: int, ordered: bool) -> Channel:
        rng = random.Random(f"{seed} {name}")
        shape = self._ports[name].payload.shape()
        is_input = name in self._inputs
        owed = 0 if is_input else lasts.get(name, 0) if isinstance(lasts, Mapping) else lasts
        if owed and not (isinstance(shape, data.StructLayout) and "last" in shape.members):
            raise ValueError(f"{name!r} has no field 'last': give lasts=0, and linger instead")
        ones = (1 << self._harness.pins[f"{name}__payload"].width) - 1
        garbage = rng.randint(0, ones)
        if getattr(self._ports[name].signature, "always_ready", False) and not is_input:
            stall = 0
        return Channel(
            f"{name}__payload",
            f"{name}__valid",
            f"{name}__ready",
            is_input=is_input,
            willing=_willing(rng, stall.get(name, 0) if isinstance(stall, Mapping) else stall),
            ordered=ordered,
            filler=(garbage, garbage ^ ones),
            last_bit=shape["last"].offset if owed else -1,
            lasts=owed,
        )

    def _play(
        self, engine: Engine, steps: list[Any], linger: int, patience: int, max_cycles: int | None
    ) -> int:
        queued = rested = 0

        def limit() -> int:
            return 200_000 + 100 * queued + 2 * rested if max_cycles is None else max_cycles

        for step in steps:
            if not isinstance(step, int):
                queued += self._push(engine, step, after=queued)
                continue
            rested += step
            # The quiet of an earlier rest must not count towards this one.
            stop = engine.run(engine.cycle + step, NEVER, NEVER)
            if stop < Stop.RULE:
                stop = engine.run(limit(), step, step)
            if stop not in (Stop.DONE, Stop.STUCK):
                return stop
        return engine.run(limit(), linger, engine.quiet + patience)

    def _push(self, engine: Engine, step: Mapping[str, Beats], after: int) -> int:
        count = 0
        for name, beats in step.items():
            payloads = packed(self._ports[name], beats)
            size = self._harness.pins[f"{name}__payload"].size
            engine.push(list(self._ports).index(name), to_buffer(payloads, size), after)
            count += len(payloads)
        return count

    def _collect(self, engine: Engine, channels: dict[str, Channel]) -> Run:
        ports = {}
        for index, (name, channel) in enumerate(channels.items()):
            log = engine.take(index)
            value = self._ports[name].payload if name in self._ports else getattr(self.design, name)
            payloads = from_buffer(log.payloads, self._harness.pins[channel.payload].size)
            ports[name] = Transfers(
                value.shape(), payloads, np.asarray(log.offered), np.asarray(log.cycles)
            )
        ends = [int(ports[name].cycles[-1]) + 1 for name in self._ports if len(ports[name])]
        return Run(ports, max(ends, default=0))

    def _failure(self, stop: int, engine: Engine, run: Run) -> AssertionError:
        moved = ", ".join(f"{name} {len(run[name])}" for name in self._ports)
        failure: Hang | StreamRuleError
        if stop >= Stop.RULE:
            name = list(self._ports)[stop - Stop.RULE]
            failure = StreamRuleError(
                f"{name!r} withdrew or changed a beat in cycle {engine.cycle}"
            )
        elif stop == Stop.STUCK:
            failure = Hang(f"nothing has moved since cycle {run.cycles}; beats so far: {moved}")
        else:
            failure = Hang(f"not finished after {engine.cycle} cycles; beats so far: {moved}")
        failure.run = run
        return failure


def simulate(
    design: wiring.Component, script: Sequence[Step], *, engine: str | None = None, **options: Any
) -> Run:
    """One run of ``design``. The ``options`` are those of ``Simulator.run``."""
    return Simulator(design, engine).run(script, **options)
