"""A prefix code's lengths, and how a meta-block's header describes them (RFC 7932, section 3)."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from icehuff.host.formats.bits import Numbers
from icehuff.host.formats.brotli.fields import MAX_LENGTH, Fields, interleaved, raw
from icehuff.host.tables.code_table import optimal_lengths

_SIMPLE, _MOST_SIMPLE = 1, 4
# The alphabet of runs: a code length, or a repeat of the last length that was not 0, or of 0.
_REPEAT, _ZEROS = 16, 17
_RUN_EXTRA = [0] * 16 + [2, 3]
_RUN_ORDER = (1, 2, 3, 4, 0, 5, 17, 6, 16, 7, 8, 9, 10, 11, 12, 13, 14, 15)
_MAX_RUN_LENGTH = 5
_LEAST_REPEAT = 3
_FIRST_REPEATED = 8
# The fixed code in which the lengths of the runs' code are written.
_LISTING = (2, 4, 3, 2, 2, 4)


@dataclass(frozen=True)
class Code:
    """An alphabet's code lengths, and their description. A lone symbol's length is 0."""

    lengths: list[int]
    description: "_Simple | _Complex"

    @classmethod
    def of(cls, counts: Numbers) -> "Code":
        """The best code for `counts`. An unused alphabet still needs one, and gets symbol 0."""
        used = np.flatnonzero(counts).tolist() or [0]
        lengths = optimal_lengths(counts.tolist(), MAX_LENGTH) if used[1:] else [0] * len(counts)
        if len(used) <= _MOST_SIMPLE:
            symbols = sorted(used, key=lengths.__getitem__)
            return cls(lengths, _Simple(symbols, (len(counts) - 1).bit_length(), max(lengths)))
        groups = [(length, len(list(group))) for length, group in groupby(lengths[: used[-1] + 1])]
        # Where one length is very common, a few of its code are cheaper than a repeat.
        ways = (_Complex.of(groups, least) for least in (_LEAST_REPEAT, 5))
        return cls(lengths, min(ways, key=lambda way: way.bits))


@dataclass(frozen=True)
class _Simple:
    """Up to four symbols, by name and shortest first."""

    symbols: list[int]
    symbol_bits: int
    longest: int

    @property
    def bits(self) -> int:
        return 4 + len(self.symbols) * self.symbol_bits + (len(self.symbols) == _MOST_SIMPLE)

    def write(self, fields: Fields) -> None:
        fields.add(raw([_SIMPLE, len(self.symbols) - 1], 2), raw(self.symbols, self.symbol_bits))
        if len(self.symbols) == _MOST_SIMPLE:
            fields.add(raw(self.longest == 3, 1))  # the lengths are 1, 2, 3, 3 and not 2, 2, 2, 2


@dataclass(frozen=True)
class _Complex:
    """The lengths as runs, each a symbol and its extra bits, under a code of their own.

    `listed` is that code's `lengths` as the header has them, after `skipped` zeros.
    """

    runs: list[tuple[int, int]]
    lengths: list[int]
    skipped: int
    listed: list[int]
    bits: int

    @classmethod
    def of(cls, groups: list[tuple[int, int]], shortest_repeat: int) -> "_Complex":
        runs = _runs(groups, shortest_repeat)
        counts = [0] * len(_RUN_ORDER)
        for symbol, _ in runs:
            counts[symbol] += 1
        lengths = optimal_lengths(counts, _MAX_RUN_LENGTH)
        listed = [lengths[symbol] for symbol in _RUN_ORDER]
        if max(counts) == len(runs):
            # The list ends when the code is complete, which that of a lone symbol never is.
            lengths = [0] * len(lengths)
        else:
            while not listed[-1]:
                listed.pop()
        skipped = next(n for n in (3, 2, 0) if not any(listed[:n]))
        del listed[:skipped]
        run_bits = sum(count * (lengths[n] + _RUN_EXTRA[n]) for n, count in enumerate(counts))
        return cls(runs, lengths, skipped, listed, 2 + sum(_LISTING[n] for n in listed) + run_bits)

    def write(self, fields: Fields) -> None:
        symbols, extras = np.array(self.runs).T
        fields.add(
            raw(self.skipped, 2),
            fields.coded(_LISTING, self.listed),
            interleaved(
                fields.coded(self.lengths, symbols), raw(extras, np.take(_RUN_EXTRA, symbols))
            ),
        )


def _runs(groups: list[tuple[int, int]], shortest_repeat: int) -> list[tuple[int, int]]:
    """The runs for `groups`, each of which is a length and how often it comes in a row."""
    runs = []
    repeated = _FIRST_REPEATED
    for length, count in groups:
        if length and length != repeated:
            runs.append((length, 0))
            repeated, count = length, count - 1
        if count < (shortest_repeat if length else _LEAST_REPEAT):
            runs += [(length, 0)] * count
            continue
        # Repeats in a row are the digits of one count, high digit first, and each counts from 1.
        symbol, start = _REPEAT if length else _ZEROS, len(runs)
        count -= _LEAST_REPEAT - 1
        while count:
            count, digit = divmod(count - 1, 1 << _RUN_EXTRA[symbol])
            runs.insert(start, (symbol, digit))
    return runs
