"""Where DEFLATE blocks begin and end.

Two searches propose boundaries for a window of input, and exact sizes decide between them. One
finds the best of all boundaries under an estimate; the other halves the window wherever that pays,
and so catches gains from whole-bit code lengths that no estimate sees.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from icehuff.hdl.deflate.constants import DISTANCE_EXTRA, LENGTH_EXTRA, LITERAL_SYMBOLS
from icehuff.host.formats.deflate.blocks import Form, cheapest
from icehuff.host.formats.deflate.grains import BYTES, Grain

# Boundaries fall between grains, and are sought among this many at a time.
WINDOW = 128
# Halving stops at blocks of this many grains.
_LEAST_HALF = 16
# Each block costs the link a few hundred bytes of tables, so a new one has to save at least as much
# output as this many tokens take.
_TOLL = 8
_EXTRA_BITS = np.array([0] * 257 + [*LENGTH_EXTRA, *DISTANCE_EXTRA])


@dataclass(frozen=True)
class Block:
    """Grains, the form to write them in, and whether they end the stream."""

    grains: list[Grain]
    form: Form
    final: bool

    @property
    def data(self) -> bytes:
        return b"".join(grain.data for grain in self.grains)

    @property
    def items(self) -> bytes:
        return b"".join(grain.items for grain in self.grains)


class Planner:
    """Cuts a stream of grains into one or more blocks."""

    def __init__(self) -> None:
        self._held: list[Grain] = []

    def add(self, grain: Grain) -> list[Block]:
        """Takes more input, and returns the blocks that are now settled."""
        self._held.append(grain)
        if len(self._held) <= WINDOW:
            return []
        blocks = _Window(self._held[:WINDOW]).blocks(final=False)
        # The window's edge is no real boundary: a short last block waits for more input.
        if len(blocks[-1].grains) < WINDOW // 2:
            blocks.pop()
        del self._held[: sum(len(block.grains) for block in blocks)]
        return blocks

    def finish(self) -> list[Block]:
        """The remaining blocks."""
        nothing = Grain(0, b"", b"", np.zeros(256, np.int64))
        return _Window(self._held or [nothing]).blocks(final=True)


class _Window:
    """The search in one window. A cut is an index of grains; a plan is a rising list of cuts."""

    def __init__(self, grains: list[Grain]) -> None:
        self.grains = grains
        self.end = len(grains)
        counts = [grain.counts for grain in grains]
        self.counts_before = np.cumsum([0 * counts[0], *counts], axis=0)
        self.bytes_before = np.cumsum([0, *(len(grain.data) for grain in grains)])
        self.forms: dict[tuple[int, int], Form] = {}
        tokens = sum(grain.tokens for grain in grains)
        self.toll = _TOLL * self.form(0, self.end).bits // max(tokens, BYTES)

    def blocks(self, *, final: bool) -> list[Block]:
        plans = (self.estimated(), self.halved(0, self.end))
        cuts = min(map(self.merged, plans), key=self.cost)
        return [
            Block(self.grains[a:b], self.form(a, b), final and b == self.end)
            for a, b in pairwise(cuts)
        ]

    def form(self, start: int, end: int) -> Form:
        if (start, end) not in self.forms:
            counts = self.counts_before[end] - self.counts_before[start]
            size = int(self.bytes_before[end] - self.bytes_before[start])
            self.forms[start, end] = cheapest(counts, size)
        return self.forms[start, end]

    def cost(self, cuts: list[int]) -> int:
        return sum(self.form(start, end).bits + self.toll for start, end in pairwise(cuts))

    def estimated(self) -> list[int]:
        """The shortest path from the first cut to the last, with estimated sizes as distances."""
        if self.end == 1:
            return [0, 1]
        tables = np.split(self.counts_before, [LITERAL_SYMBOLS], axis=1)
        used = [before[:, before[-1] > 0] for before in tables if before[-1].any()]
        extra = self.counts_before @ _EXTRA_BITS[: self.counts_before.shape[1]]
        distance = np.zeros(self.end + 1)
        previous = [0] * (self.end + 1)
        for cut in range(1, self.end + 1):
            coded = sum(_estimate(before[cut] - before[:cut]) for before in used)
            stored = 8 * (self.bytes_before[cut] - self.bytes_before[:cut]) + 42
            through = distance[:cut] + np.minimum(coded + (extra[cut] - extra[:cut]), stored)
            previous[cut] = int(through.argmin())
            distance[cut] = through.min() + self.toll
        cuts = [self.end]
        while cuts[-1]:
            cuts.append(previous[cuts[-1]])
        return cuts[::-1]

    def halved(self, start: int, end: int) -> list[int]:
        if end - start <= _LEAST_HALF:
            return [start, end]
        middle = start + (1 << (end - start - 1).bit_length() - 1)
        halves = self.halved(start, middle) + self.halved(middle, end)[1:]
        return min([start, end], halves, key=self.cost)

    def merged(self, cuts: list[int]) -> list[int]:
        """Drops the cuts that do not pay for themselves, the worst first."""

        def saving(n: int) -> int:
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
