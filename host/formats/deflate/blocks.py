"""DEFLATE blocks of literals: their headers, and their exact size in each of the three forms."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from icehuff.hdl.deflate.constants import (
    CODE_LENGTH_ORDER,
    DYNAMIC,
    FIXED,
    FIXED_LENGTHS,
    MAX_LENGTH,
    REPEATS,
    STORED,
)
from icehuff.host.tables.code_table import optimal_lengths

MAX_STORED = 0xFFFF
# No distance is ever coded, but Windows Explorer refuses a block whose distance table is empty.
DISTANCE_LENGTHS = (1, 1)

_PREFIX_BITS = 3
_FIXED = np.array(FIXED_LENGTHS[:257])


@dataclass(frozen=True)
class Header:
    """A dynamic block's code lengths as they are written.

    `runs` holds (symbol, extra) pairs of the code-length alphabet, and `lengths` is its own code.
    """

    runs: list[tuple[int, int]]
    lengths: list[int]
    run_bits: int

    @classmethod
    def of(cls, literal_lengths: list[int]) -> "Header":
        """The header for 257 literal lengths."""
        lengths = [*literal_lengths, *DISTANCE_LENGTHS]
        groups = [(length, len(list(group))) for length, group in groupby(lengths)]
        # Where one length is very common, three of its code are cheaper than a repeat.
        return min((cls._with(groups, shortest) for shortest in (3, 5)), key=lambda h: h.bits)

    @classmethod
    def _with(cls, groups: list[tuple[int, int]], shortest_repeat: int) -> "Header":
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
        return cls(runs, lengths, code_bits + extra_bits)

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
    """How to write a run of bytes: the block type, the bits it takes, and its code."""

    kind: int
    bits: int
    lengths: list[int]
    header: Header | None = None


def cheapest(counts: NDArray[np.int64]) -> Form:
    """The smallest form of a block that holds each byte value `counts` times.

    A stored block's padding depends on where it starts, and is taken at its worst.
    """
    size = int(counts.sum())
    symbols = np.append(counts, 1)
    pieces = max(1, -(-size // MAX_STORED))
    forms = [
        Form(FIXED, _PREFIX_BITS + int(symbols @ _FIXED), list(FIXED_LENGTHS)),
        Form(STORED, 2 + 40 * pieces + 8 * size, []),
    ]
    if size:
        lengths = optimal_lengths(symbols.tolist(), MAX_LENGTH)
        header = Header.of(lengths)
        bits = _PREFIX_BITS + header.bits + int(symbols @ lengths)
        forms.append(Form(DYNAMIC, bits, lengths, header))
    return min(forms, key=lambda form: form.bits)
