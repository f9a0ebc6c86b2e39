"""The entries that a ``Walker`` follows, and how to make them from prefix codes. Plain Python.

A code is a mapping from each symbol to its bits, as a string of "0" and "1".
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

PrefixCode = Mapping[int, str]


class Entry(NamedTuple):
    """What to do with the bits whose value led here. ``emit`` gives out ``symbol``.

    A ``link`` drops them all, and looks up the next ``bits`` bits at ``base``. Any other entry
    drops ``bits`` bits and ends the code. With neither flag, no code begins with those bits.
    """

    symbol: int = 0
    base: int = 0
    bits: int = 1
    emit: bool = False
    link: bool = False


class Root(NamedTuple):
    """A code's first lookup: ``bits`` bits, the first one lowest, are ORed into ``base``."""

    base: int
    bits: int


class Forest(NamedTuple):
    """The entries of several codes in one memory, and where each code begins."""

    entries: list[Entry]
    roots: list[Root]


@dataclass
class _Node:
    """The ``2 ** bits`` entries of one lookup. Each links to a further node, or is complete."""

    bits: int
    slots: list["Entry | _Node"]
    base: int = 0


def clash(code: PrefixCode) -> tuple[int, int] | None:
    """Two symbols of which the first one's code begins the second one's, if there are any."""
    in_order = sorted(code, key=code.__getitem__)
    return next(((a, b) for a, b in pairwise(in_order) if code[b].startswith(code[a])), None)


def forest(
    codes: Sequence[PrefixCode],
    *,
    lookup_bits: int,
    stride: int | None = None,
    full_roots: bool = False,
) -> Forest:
    """A first lookup takes ``lookup_bits`` bits, and each further one as many, or ``stride``.

    A lookup takes no more than its longest code has left, but for the first ones with
    ``full_roots``. The largest come first in memory, so each is aligned and there are no gaps.
    """
    nodes: list[_Node] = []

    def grow(code: PrefixCode, bits: int) -> _Node:
        nodes.append(node := _Node(bits, []))
        node.slots = [
            grow(found, _needed(found, stride or lookup_bits)) if isinstance(found, dict) else found
            for found in _look_up(code, bits)
        ]
        return node

    for code in codes:
        check_code(code)
    roots = [grow(c, lookup_bits if full_roots else _needed(c, lookup_bits)) for c in codes]
    nodes.sort(key=lambda node: -node.bits)
    for before, node in pairwise(nodes):
        node.base = before.base + len(before.slots)
    entries = [
        Entry(base=slot.base, bits=slot.bits, link=True) if isinstance(slot, _Node) else slot
        for node in nodes
        for slot in node.slots
    ]
    return Forest(entries, [Root(root.base, root.bits) for root in roots])


def prefix_entries(code: PrefixCode, *, entries: int = 1024, lookup_bits: int = 8) -> list[Entry]:
    """The table for a ``WalkingDecoder`` of those parameters, with the widest lookups that fit."""
    for stride in range(lookup_bits, 0, -1):
        table = forest([code], lookup_bits=lookup_bits, stride=stride, full_roots=True).entries
        if len(table) <= entries:
            return table
    raise ValueError(f"the code needs more than the decoder's {entries} entries")


def check_code(code: PrefixCode) -> None:
    """Raise ``ValueError`` unless this is a prefix code."""
    for symbol, word in code.items():
        if not isinstance(word, str) or not word or word.strip("01"):
            raise ValueError(f"the code of symbol {symbol} must be made of 0 and 1, not {word!r}")
    if pair := clash(code):
        first, second = (f"{code[symbol]} of symbol {symbol}" for symbol in pair)
        raise ValueError(f"the code {first} is a prefix of the code {second}")


def _needed(code: PrefixCode, most: int) -> int:
    return min(max(map(len, code.values()), default=1), most)


def _look_up(code: PrefixCode, bits: int) -> list[Entry | dict[int, str]]:
    """For each value of ``bits`` bits its entry, or what is left of the codes that go on."""
    found: dict[int, Entry | dict[int, str]] = {}

    def descend(rest: dict[int, str], depth: int, value: int) -> None:
        ended = [symbol for symbol, word in rest.items() if not word]
        if depth and (ended or not rest):
            entry = Entry(ended[0], bits=depth, emit=True) if ended else Entry(bits=depth)
            found.update(dict.fromkeys(range(value, 2**bits, 2**depth), entry))
        elif depth == bits:
            found[value] = rest
        else:
            for bit in (0, 1):
                branch = {symbol: word[1:] for symbol, word in rest.items() if int(word[0]) == bit}
                descend(branch, depth + 1, value | bit << depth)

    descend(dict(code), 0, 0)
    return [found[value] for value in range(2**bits)]
