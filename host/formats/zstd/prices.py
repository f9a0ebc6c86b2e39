"""What the planner needs of Zstandard: the symbols to count, and what a block of them costs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from icehuff.host.formats.bits import Numbers
from icehuff.host.formats.copies import Copies
from icehuff.host.formats.planner import Prices
from icehuff.host.formats.zstd import literals, sequences
from icehuff.host.formats.zstd.codes import CODES, FIRST_RECENT, offsets_of
from icehuff.host.formats.zstd.frames import BLOCK_HEADER, MAX_BLOCK

_EXTRA_BITS = np.concatenate([[0] * 256, *(code.extra_bits for code in CODES)])
_ALPHABETS = np.cumsum([256, *map(len, CODES[:-1])]).tolist()
SYMBOLS = len(_EXTRA_BITS)


class Estimate(NamedTuple):
    """A block's size if it reuses no table. The writer sees what it can reuse."""

    bits: int


def counter(copies: Copies) -> Callable[[slice, slice], Numbers]:
    offsets, _ = offsets_of(copies.runs, copies.distances, FIRST_RECENT)
    numbers = zip(CODES, _ALPHABETS, (copies.runs, offsets, copies.lengths), strict=True)
    symbols = np.stack([first + code.split(values)[0] for code, first, values in numbers], axis=1)

    def count(of_literals: slice, of_copies: slice) -> Numbers:
        both = np.append(copies.literals[of_literals], symbols[of_copies])
        return np.bincount(both, minlength=SYMBOLS)

    return count


def _estimate(counts: Numbers, size: int) -> Estimate:
    of_literals, *of_codes = np.split(counts, _ALPHABETS)
    bits = 8 * (literals.cheapest(of_literals).size + 1)
    if of_codes[0].any():
        bits += 20 + counts @ _EXTRA_BITS  # The count's second byte, the modes and the end mark.
        bits += sum(choice.bits for choice in map(sequences.choose, CODES, of_codes))
    return Estimate(8 * BLOCK_HEADER + int(min(bits, 8 * size)))


PRICES = Prices(_estimate, _ALPHABETS, _EXTRA_BITS, most_bytes=MAX_BLOCK)
