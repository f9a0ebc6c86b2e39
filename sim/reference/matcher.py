"""A plain software match finder that gives the same tokens as `Matcher`."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from icehuff.hdl.matcher import rules


class Match(NamedTuple):
    """A copy of ``length`` bytes from ``distance`` bytes back."""

    length: int
    distance: int


def match(
    data: bytes,
    effort: int = rules.DEFAULT_EFFORT,
    *,
    compact: bool = False,
    flushes: Iterable[int] = (),
) -> list[int | Match]:
    """``data`` as literals and matches. ``flushes`` has the count of bytes before each flush."""
    if effort not in rules.EFFORTS:
        raise ValueError(f"effort must be a whole number from 1 to 9, not {effort!r}")
    finder = _Finder(bytes(data), rules.EFFORTS[effort], compact)
    ends = sorted({0, len(data), *flushes})
    return [token for run in pairwise(ends) for token in finder.tokens(*run)]


def _remainder(number: int, bits: int) -> int:
    while (excess := number.bit_length() - bits - 1) >= 0:
        number ^= rules.POLYNOMIALS[bits] << excess
    return number


def _earlier(data: bytes, size: int, bits: int) -> list[int | None]:
    """For each position, the latest one before it whose first ``size`` bytes hash alike."""
    hashes = [0] * (len(data) - size + 1)
    for place in range(size):
        shares = [_remainder(byte << 8 * (size - 1 - place), bits) for byte in range(256)]
        hashes = [so_far ^ shares[b] for so_far, b in zip(hashes, data[place:], strict=False)]
    latest: dict[int, int] = {}
    earlier = []
    for position, value in enumerate(hashes):
        earlier.append(latest.get(value))
        latest[value] = position
    return earlier


class _Finder:
    def __init__(self, data: bytes, effort: rules.Effort, compact: bool) -> None:
        bits = rules.COMPACT_CHAIN_BITS if compact else rules.CHAIN_BITS
        self.data, self.effort = data, effort
        self.links, self.link_reach = _earlier(data, 4, bits), 2**bits - rules.LOOKAHEAD
        self.near = _earlier(data, 3, rules.NEAR_BITS)
        self.misses = 0

    def tokens(self, position: int, end: int) -> Iterator[int | Match]:
        held = None  # a match that starts one byte before `position`
        while position < end:
            limit = min(end - position, rules.MAX_MATCH)
            found = self.search(position, limit, held)
            if held and not found:
                yield held
                position, held = position + held.length - 1, None
                continue
            if held:
                yield self.data[position - 1]
            held = found if found and found.length < min(limit, self.effort.lazy_below) else None
            if not held:
                yield found or self.data[position]
            position += found.length if found and not held else 1

    def search(self, position: int, limit: int, held: Match | None) -> Match | None:
        """The nearest of the longest matches, if that beats ``held``."""
        offers = []
        if limit >= 4:
            offers = self.longer(position, limit, self.chain(position), held.length if held else 3)
            near = self.near[position]
            if not offers and not held and self.effort.tries_near and near is not None:
                in_reach = position - near <= rules.NEAR_DISTANCE
                offers = self.longer(position, limit, [near] * in_reach, 2)
        doubtful = self.misses >= rules.CHANCE_AFTER
        self.misses = 0 if offers else self.misses + 1
        if not offers or (doubtful and offers[-1].length < min(limit, rules.CHANCE_LENGTH)):
            return None
        return offers[-1]

    def chain(self, position: int) -> Iterator[int]:
        candidate = position
        for _ in range(self.effort.candidates):
            link = self.links[candidate] if position - candidate <= self.link_reach else None
            if link is None or position - link > rules.MAX_DISTANCE:
                return
            yield (candidate := link)

    def longer(self, position: int, limit: int, sources: Iterable[int], best: int) -> list[Match]:
        """Each match that is longer than ``best`` and than all before it."""
        data, offers = self.data, []
        for source in sources:
            if best >= limit:
                break
            if data[source : source + best + 1] == data[position : position + best + 1]:
                while best < limit and data[source + best] == data[position + best]:
                    best += 1
                offers.append(Match(best, position - source))
        return offers
