"""Where blocks begin and end, in any format whose blocks bring their own codes.

Two searches propose boundaries for a window of input, and exact sizes decide between them. One
finds the best of all boundaries under an estimate; the other halves the window wherever that pays,
and so catches gains from whole-bit code lengths that no estimate sees.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from math import inf
from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

# The tokens in a grain, if they are all literals, and if the matcher made them.
BYTES, TOKENS = 1024, 512
# Boundaries fall between grains, and are sought among this many at a time.
WINDOW = 128
# Halving stops at blocks of this many grains.
_LEAST_HALF = 16
# Each block costs the link a few hundred bytes of tables, so a new one has to save at least as much
# output as this many tokens take.
_TOLL = 8


@dataclass(frozen=True)
class Grain:
    """A short run of tokens: the bytes that they stand for, and how often each symbol occurs.

    A format's own kind of grain adds what its writer needs.
    """

    tokens: int
    data: bytes
    counts: NDArray[np.int64]


class Priced(Protocol):
    @property
    def bits(self) -> int: ...


G = TypeVar("G", bound=Grain)
F = TypeVar("F", bound=Priced)


@dataclass(frozen=True)
class Prices(Generic[F]):
    """What a format's blocks cost.

    cheapest : the smallest form of a block, from its counts and its size in bytes.
    alphabets : where in the counts each alphabet after the first begins.
    extra_bits : the raw bits that go with each symbol.
    most_bytes : the most that a block may stand for. No grain stands for more.
    """

    cheapest: Callable[[NDArray[np.int64], int], F]
    alphabets: Sequence[int]
    extra_bits: NDArray[np.int64]
    most_bytes: float = inf


@dataclass(frozen=True)
class Block(Generic[G, F]):
    """Grains, the form to write them in, and whether they end the stream."""

    grains: list[G]
    form: F
    final: bool

    @property
    def data(self) -> bytes:
        return b"".join(grain.data for grain in self.grains)


def plan(grains: Iterable[G | None], prices: Prices[F], empty: G) -> Iterator[Block[G, F] | None]:
    """Yields each block once it is settled, and passes on each None, which marks a pause.

    With no grains there is one block, of the grain `empty`.
    """
    held: list[G] = []
    for grain in grains:
        if grain is None:
            yield None
            continue
        held.append(grain)
        if len(held) > WINDOW:
            blocks = _Window(held[:WINDOW], prices).blocks(final=False)
            # The window's edge is no real boundary: a short last block waits for more input.
            if len(blocks[-1].grains) < WINDOW // 2:
                blocks.pop()
            del held[: sum(len(block.grains) for block in blocks)]
            yield from blocks
    yield from _Window(held or [empty], prices).blocks(final=True)


class _Window(Generic[G, F]):
    """The search in one window. A cut is an index of grains; a plan is a rising list of cuts."""

    def __init__(self, grains: list[G], prices: Prices[F]) -> None:
        self.grains, self.prices = grains, prices
        self.end = len(grains)
        counts = [grain.counts for grain in grains]
        self.counts_before = np.cumsum([0 * counts[0], *counts], axis=0)
        self.bytes_before = np.cumsum([0, *(len(grain.data) for grain in grains)])
        self.forms: dict[tuple[int, int], F] = {}
        tokens = sum(grain.tokens for grain in grains)
        self.toll = _TOLL * self.form(0, self.end).bits // max(tokens, BYTES)

    def blocks(self, *, final: bool) -> list[Block[G, F]]:
        plans = (self.estimated(), self.halved(0, self.end))
        cuts = min(map(self.merged, plans), key=self.cost)
        return [
            Block(self.grains[a:b], self.form(a, b), final and b == self.end)
            for a, b in pairwise(cuts)
        ]

    def form(self, start: int, end: int) -> F:
        if (start, end) not in self.forms:
            counts = self.counts_before[end] - self.counts_before[start]
            size = int(self.bytes_before[end] - self.bytes_before[start])
            self.forms[start, end] = self.prices.cheapest(counts, size)
        return self.forms[start, end]

    def fits(self, start: int, end: int) -> bool:
        return bool(self.bytes_before[end] - self.bytes_before[start] <= self.prices.most_bytes)

    def cost(self, cuts: list[int]) -> float:
        if not all(self.fits(start, end) for start, end in pairwise(cuts)):
            return inf
        return sum(self.form(start, end).bits + self.toll for start, end in pairwise(cuts))

    def estimated(self) -> list[int]:
        """The shortest path from the first cut to the last, with estimated sizes as distances."""
        if self.end == 1:
            return [0, 1]
        tables = np.split(self.counts_before, self.prices.alphabets, axis=1)
        used = [before[:, before[-1] > 0] for before in tables if before[-1].any()]
        extra = self.counts_before @ self.prices.extra_bits[: self.counts_before.shape[1]]
        distance = np.zeros(self.end + 1)
        previous = [0] * (self.end + 1)
        for cut in range(1, self.end + 1):
            coded = sum(_estimate(before[cut] - before[:cut]) for before in used)
            sizes = self.bytes_before[cut] - self.bytes_before[:cut]
            stored = 8 * sizes + 42
            through = distance[:cut] + np.minimum(coded + (extra[cut] - extra[:cut]), stored)
            through[sizes > self.prices.most_bytes] = inf
            previous[cut] = int(through.argmin())
            distance[cut] = through.min() + self.toll
        cuts = [self.end]
        while cuts[-1]:
            cuts.append(previous[cuts[-1]])
        return cuts[::-1]

    def halved(self, start: int, end: int) -> list[int]:
        if end - start <= _LEAST_HALF and self.fits(start, end):
            return [start, end]
        middle = start + (1 << (end - start - 1).bit_length() - 1)
        halves = self.halved(start, middle) + self.halved(middle, end)[1:]
        return min([start, end], halves, key=self.cost)

    def merged(self, cuts: list[int]) -> list[int]:
        """Drops the cuts that do not pay for themselves, the worst first."""

        def saving(n: int) -> float:
            return self.cost([cuts[n - 1], cuts[n + 1]]) - self.cost(cuts[n - 1 : n + 2])

        while len(cuts) > 2 and saving(worst := min(range(1, len(cuts) - 1), key=saving)) <= 0:
            del cuts[worst]
        return cuts


def _estimate(counts: NDArray[np.int64]) -> NDArray[np.float64]:
    """Roughly the bits that a table and its codes take, for each row of counts."""
    n_log_n = _n_log_n()
    size, most = counts.sum(axis=1), counts.max(axis=1)
    terms = n_log_n[counts].sum(axis=1)
    entropy = n_log_n[size] - terms
    # A symbol this common gets a one-bit code, whatever its entropy; the rest share the other half.
    lopsided = size + n_log_n[size - most] - (terms - n_log_n[most])
    header = 150 + 2 * np.count_nonzero(counts, axis=1)
    return np.where(most > 0.4 * size, lopsided, entropy) + header


@cache
def _n_log_n() -> NDArray[np.float64]:
    n = np.arange(WINDOW * BYTES + 1, dtype=np.float64)
    return n * np.log2(np.maximum(n, 1))
