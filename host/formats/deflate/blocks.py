"""DEFLATE blocks: their headers, and their exact size in each of the three forms."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from icehuff.hdl.deflate.constants import (
    CODE_LENGTH_ORDER,
    DISTANCE_EXTRA,
    DYNAMIC,
    END_OF_BLOCK,
    FIXED,
    FIXED_DISTANCE_LENGTHS,
    FIXED_LENGTHS,
    LENGTH_EXTRA,
    LITERAL_SYMBOLS,
    MAX_LENGTH,
    REPEATS,
    STORED,
)
from icehuff.host.formats.planner import Prices
from icehuff.host.tables.code_table import optimal_lengths

MAX_STORED = 0xFFFF
# Windows Explorer refuses a block whose distance table is empty, so every table has two codes.
NO_DISTANCES = (1, 1)

_PREFIX_BITS = 3


@dataclass(frozen=True)
class Header:
    """A dynamic block's code lengths as they are written.

    `runs` holds (symbol, extra) pairs of the code-length alphabet, and `lengths` is its own code.
    `literals` and `distances` are how many lengths each table lists.
    """

    runs: list[tuple[int, int]]
    lengths: list[int]
    run_bits: int
    literals: int
    distances: int

    @classmethod
    def of(cls, literals: list[int], distances: Sequence[int] = NO_DISTANCES) -> "Header":
        """The header for two tables, neither of which ends with a zero."""
        groups = [(length, len(list(group))) for length, group in groupby([*literals, *distances])]
        # Where one length is very common, three of its code are cheaper than a repeat.
        ways = (cls(*cls._with(groups, least), len(literals), len(distances)) for least in (3, 5))
        return min(ways, key=lambda header: header.bits)

    @staticmethod
    def _with(
        groups: list[tuple[int, int]], shortest_repeat: int
    ) -> tuple[list[tuple[int, int]], list[int], int]:
        runs = []
        for length, count in groups:
            if length:
                runs.append((length, 0))
                count -= 1
            while count >= (shortest_repeat if length else 3):
                symbol = 16 if length else 17 if count < 11 else 18
                bits, base = REPEATS[symbol]
                extra = min(count - base, (1 << bits) - 1)
                runs.append((symbol, extra))
                count -= base + extra
            runs += [(length, 0)] * count

        counts = [0] * len(CODE_LENGTH_ORDER)
        for symbol, _ in runs:
            counts[symbol] += 1
        lengths = optimal_lengths(counts, 7)
        code_bits = sum(count * length for count, length in zip(counts, lengths, strict=True))
        extra_bits = sum(counts[symbol] * bits for symbol, (bits, _) in REPEATS.items())
        return runs, lengths, code_bits + extra_bits

    @property
    def listed(self) -> list[int]:
        """`lengths` in the order of the header, less the zeros at the end."""
        listed = [self.lengths[symbol] for symbol in CODE_LENGTH_ORDER]
        while len(listed) > 4 and not listed[-1]:
            listed.pop()
        return listed

    @property
    def bits(self) -> int:
        """The size from HLIT to the last length."""
        return 5 + 5 + 4 + 3 * len(self.listed) + self.run_bits


@dataclass(frozen=True)
class Form:
    """How to write a run of tokens: the block type, the bits it takes, and its codes.

    `distance_lengths` is empty if there is no match.
    """

    kind: int
    bits: int
    lengths: list[int]
    distance_lengths: list[int]
    header: Header | None = None


def cheapest(counts: NDArray[np.int64], size: int) -> Form:
    """The smallest form of a block of `size` bytes, with the `counts` that a grain has.

    A stored block's padding depends on where it starts, and is taken at its worst.
    """
    lengths, distances = counts[END_OF_BLOCK + 1 : LITERAL_SYMBOLS], counts[LITERAL_SYMBOLS:]
    common = _PREFIX_BITS + _bits(lengths, LENGTH_EXTRA) + _bits(distances, DISTANCE_EXTRA)
    symbols = np.concatenate([counts[:END_OF_BLOCK], [1], _trimmed(lengths)])
    distances = _trimmed(distances)

    def coded(kind: int, code: Sequence[int], far: Sequence[int], header: Header | None) -> Form:
        bits = (
            common + _bits(symbols, code) + _bits(distances, far) + (header.bits if header else 0)
        )
        return Form(kind, bits, list(code), list(far) if len(distances) else [], header)

    pieces = max(1, -(-size // MAX_STORED))
    forms = [
        coded(FIXED, FIXED_LENGTHS, FIXED_DISTANCE_LENGTHS, None),
        Form(STORED, 2 + 40 * pieces + 8 * size, [], []),
    ]
    if size:
        code, far = optimal_lengths(symbols.tolist(), MAX_LENGTH), _distance_code(distances)
        forms.append(coded(DYNAMIC, code, far, Header.of(code, far)))
    return min(forms, key=lambda form: form.bits)


PRICES = Prices(cheapest, [LITERAL_SYMBOLS], np.array([0] * 257 + [*LENGTH_EXTRA, *DISTANCE_EXTRA]))


def _bits(counts: NDArray[np.int64], lengths: Sequence[int]) -> int:
    return int(counts @ np.array(lengths[: len(counts)], np.int64))


def _trimmed(counts: NDArray[np.int64]) -> NDArray[np.int64]:
    return counts[: max(np.flatnonzero(counts), default=-1) + 1]


def _distance_code(counts: NDArray[np.int64]) -> Sequence[int]:
    if np.count_nonzero(counts) > 1:
        return optimal_lengths(counts.tolist(), MAX_LENGTH)
    return [0] * (len(counts) - len(NO_DISTANCES)) + [*NO_DISTANCES]
