"""Following beats through registers and buffers, by their sampled valid bits and enables.

A *row* has a number for each cycle: the beat that a stage holds, or ``EMPTY``. A beat stands for a
*span* of the stream, which is what links a word to its codes, and those to their symbols.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data

from icehuff.hdl.streams import BitOrder
from icehuff.sim.driver.beats import Transfers
from icehuff.sim.driver.probes import ProbeError

EMPTY = -1


class Stage(NamedTuple):
    name: str
    does: str
    kind: str  # of its beats
    row: np.ndarray
    signals: dict[str, np.ndarray] | None = None  # worth showing while it holds a beat


class Beats(NamedTuple):
    """Beat ``n`` spans from ``edges[n]`` to ``edges[n + 1]``, and ends a stream if ``last[n]``."""

    edges: np.ndarray
    last: np.ndarray


@dataclass(frozen=True)
class Pipeline:
    """A whole run. ``stream`` is the coded bits, or the matcher's bytes, and ``codes`` cuts it."""

    stages: list[Stage]
    pace: str  # the stage at which work and lost cycles are counted
    beats: dict[str, Beats]
    unit: str
    stream: np.ndarray
    codes: np.ndarray  # their edges
    meanings: dict[str, Sequence[int]]  # for each code; a negative number is none
    guesses: dict[str, np.ndarray] = field(default_factory=dict)  # for each word


def handshake(port: Any) -> Any:
    """A stream's ``valid`` and ``ready``, as one value to sample."""
    return data.ArrayLayout(1, 2)(Cat(port.valid, port.ready))


def in_stream(m: Module, port: Any) -> Value:
    """Whether ``port`` has taken a stream's first beat, and not yet its last."""
    inside = Signal()
    with m.If(port.valid & port.ready):
        m.d.sync += inside.eq(~port.p.last)
    return inside


def samples_of(sampled: Transfers, first: int) -> SimpleNamespace:
    """Each sampled signal from cycle ``first`` on. One of a single bit is boolean."""
    columns = {}
    for name, place in sampled.shape:
        column = sampled[name][first:]
        width = place.width // (column.shape[1] if column.ndim == 2 else 1)
        columns[name] = column.astype(bool) if width == 1 else column
    return SimpleNamespace(**columns)


def moved(port: np.ndarray) -> np.ndarray:
    """The cycles in which a sampled ``handshake`` passed a beat."""
    return np.logical_and(*port.T)


def before(counts: np.ndarray) -> np.ndarray:
    """The sum over all earlier cycles."""
    return np.cumsum(counts) - counts


def edges(sizes: Any) -> np.ndarray:
    return np.append(0, np.cumsum(sizes, dtype=np.int64))


def only(when: np.ndarray, row: np.ndarray) -> np.ndarray:
    return np.where(when, row, EMPTY)


def numbered(valid: np.ndarray, ready: np.ndarray) -> np.ndarray:
    """The row of a stage through which every beat passes in turn."""
    return only(valid, before(valid & ready))


def behind(row: np.ndarray, enable: np.ndarray) -> np.ndarray:
    """The row of a register that takes from ``row`` whenever ``enable`` is high."""
    return np.append(EMPTY, row[enable])[before(enable)]


def extend(stages: list[Stage], enable: np.ndarray, name: str, does: str, count: int = 1) -> None:
    """Add ``count`` registers behind the last stage."""
    for number in range(1, count + 1):
        source = stages[-1]
        label = f"{name}{'.' if name[-1].isdigit() else ' '}{number}" if count > 1 else name
        stages.append(Stage(label, does, source.kind, behind(source.row, enable)))


def buffered(
    kind: str, row: np.ndarray, i: np.ndarray, o: np.ndarray, name: str, does: str
) -> list[Stage]:
    """The two places of a ``Skid`` that takes from ``row``. ``i`` and ``o`` are its handshakes."""
    queue = np.append(row[moved(i)], [EMPTY, EMPTY])
    front = before(moved(o))
    held = before(moved(i)) - front
    stages = [
        Stage("spare", "a buffer's second place", kind, only(held > 1, queue[front + 1])),
        Stage(name, does, kind, only(held > 0, queue[front])),
    ]
    agree(stages[-1], o[:, 0])
    return stages


def agree(stage: Stage, valid: np.ndarray) -> None:
    """Insist that a stage holds a beat just when the core's own valid bit says so."""
    if not np.array_equal(stage.row != EMPTY, valid):
        raise ProbeError(f"the beats followed to {stage.name!r} are not where the core has them")


def of_bits(words: Transfers) -> Beats:
    """The beats of a port that carries bits."""
    return Beats(edges(words["count"]), words["last"])


def of_codes(codes: np.ndarray, counts: np.ndarray, last: np.ndarray) -> Beats:
    """Beats that hold ``counts`` codes each. Codes that the run did not reach take no room."""
    return Beats(codes[np.minimum(edges(counts), len(codes) - 1)], last)


def bits_of(words: Transfers, order: BitOrder) -> np.ndarray:
    """The bits that crossed a port, first bit first."""
    place = words.shape["data"]
    octets = [(words.payloads >> place.offset + bit) & 255 for bit in range(0, place.width, 8)]
    rows = np.stack(octets, axis=1).astype(np.uint8)
    bits = np.unpackbits(rows, axis=1, bitorder="little" if order == "lsb" else "big")
    return bits[np.arange(place.width) < words["count"][:, None]]
