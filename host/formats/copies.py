"""The board's tokens for formats in which a run of literals and a copy of any length take turns."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from icehuff.host.formats import matches, planner
from icehuff.host.formats.bits import Numbers
from icehuff.host.formats.planner import BYTES, TOKENS
from icehuff.host.link import Link


class Extra(NamedTuple):
    values: Numbers
    widths: Numbers


class Ranges:
    """Symbols that each stand for a range of numbers, and whose extra bits choose one of them."""

    def __init__(self, first: int, extra_bits: list[int]) -> None:
        self.extra_bits = np.array(extra_bits)
        self.bases = first + np.cumsum(1 << self.extra_bits) - (1 << self.extra_bits)

    def split(self, numbers: Numbers) -> tuple[Numbers, Extra]:
        symbols = np.searchsorted(self.bases, numbers, "right") - 1
        return symbols, Extra(numbers - self.bases[symbols], self.extra_bits[symbols])


@dataclass(frozen=True)
class Grain(planner.Grain):
    """A grain, with each token's size in bytes and its distance, which is 0 for a literal.

    Its counts are only good for planning, as the symbols depend on where the blocks end.
    """

    sizes: Numbers
    distances: Numbers


class Copies:
    """Tokens that take `sizes` bytes of `data`, with the literals and the matches apart.

    The matcher stops at 258 bytes. Matches in a row with one distance are a single copy.

    literals : all of them, with those after the last copy.
    places : for each copy, the token at which it starts.
    runs, lengths, distances : for each copy; a run is the number of literals just before it.
    """

    def __init__(self, data: bytes, sizes: Numbers, distances: Numbers) -> None:
        is_literal = distances == 0
        starts = np.concatenate([[0], np.cumsum(sizes)])
        self.literals = np.frombuffer(data, np.uint8)[starts[:-1][is_literal]]
        changes = np.flatnonzero(np.diff(distances, prepend=-1, append=-1))
        is_copy = ~is_literal[changes[:-1]]
        self.places, ends = changes[:-1][is_copy], changes[1:][is_copy]
        self.runs = self.places - np.concatenate([[0], ends])[:-1]
        self.lengths = starts[ends] - starts[self.places]
        self.distances = distances[self.places]

    @classmethod
    def of(cls, grains: Sequence[Grain]) -> "Copies":
        return cls(
            b"".join(grain.data for grain in grains),
            np.concatenate([grain.sizes for grain in grains]),
            np.concatenate([grain.distances for grain in grains]),
        )


# Gives the function that counts a format's symbols in a stretch of the literals and of the copies.
Counter = Callable[[Copies], Callable[[slice, slice], Numbers]]


def grains(
    link: Link, chunks: Iterable[bytes], level: int, counter: Counter, symbols: int
) -> Iterator[Grain | None]:
    """Yields grains that do not depend on how the input came in chunks, and None for a pause.

    The format has `symbols` in all its alphabets, of which the literals' is the first.
    """
    if level == matches.HUFFMAN_ONLY:
        for data in matches.in_parts(chunks, BYTES):
            yield of_bytes(data, symbols) if data else None
    else:
        for tokens in matches.find(link, chunks, level):
            yield from [None] if tokens is None else _of_tokens(tokens, counter)


def of_bytes(data: bytes, symbols: int) -> Grain:
    counts = np.bincount(np.frombuffer(data, np.uint8), minlength=symbols)
    sizes = np.ones(len(data), np.int64)
    return Grain(len(data), data, counts, sizes, 0 * sizes)


def _of_tokens(tokens: matches.Tokens, counter: Counter) -> Iterator[Grain]:
    sizes, distances = np.diff(tokens.data_starts), tokens.distances.astype(np.int64)
    copies = Copies(tokens.data, sizes, distances)
    count, literal_places = counter(copies), np.flatnonzero(distances == 0)
    for start in range(0, len(tokens), TOKENS):
        end = min(start + TOKENS, len(tokens))
        first, after = np.searchsorted(copies.places, [start, end])
        counts = count(
            slice(*np.searchsorted(literal_places, [start, end])),
            slice(first, after if end < len(tokens) else None),  # A format may add one at the end.
        )
        data = tokens.data[tokens.data_starts[start] : tokens.data_starts[end]]
        yield Grain(end - start, data, counts, sizes[start:end], distances[start:end])
