"""The input in short runs of tokens, each with its symbols counted. Meta-blocks are made of these.

The counts are only good for planning, as the commands depend on where the meta-blocks end.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from icehuff.host.formats import matches, planner
from icehuff.host.formats.bits import Numbers
from icehuff.host.formats.brotli.commands import EXTRA_BITS, FIRST_RECENT, Commands
from icehuff.host.formats.planner import BYTES, TOKENS
from icehuff.host.link import Link


@dataclass(frozen=True)
class Grain(planner.Grain):
    """A grain, with each token's size in bytes and its distance, which is 0 for a literal."""

    sizes: Numbers
    distances: Numbers


def grains(link: Link, chunks: Iterable[bytes], level: int) -> Iterator[Grain | None]:
    """Yields grains that do not depend on how the input came in chunks, and None for a pause."""
    if level == matches.HUFFMAN_ONLY:
        for data in matches.in_parts(chunks, BYTES):
            yield of_bytes(data) if data else None
    else:
        for tokens in matches.find(link, chunks, level):
            yield from [None] if tokens is None else of_tokens(tokens)


def of_bytes(data: bytes) -> Grain:
    counts = np.bincount(np.frombuffer(data, np.uint8), minlength=len(EXTRA_BITS))
    sizes = np.ones(len(data), np.int64)
    return Grain(len(data), data, counts, sizes, 0 * sizes)


def of_tokens(tokens: matches.Tokens) -> Iterator[Grain]:
    sizes, distances = np.diff(tokens.data_starts), tokens.distances.astype(np.int64)
    commands = Commands(tokens.data, sizes, distances, FIRST_RECENT)
    literal_places = np.flatnonzero(distances == 0)
    for start in range(0, len(tokens), TOKENS):
        end = min(start + TOKENS, len(tokens))
        counts = commands.counts(
            slice(*np.searchsorted(literal_places, [start, end])),
            slice(*np.searchsorted(commands.places, [start, end])),
        )
        data = tokens.data[tokens.data_starts[start] : tokens.data_starts[end]]
        yield Grain(end - start, data, counts, sizes[start:end], distances[start:end])
