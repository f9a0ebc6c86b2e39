"""Finite State Entropy: tables, their descriptions, and the path of states that codes symbols.

A decoder's state gives a symbol, and the next state is a base plus some bits of the stream.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from icehuff.host.formats.bits import Numbers
from icehuff.host.formats.zstd.frames import Cursor, corrupt

MIN_LOG = 5
RARE = -1  # the share of a symbol that has one of the last states, which are the least likely
_LONGEST_DESCRIPTION = 128  # bytes


class States(NamedTuple):
    """For each state its symbol, the bits that lead on from it, and what they are added to."""

    symbols: Numbers
    widths: Numbers
    bases: Numbers


@dataclass(frozen=True)
class Table:
    """How many of the 2 ** `log` states each symbol has."""

    log: int
    shares: tuple[int, ...]

    @classmethod
    def of_one(cls, symbol: int) -> "Table":
        """The table that gives `symbol` for no bits."""
        return cls(0, (0,) * symbol + (1,))

    @classmethod
    def fitted(cls, counts: Numbers, max_log: int) -> Iterator["Table"]:
        """A table of each size that has room for the symbols, of which there are two or more."""
        used = np.flatnonzero(counts)
        for log in range(max(MIN_LOG, (len(used) - 1).bit_length()), max_log + 1):
            shares = np.zeros(used[-1] + 1, np.int64)
            shares[used] = _apportion(counts[used], 1 << log)
            yield cls(log, tuple(shares.tolist()))

    @classmethod
    def read(cls, cursor: Cursor, symbols: int, max_log: int) -> "Table":
        """The table whose description is at `cursor`."""
        bits = int.from_bytes(cursor.peek(_LONGEST_DESCRIPTION), "little")
        log, at = MIN_LOG + (bits & 15), 4
        if log > max_log:
            raise corrupt("an FSE table has too many states")
        shares: list[int] = []
        left = 1 << log
        while left:
            if len(shares) >= symbols:
                raise corrupt("an FSE table has too many symbols")
            width, short = _field(left)
            value = bits >> at & (1 << width) - 1
            if value >= short:
                value += (bits >> at + width & 1) * ((1 << width) - short)
                at += 1
            at += width
            shares.append(value - 1)
            left -= abs(value - 1)
            zeros = 3 if value == 1 else 0
            while zeros == 3:
                zeros, at = bits >> at & 3, at + 2
                shares += [0] * zeros
        cursor.take(-(-at // 8))
        return cls(log, tuple(shares))

    @cached_property
    def description(self) -> bytes:
        """The reverse of `read`."""
        bits, at = self.log - MIN_LOG, 4
        left, symbol = 1 << self.log, 0
        while left:
            share = self.shares[symbol]
            symbol += 1
            width, short = _field(left)
            value = share + 1
            bits |= (value + short * (value >> width)) << at
            at += width + (value >= short)
            left -= abs(share)
            zeros = 0 if share else 3
            while zeros == 3:
                zeros = next((n for n in range(3) if self.shares[symbol + n]), 3)
                bits |= zeros << at
                at, symbol = at + 2, symbol + zeros
        return bits.to_bytes(-(-at // 8), "little")

    def bits(self, counts: Numbers) -> float:
        """Nearly what symbols with these counts take; infinity if one of them has no state."""
        used = np.flatnonzero(counts)
        if used[-1] >= len(self.shares) or not (shares := np.abs(self.shares)[used]).all():
            return float("inf")
        return self.log + float(counts[used] @ (self.log - np.log2(shares)))

    @cached_property
    def states(self) -> States:
        size, shares = 1 << self.log, np.array(self.shares)
        rare = np.flatnonzero(shares == RARE)[::-1]
        places = np.arange(size) * (size // 2 + size // 8 + 3) % size
        symbols = np.concatenate([np.zeros(size - len(rare), np.int64), rare])
        spread = np.repeat(np.arange(len(shares)), np.maximum(shares, 0))
        symbols[places[places < len(spread)]] = spread

        # In order, the states of a symbol that has n of them are numbered n to 2n - 1.
        shares = np.abs(shares)
        numbers = np.empty(size, np.int64)
        first = np.repeat(2 * shares - np.cumsum(shares), shares)
        numbers[np.argsort(symbols, kind="stable")] = first + np.arange(size)
        widths = self.log + 1 - np.frexp(numbers)[1].astype(np.int64)
        return States(symbols, widths, (numbers << widths) - size)

    def encode(self, symbols: Sequence[int]) -> tuple[Numbers, Numbers]:
        """The values and widths of the fields that lead a decoder to each symbol's state.

        The last state is one that would take the most bits to leave.
        """
        of_state, widths, bases = self.states
        # The states of each symbol share out all the next states between them.
        order = np.lexsort((bases, of_state))
        rows = np.repeat(order, 1 << widths[order]).reshape(-1, 1 << self.log)
        before = dict(zip(np.flatnonzero(self.shares).tolist(), rows.tolist(), strict=True))
        state = min(before[symbols[-1]])
        backwards = [state] + [state := before[symbol][state] for symbol in symbols[-2::-1]]
        path = np.array(backwards[::-1])
        return path - np.append(0, bases[path[:-1]]), np.append(self.log, widths[path[:-1]])


def _field(left: int) -> tuple[int, int]:
    """With `left` states to give out, the bits of a short field, and how many values have one."""
    width = (left + 1).bit_length() - 1
    return width, (2 << width) - left - 2


def _apportion(counts: Numbers, size: int) -> Numbers:
    """The shares of `size` states in which symbols with these counts take the fewest bits."""
    ideal = counts * size / counts.sum()
    shares = np.maximum(np.rint(ideal), 1).astype(np.int64)
    for _ in range(size - shares.sum()):
        shares[np.argmax(counts / (shares + 0.5))] += 1
    for _ in range(shares.sum() - size):
        shares[np.argmin(np.where(shares > 1, counts / (shares - 0.5), np.inf))] -= 1
    return np.where((ideal < 1) & (shares == 1), RARE, shares)
