"""The virtual board: the design that gets built, behind the same transport as a real port."""

import errno
import math
import random
from collections import deque
from pathlib import Path

from icehuff.boards.images import configure

from ..simulators.engine import Channel, garbage_seed
from .rig import Rig, image_rig
from .transport import BITS_A_BYTE, Transport
from .wire import RATE_BITS, Damage, Wire

TO_BOARD, TO_HOST = 0, 1
CHANNELS = (
    Channel("i__payload", "i__valid", "i__ready", is_input=True, ordered=False),
    Channel("o__payload", "o__valid", "o__ready"),
)

SLICE = 8192  # cycles that the board runs before the host has a look
PAUSE = 400  # cycles of silence that end a slice early; longer than the gap between two frames
IDLE = 150_000  # no engine works this long in silence, so after it the clock can jump ahead


class VirtualBoard(Transport):
    """A simulated board, with a clock that moves only while the host waits for it.

    Args:
        image: the name of an image, or a ``Rig`` for a design of your own.
        board: the board whose clock and buffer sizes the image gets.
        uart: go through the UART pins bit by bit, rather than attach at the bytes behind them.
        baud: the rate that the image is built for. The attribute ``baud`` is the host's rate.
        wire: the flaws of the connection.
        engine: "verilator" or "amaranth", for a plain model in place of the incremental one.
        vcd: a file for the waveform.
    """

    name = "virtual board"

    def __init__(
        self,
        image: str | Rig = "codec",
        *,
        board: str = "icebreaker",
        uart: bool = False,
        baud: int | None = None,
        wire: Wire | None = None,
        engine: str | None = None,
        vcd: str | Path | None = None,
    ) -> None:
        if vcd is not None:
            Path(vcd).write_bytes(b"")  # Verilator would not say that it cannot
        if isinstance(image, str):
            chosen = configure(image, board, baud)
            image = image_rig(chosen, uart=uart, engine=engine, trace=vcd is not None)
        self._wire = wire = wire or Wire()
        if wire.baud_error and image.baud is None:
            raise ValueError("a baud error needs uart=True")

        self.clock_hz = image.clock_hz
        self.baud = image.baud
        self.latency = wire.host_delay + 0.0005 + (1000 / image.baud if image.baud else 0)
        self.overflowed = 0  # bytes lost because the host's buffer was full
        self._engine = image.model.start(CHANNELS, wire.seed, Path(vcd) if vcd else None)
        self._through_uart = image.baud is not None
        self._idle_cycles = IDLE * image.ticks
        self._connected = True
        self._skipped = 0
        self._busy_until = 0
        self._resets = 0
        self._to_board = Damage(wire.to_board, wire.kinds, f"{wire.seed} to board")
        self._to_host = Damage(wire.to_host, wire.kinds, f"{wire.seed} to host")
        self._in_flight: deque[tuple[int, bytes]] = deque()  # (cycle of arrival, bytes)
        self._unsent = 0  # bytes queued that the board has not taken
        self._bytes_read = 0
        events = [
            (wire.pause_after, lambda: self.sleep(wire.pause)),
            (wire.reset_after, self.reset),
            (wire.vanish_after, self.close),
        ]
        self._events = [(after, action) for after, action in events if after is not None]
        if wire.noise:
            self._make_noise(random.Random(f"{wire.seed} noise"))

    @property
    def faults(self) -> int:
        """The bytes that the wire has damaged so far."""
        return self._to_board.count + self._to_host.count

    @property
    def idle(self) -> bool:
        """Whether nothing more will happen until the host writes."""
        return self._is_settled() and not self._in_flight

    def now(self) -> float:
        return self._cycle() / self.clock_hz

    def write(self, data: bytes) -> None:
        self.queue(data)
        while self._through_uart and self.baud and self._unsent > self._wire.send_buffer:
            self.sleep((self._unsent - self._wire.send_buffer) * BITS_A_BYTE / self.baud)

    def queue(self, data: bytes) -> None:
        """Like ``write``, but with no wait for the line."""
        self._check_connected()
        data = self._to_board.apply(bytes(data))
        self._engine.push(TO_BOARD, data)
        self._unsent += len(data)
        self._busy_until = self._engine.cycle + SLICE

    def read(self, timeout: float) -> bytes:
        self._fire_events()
        self._check_connected()
        # Time has to pass even with no timeout, or a host that polls would wait for ever.
        deadline = self._cycle() + max(self._cycles(timeout), 1)
        while not self._has_arrived() and self._cycle() < deadline:
            self._advance(min(deadline, self._in_flight[0][0]) if self._in_flight else deadline)
        data = self._take_arrived()
        self._bytes_read += len(data)
        return data

    def sleep(self, seconds: float) -> None:
        """Let the board run while the host does not read."""
        self._check_connected()
        self._run_for(self._cycles(seconds))
        data = self._take_arrived()
        self.overflowed += max(len(data) - self._wire.host_buffer, 0)
        if kept := data[: self._wire.host_buffer]:
            self._in_flight.appendleft((0, kept))

    def reset(self) -> None:
        """Reset the board as a dip in its power would: its RAMs then hold new garbage."""
        self._check_connected()
        self._resets += 1
        self._engine.set("seed", garbage_seed(self._wire.seed + 1000 * self._resets))
        self._hold("rst", 4)

    def close(self) -> None:
        if self._connected:
            self._skipped = self._cycle()
            self._connected = False
            self._engine.close()

    def _cycle(self) -> int:
        return self._skipped + (self._engine.cycle if self._connected else 0)

    def _cycles(self, seconds: float) -> int:
        return math.ceil(seconds * self.clock_hz)

    def _check_connected(self) -> None:
        if not self._connected:
            raise OSError(errno.ENODEV, "the virtual board is unplugged")

    def _fire_events(self) -> None:
        for event in [event for event in self._events if event[0] <= self._bytes_read]:
            self._events.remove(event)
            event[1]()

    def _has_arrived(self) -> bool:
        return bool(self._in_flight) and self._in_flight[0][0] <= self._cycle()

    def _take_arrived(self) -> bytes:
        pieces = []
        while self._has_arrived():
            pieces.append(self._in_flight.popleft()[1])
        return b"".join(pieces)

    def _is_settled(self) -> bool:
        return self._engine.quiet >= self._idle_cycles and self._engine.cycle >= self._busy_until

    def _advance(self, deadline: int) -> None:
        """Run one slice, but not past ``deadline``."""
        engine = self._engine
        if self._is_settled():
            self._skipped = deadline - engine.cycle
            return
        if self._through_uart and self.baud:
            rate = self.baud * (1 + self._wire.baud_error) / self.clock_hz
            engine.set("rate", round(min(rate, 0.5) * (1 << RATE_BITS)))
        until = min(engine.cycle + SLICE, deadline - self._skipped)
        engine.run(until, linger=engine.quiet + PAUSE, patience=0)
        self._unsent -= len(engine.take(TO_BOARD).payloads)
        if sent := self._to_host.apply(engine.take(TO_HOST).payloads):
            self._in_flight.append((self._cycle() + self._cycles(self._wire.host_delay), sent))

    def _hold(self, pin: str, cycles: int) -> None:
        self._busy_until = self._engine.cycle + cycles + SLICE
        self._engine.set(pin, 1)
        self._run_for(cycles)
        self._engine.set(pin, 0)

    def _run_for(self, cycles: int) -> None:
        deadline = self._cycle() + cycles
        while self._cycle() < deadline:
            self._advance(deadline)

    def _make_noise(self, rng: random.Random) -> None:
        if self.baud:
            bit = self.clock_hz // self.baud
            for _ in range(min(self._wire.noise, 100)):
                self._hold("glitch", rng.randint(1, rng.choice((1, 3, 30)) * bit))
                self._run_for(rng.randint(1, 12 * bit))
        self.queue(rng.randbytes(self._wire.noise))
        self._in_flight.appendleft((0, rng.randbytes(self._wire.noise)))
