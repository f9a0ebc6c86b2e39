"""The walker's entries. Each one that ends a code also names the table of the next.

So the ROM holds the rules for suffixLength and zerosLeft, which would be too slow as logic.
"""

from collections.abc import Hashable, Iterator, Mapping
from functools import cache
from typing import NamedTuple

from amaranth.lib import data

from ...walker.entries import Entry, forest
from .. import codes

LOOKUP_BITS = 4  # so a table begins on a page of 16 entries
WIDTH = 7  # the most bits that a cycle drops
DEPTH = 2048
PAGE_BITS = 7

# `number` is TotalCoeff less 1, a prefix, or zerosLeft. `detail` is TrailingOnes, or the shift
# that makes a level's prefix part of its code.
LEAF = data.StructLayout({"next": PAGE_BITS, "number": 4, "detail": 3, "ends": 1, "owes": 1})


class _Leaf(NamedTuple):
    number: int
    detail: int = 0
    raw: int = 0  # the signs or the suffix after the code
    next: Hashable = None  # a table's name, or none at the end of a block or field


class Rom(NamedTuple):
    """``pages`` says where each table begins, by its name."""

    entries: list[Entry]
    pages: dict[Hashable, int]


_Table = tuple[Hashable, dict[_Leaf, str]]


@cache
def rom() -> Rom:
    """Raw bits go with their code if the window can drop both at once. If not, it ``owes`` them."""
    tables = dict([*_tokens(), *_levels(), *_zeros(), _golomb()])
    leaves = [leaf for table in tables.values() for leaf in table]
    numbers = {leaf: number for number, leaf in enumerate(leaves)}
    numbered = [{numbers[leaf]: word for leaf, word in table.items()} for table in tables.values()]
    entries, roots = forest(numbered, lookup_bits=LOOKUP_BITS, full_roots=True)
    pages = {name: root.base >> LOOKUP_BITS for name, root in zip(tables, roots, strict=True)}

    def completed(entry: Entry) -> Entry:
        leaf = leaves[entry.symbol]
        owes = entry.bits + leaf.raw > WIDTH
        fields = {"number": leaf.number, "detail": leaf.detail, "owes": owes}
        fields |= {"next": pages[leaf.next]} if leaf.next else {"ends": 1}
        bits = entry.bits if owes else entry.bits + leaf.raw
        return entry._replace(symbol=LEAF.const(fields).as_bits(), bits=bits)

    filled = [completed(entry) if entry.emit else entry for entry in entries]
    return Rom(filled + [Entry()] * (DEPTH - len(filled)), pages)


def _tokens() -> Iterator[_Table]:
    def leaf(total: int, ones: int, chroma_dc: bool) -> _Leaf:
        if total > ones:
            return _Leaf(total - 1, ones, ones, ("level", int(total > 10 and ones < 3), ones < 3))
        return _Leaf(total - 1, ones, ones, ("zeros", chroma_dc, total)) if total else _Leaf(0)

    for place, code in enumerate(codes.COEFF_TOKEN):
        chroma_dc = place == codes.CHROMA_DC_TOKENS
        yield ("token", place), {leaf(*token, chroma_dc): word for token, word in code.items()}


def _levels() -> Iterator[_Table]:
    def leaf(prefix: int, length: int, lowered: bool) -> _Leaf:
        grows = prefix << length >= codes.growth_threshold(length, lowered)
        after = ("level", min(max(length, 1) + grows, codes.MOST_SUFFIX_LENGTH), False)
        if prefix == codes.ESCAPE:
            return _Leaf(prefix, max(length, 1), codes.ESCAPE_BITS, after)
        return _Leaf(prefix, length, 4 if (prefix, length) == (14, 0) else length, after)

    lengths = range(codes.MOST_SUFFIX_LENGTH + 1)
    for state in [(0, True), (1, True), *((length, False) for length in lengths)]:
        yield ("level", *state), {leaf(n, *state): word for n, word in codes.PREFIX.items()}


def _zeros() -> Iterator[_Table]:
    def table(words: Mapping[int, str]) -> dict[_Leaf, str]:
        return {_Leaf(n, next=("run", n) if 0 < n < 15 else None): words[n] for n in words}

    for chroma_dc, by_total in enumerate([codes.TOTAL_ZEROS, codes.CHROMA_DC_TOTAL_ZEROS]):
        for total, code in by_total.items():
            yield ("zeros", chroma_dc, total), table(code)
    for zeros, code in codes.RUN_BEFORE.items():
        yield ("run", zeros), table({zeros - run: word for run, word in code.items()})


def _golomb() -> _Table:
    return "golomb", {_Leaf(prefix, raw=prefix): word for prefix, word in codes.PREFIX.items()}
