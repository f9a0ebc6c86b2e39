"""Where DEFLATE blocks begin and end.

Two searches propose boundaries for a window of input, and exact sizes decide between them. One
finds the best of all boundaries under an estimate; the other halves the window wherever that pays,
and so catches gains from whole-bit code lengths that no estimate sees.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from icehuff.host.formats.deflate.blocks import Form, cheapest

WINDOW = 1 << 17
# Boundaries fall on multiples of this many bytes.
GRAIN = 1 << 10
# Halving stops at blocks of this many grains.
_LEAST_HALF = 16
# Each block costs the link a few hundred bytes of tables, so a new one has to save at least as much
# output as this many bytes of input take.
_TOLL = 8


@dataclass(frozen=True)
class Block:
    """Bytes, the form to write them in, and whether they end the stream."""

    data: bytes
    form: Form
    final: bool


class Planner:
    """Cuts a stream into one or more blocks, which do not depend on how it came in chunks."""

    def __init__(self) -> None:
        self._held = bytearray()

    def add(self, chunk: bytes) -> Iterator[Block]:
        """Takes more input, and yields the blocks that are now settled."""
        self._held += chunk
        while len(self._held) > WINDOW:
            blocks = _Window(bytes(self._held[:WINDOW])).blocks(final=False)
            # The window's edge is no real boundary: a short last block waits for more input.
            if len(blocks[-1].data) < WINDOW // 2:
                blocks.pop()
            del self._held[: sum(len(block.data) for block in blocks)]
            yield from blocks

    def finish(self) -> list[Block]:
        """The remaining blocks."""
        return _Window(bytes(self._held)).blocks(final=True)


class _Window:
    """The search in one window. A cut is an index of grains; a plan is a rising list of cuts."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.end = max(1, -(-len(data) // GRAIN))
        symbols = np.frombuffer(data, np.uint8)
        self.counts_before = np.zeros((self.end + 1, 256), np.int64)
        for cut in range(self.end):
            grain = np.bincount(symbols[cut * GRAIN : (cut + 1) * GRAIN], minlength=256)
            self.counts_before[cut + 1] = self.counts_before[cut] + grain
        self.forms: dict[tuple[int, int], Form] = {}
        self.toll = _TOLL * self.form(0, self.end).bits // max(len(data), GRAIN)

    def blocks(self, *, final: bool) -> list[Block]:
        plans = (self.estimated(), self.halved(0, self.end))
        cuts = min(map(self.merged, plans), key=self.cost)
        return [
            Block(self.data[a * GRAIN : b * GRAIN], self.form(a, b), final and b == self.end)
            for a, b in pairwise(cuts)
        ]

    def form(self, start: int, end: int) -> Form:
        if (start, end) not in self.forms:
            self.forms[start, end] = cheapest(self.counts_before[end] - self.counts_before[start])
        return self.forms[start, end]

    def cost(self, cuts: list[int]) -> int:
        return sum(self.form(start, end).bits + self.toll for start, end in pairwise(cuts))

    def estimated(self) -> list[int]:
        """The shortest path from the first cut to the last, with estimated sizes as distances."""
        if self.end == 1:
            return [0, 1]
        before = self.counts_before[:, self.counts_before[-1] > 0]
        distance = np.zeros(self.end + 1)
        previous = [0] * (self.end + 1)
        for cut in range(1, self.end + 1):
            through = distance[:cut] + _estimate(before[cut] - before[:cut])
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
    """Roughly the bits that a block takes, for each row of byte counts."""
    n_log_n = _n_log_n()
    size, most = counts.sum(axis=1), counts.max(axis=1)
    terms = n_log_n[counts].sum(axis=1)
    entropy = n_log_n[size] - terms
    # A byte this common gets a one-bit code, whatever its entropy; the rest share the other half.
    lopsided = size + n_log_n[size - most] - (terms - n_log_n[most])
    header = 150 + 2 * np.count_nonzero(counts, axis=1)
    return np.minimum(np.where(most > 0.4 * size, lopsided, entropy) + header, 8 * size + 42)


@cache
def _n_log_n() -> NDArray[np.float64]:
    n = np.arange(WINDOW + 1, dtype=np.float64)
    return n * np.log2(np.maximum(n, 1))
