"""The engine for where there is no compiler: engine.cpp's loop, around Amaranth's simulator."""

from array import array
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from amaranth.sim import Simulator

from .engine import Channel, Log, Stop, garbage_seed
from .harness import Harness

HALF_CYCLE = 5e-9


class InterpretedModel:
    """The ``Model`` that Amaranth's simulator runs."""

    def __init__(self, harness: Harness) -> None:
        self.pins = harness.pins
        self._harness = harness

    def start(
        self, channels: Sequence[Channel], seed: int, vcd: Path | None
    ) -> "InterpretedEngine":
        return InterpretedEngine(self._harness, channels, seed, vcd)


@dataclass
class _Port:
    rules: Channel
    size: int
    lasts: int
    queue: deque[tuple[int, int]] = field(default_factory=deque)  # (after, payload)
    held: int | None = None  # a beat that is on offer and has not been taken
    since: int = 0
    log: list[tuple[int, int, int]] = field(default_factory=list)


class InterpretedEngine:
    """The ``Engine`` that Amaranth's simulator runs, one cycle at a time."""

    def __init__(
        self, harness: Harness, channels: Sequence[Channel], seed: int, vcd: Path | None
    ) -> None:
        self.cycle = -1  # the reset
        self.quiet = 0
        self._signals = harness.signals
        self._ports = [_Port(c, harness.pins[c.payload].size, c.lasts) for c in channels]
        self._accepted = 0
        self._owed = sum(channel.lasts for channel in channels)
        self._broken: int | None = None
        self._driven: dict[str, int] = {}
        self._wanted = {name: pin.init for name, pin in harness.pins.items() if pin.is_input}
        self.set("seed", garbage_seed(seed))

        self._simulator = Simulator(harness.fragment)
        self._simulator.add_testbench(self._testbench)
        self._files = ExitStack()
        if vcd:
            self._files.enter_context(self._simulator.write_vcd(str(vcd)))
        self._step()

    async def _testbench(self, context: Any) -> None:
        while True:
            if self.cycle >= 0:
                for port in self._ports:
                    self._drive(port)
            for name, value in self._wanted.items():
                if self._driven.get(name) != value:
                    context.set(self._signals[name], value)
            self._driven |= self._wanted
            self._wanted.clear()
            if self.cycle >= 0:
                self.quiet += 1
                for index, port in enumerate(self._ports):
                    if not self._sample(context, port) and self._broken is None:
                        self._broken = index
            await context.delay(HALF_CYCLE)
            context.set(self._signals["clk"], 1)
            self.cycle += 1
            await context.delay(HALF_CYCLE)
            context.set(self._signals["clk"], 0)

    def _step(self) -> None:
        cycle = self.cycle
        while self.cycle == cycle:
            self._simulator.advance()

    def _drive(self, port: _Port) -> None:
        rules = port.rules
        if rules.valid is None or rules.ready is None:
            return
        may = bool(rules.willing[self.cycle % len(rules.willing)])
        if not rules.is_input:
            self.set(rules.ready, may)
        elif port.held is None:
            offer = may and bool(port.queue) and port.queue[0][0] <= self._accepted
            self.set(rules.valid, offer)
            self.set(rules.payload, port.queue[0][1] if offer else rules.filler[self.cycle % 2])

    def _sample(self, context: Any, port: _Port) -> bool:
        """Returns False if an output broke the stream rules."""
        rules = port.rules
        if rules.valid is not None and not context.get(self._signals[rules.valid]):
            return port.held is None
        payload = context.get(self._signals[rules.payload])
        if port.held is None:
            port.since = self.cycle
        elif payload != port.held:
            return False
        if rules.ready is not None and not context.get(self._signals[rules.ready]):
            port.held = payload
            return True
        port.log.append((payload, port.since, self.cycle))
        if rules.valid is None:
            return True
        port.held = None
        self.quiet = 0
        if rules.is_input:
            port.queue.popleft()
            self._accepted += rules.ordered
            self._owed -= rules.ordered
        elif port.lasts and payload >> rules.last_bit & 1:
            port.lasts -= 1
            self._owed -= 1
        return True

    def set(self, pin: str, value: int) -> None:
        self._wanted[pin] = int(value)

    def push(self, channel: int, payloads: bytes, after: int = 0) -> None:
        port = self._ports[channel]
        for start in range(0, len(payloads), port.size):
            port.queue.append(
                (after, int.from_bytes(payloads[start : start + port.size], "little"))
            )
            self._owed += port.rules.ordered

    def run(self, until: int, linger: int, patience: int) -> int:
        while True:
            if self.quiet >= (patience if self._owed else linger):
                return Stop.STUCK if self._owed else Stop.DONE
            if self.cycle >= until:
                return Stop.LIMIT
            self._step()
            if self._broken is not None:
                self.cycle -= 1
                return Stop.RULE + self._broken

    def take(self, channel: int) -> Log:
        port = self._ports[channel]
        log, port.log = port.log, []
        return Log(
            b"".join(payload.to_bytes(port.size, "little") for payload, _, _ in log),
            array("q", (offered for _, offered, _ in log)),
            array("q", (cycle for _, _, cycle in log)),
        )

    def close(self) -> None:
        self._files.close()
