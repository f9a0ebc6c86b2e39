"""The cheapest tables and regions for granules' values: an exact search, many granules at once.

Running sums give the cost of any span of pairs in any table. The last region's table and start are
found for every end of the big values together, and the quadruples' cost is added to each.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from icehuff.hdl.mp3.tables import CODES, ESCAPE, QUADS, TABLES

from .side_info import PAIRS, Plan

_PAIR_TABLES = [number for number in sorted(TABLES) if number < QUADS]
_LINBITS = 13
_NEVER = 1 << 16  # more bits than any granule needs
_FIRST_BANDS, _SECOND_BANDS = 16, 8  # the most that the first two regions can span
_AT_ONCE = 32  # granules, whose sums fit the processor's cache


class Choice(NamedTuple):
    bits: int
    big_values: int
    pairs: int  # with those of the quadruples
    quad_table: int
    tables: list[int]
    second: int  # the numbers of the edges at which the second and the third region start
    third: int


def choose(values: np.ndarray, edges: tuple[int, ...], shunned: int | None = None) -> list[Choice]:
    """Regions start at ``edges``, the last one not at ``shunned``. Two edges mean two regions."""
    groups = (np.abs(values[n : n + _AT_ONCE]) for n in range(0, len(values), _AT_ONCE))
    return [choice for sizes in groups for choice in _choose(sizes, edges, shunned)]


def cost(values: np.ndarray, plan: Plan) -> int:
    """The bits that one granule's values take in regions that hold them."""
    sizes, start, bits = np.abs(values), 0, 0
    for codes, table in plan:
        if table >= QUADS:
            symbols = sizes[start : start + 2 * codes].reshape(-1, 4) @ [32, 16, 2, 1]
            bits += _quad_costs()[symbols, table - QUADS].sum()
        elif codes:
            rows = _rows(sizes[start : start + codes])
            bits += _pair_costs()[rows, _PAIR_TABLES.index(table)].sum()
        start += codes
    return int(bits)


def _rows(sizes: np.ndarray) -> np.ndarray:
    """Those of ``_pair_costs`` for pairs of these sizes."""
    x, y = sizes[..., 0], sizes[..., 1]
    linbits = np.frexp(np.maximum(np.maximum(x, y) - ESCAPE, 0))[1]
    return linbits << 8 | np.minimum(x, ESCAPE) << 4 | np.minimum(y, ESCAPE)


@cache
def _pair_costs() -> np.ndarray:
    """Bits, by the linbits that a pair needs times 256 plus its symbol, and then by table."""
    costs = np.full((_LINBITS + 1, 256, len(_PAIR_TABLES)), _NEVER, np.int32)
    for column, number in enumerate(_PAIR_TABLES):
        code, linbits = TABLES[number]
        for symbol, word in CODES.get(code, {0: ""}).items():
            extra = sum((size > 0) + linbits * (size == ESCAPE) for size in divmod(symbol, 16))
            costs[: linbits + 1, symbol, column] = len(word) + extra
    return costs.reshape(-1, len(_PAIR_TABLES))


@cache
def _quad_costs() -> np.ndarray:
    """Bits, by symbol and table."""
    costs = np.zeros((256, 2), np.int32)
    for table in (0, 1):
        for symbol, word in CODES[QUADS + table].items():
            costs[symbol, table] = len(word) + symbol.bit_count()
    return costs


def _choose(sizes: np.ndarray, edges: tuple[int, ...], shunned: int | None) -> Iterator[Choice]:
    sums = np.zeros((PAIRS + 1, len(sizes), len(_PAIR_TABLES)), np.int32)
    np.cumsum(_pair_costs()[_rows(sizes).T], axis=0, out=sums[1:])

    # The cost up to each edge, less the sum that a last region from there on would count twice.
    heads, splits = _heads(sums[list(edges)])
    heads[[edge == shunned for edge in edges]] = PAIRS * _NEVER
    openings = heads[..., None] - sums[list(edges)]
    reached = np.searchsorted(edges, np.arange(PAIRS + 1), "right") - 1
    totals = sums + np.minimum.accumulate(openings)[reached]

    quads, used = _tails(sizes)
    overall = totals.min(2) + quads.min(2)
    every, big = np.arange(len(sizes)), overall.argmin(0)
    last_table = totals[big, every].argmin(1)
    in_reach = np.arange(len(edges))[:, None] <= reached[big]
    last = np.where(in_reach, openings[:, every, last_table], PAIRS * _NEVER).argmin(0)
    middle = np.where(splits[last, every] > 0, splits[last, every], last)
    at_middle, at_last = (sums[np.array(edges)[edge], every] for edge in (middle, last))
    second_table = np.where(middle < last, (at_last - at_middle).argmin(1), last_table)
    first_table = np.where(last > 0, at_middle.argmin(1), last_table)

    second = np.maximum(middle, 1)
    tables = np.array(_PAIR_TABLES)[np.stack([first_table, second_table, last_table], 1)]
    pairs = big + (np.maximum(used - big, 0) + 1 & ~1)
    fields = overall[big, every], big, pairs, quads[big, every].argmin(1), tables, second
    return map(Choice, *(field.tolist() for field in (*fields, np.maximum(last, second + 1))))


def _heads(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least bits up to each edge in at most two regions, and the edge between them or 0."""
    single = sums.min(2)
    single[_FIRST_BANDS + 1 :] = PAIRS * _NEVER
    heads, splits = single.copy(), np.zeros_like(single)
    for span in range(1, min(_SECOND_BANDS + 1, len(sums) - 1)):
        double = single[1:-span] + (sums[1 + span :] - sums[1:-span]).min(2)
        better = double < heads[1 + span :]
        np.copyto(heads[1 + span :], double, where=better)
        np.copyto(splits[1 + span :], np.arange(1, len(sums) - span)[:, None], where=better)
    return heads, splits


def _tails(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bits of the quadruples, by where they start, granule and table; and the pairs in use."""
    x, y = sizes[..., 0], sizes[..., 1]
    largest, halves, place = np.maximum(x, y), (x & 1) << 1 | y & 1, np.arange(PAIRS)[:, None]
    used = np.where(largest.T > 0, place + 1, 0).max(0)
    costs = np.zeros((PAIRS + 2, len(largest), 2), np.int32)
    costs[: PAIRS - 1] = _quad_costs()[(halves[:, :-1] << 4 | halves[:, 1:]).T]
    costs[: PAIRS - 1][np.maximum(largest[:, :-1], largest[:, 1:]).T > 1] = _NEVER
    costs[PAIRS - 1] = _NEVER  # half a quadruple would lie outside
    costs[:PAIRS][place >= used] = 0
    for first in (0, 1):
        costs[first::2] = np.cumsum(costs[first::2][::-1], axis=0)[::-1]
    return costs[: PAIRS + 1], used
