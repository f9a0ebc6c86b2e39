"""What the two simulation engines have in common. The drivers are written against this alone."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple, Protocol


class Pin(NamedTuple):
    """One port of the simulated top level."""

    width: int
    is_input: bool
    init: int = 0

    @property
    def size(self) -> int:
        """The bytes that a value takes in a buffer, low byte first."""
        if self.width <= 64:
            return next(size for size in (1, 2, 4, 8) if self.width <= 8 * size)
        return 4 * -(-self.width // 32)


@dataclass(frozen=True)
class Channel:
    """How an engine treats one stream, or one plain output that it samples in every cycle."""

    payload: str
    valid: str | None = None
    ready: str | None = None
    is_input: bool = False
    willing: bytes = b"\1"  # repeats; a zero holds back a new beat, or `ready`, for that cycle
    ordered: bool = True  # an input that takes turns with the others and has to drain
    filler: tuple[int, int] = (0, 0)  # an idle input's payload in even and odd cycles
    last_bit: int = -1
    lasts: int = 0  # the last beats that an output owes


class Log(NamedTuple):
    """Transfers: their payloads, and the cycles in which each was first offered and was taken."""

    payloads: bytes
    offered: array
    cycles: array


class Stop(IntEnum):
    """Why ``Engine.run`` returned. The numbers are shared with engine.cpp."""

    LIMIT = 0
    DONE = 1
    STUCK = 2
    RULE = 3  # plus the channel's index


class Engine(Protocol):
    """A design that has just left reset, with a queue on each of its channels."""

    @property
    def cycle(self) -> int:
        """The cycles run so far."""

    @property
    def quiet(self) -> int:
        """The cycles since the last transfer."""

    def set(self, pin: str, value: int) -> None:
        """Drive a plain input from now on."""

    def push(self, channel: int, payloads: bytes, after: int = 0) -> None:
        """Queue beats, which wait until ``after`` ordered beats have been accepted in all."""

    def run(self, until: int, linger: int, patience: int) -> int:
        """Run to cycle ``until`` at most, and return a ``Stop``.

        It is DONE once nothing is owed and nothing has moved for ``linger`` cycles, and STUCK once
        something is owed and nothing has moved for ``patience`` cycles.
        """

    def take(self, channel: int) -> Log:
        """The channel's transfers since the last call."""

    def close(self) -> None:
        """Finish the waveform and free the design."""


class Model(Protocol):
    """A design that is ready to be simulated any number of times."""

    pins: dict[str, Pin]

    def start(self, channels: Sequence[Channel], seed: int, vcd: Path | None) -> Engine:
        """Power the design up, with garbage from ``seed`` in its RAMs, and reset it."""


def garbage_seed(seed: int) -> int:
    """Spread a small seed over the 32 bits of the ``seed`` pin."""
    return ((seed + 1) * 0x9E3779B1 | 1) & 0xFFFFFFFF
