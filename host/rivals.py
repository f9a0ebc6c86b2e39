"""What arithmetic coding and tANS make of a file's bytes, in software. No board takes part.

As with Huffman's total, the decoder is taken to know the counts, and they cost nothing.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from icehuff.host.formats.zstd import fse

STATE_BITS = 11  # as in the cores that `bench` measures
_WORD = 64


class Sizes(NamedTuple):
    arithmetic_bits: int
    ans_bits: int
    coded_bytes: int  # how much of the file went through the coders


def sizes(counts: Sequence[int], start: bytes) -> Sizes:
    """The sizes for a file with these ``counts``, of which only ``start`` is really coded."""
    if not start:
        return Sizes(0, 0, 0)
    total, table = sum(counts), ans_table(counts)
    rest = np.array(counts) - np.bincount(np.frombuffer(start, np.uint8), minlength=len(counts))
    ideal = math.fsum(n * math.log2(total / of) for n, of in zip(rest, counts, strict=True) if n)
    by_shares = table.bits(rest) - table.log if rest.any() else 0
    return Sizes(
        arithmetic(counts, start)[1] + round(ideal),
        int(table.encode(start)[1].sum()) + round(by_shares),
        len(start),
    )


def ans_table(counts: Sequence[int]) -> fse.Table:
    """Zstandard's way to share out the states. A lone symbol must leave one to another."""
    given = np.array(counts)
    if np.count_nonzero(given) > 1:
        *_, table = fse.Table.fitted(given, STATE_BITS)
        return table
    shares, lone = [0] * len(counts), int(given.argmax())
    shares[lone], shares[lone ^ 1] = 2**STATE_BITS - 1, fse.RARE
    return fse.Table(STATE_BITS, tuple(shares))


def arithmetic(counts: Sequence[int], data: bytes) -> tuple[int, int]:
    """A number and its bits: a binary fraction that lies in ``data``'s interval, whatever follows.

    This is a range coder with a range of one to two words. Carries are added in at the end.
    """
    total, starts = sum(counts), [0, *accumulate(counts)]
    unit = 1 << _WORD
    words, low, size = [], 0, unit * unit
    for byte in data:
        step = size // total
        low += step * starts[byte]
        size = step * counts[byte]
        if size < unit:
            word, low = divmod(low, unit)
            words.append(word)
            low, size = low * unit, size * unit

    def joined(parts: Iterable[int]) -> int:
        return int.from_bytes(b"".join(part.to_bytes(_WORD // 8) for part in parts))

    carries = joined(word // unit for word in words) * unit
    low += (joined(word % unit for word in words) + carries) * unit * unit
    spare = size.bit_length() - 1
    if (-(-low >> spare) + 1) << spare > low + size:
        spare -= 1
    return -(-low >> spare), _WORD * (len(words) + 2) - spare
