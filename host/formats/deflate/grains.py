"""The input in short runs of tokens, each with its symbols counted. Blocks are made of these."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from icehuff.hdl.deflate import constants
from icehuff.hdl.link.protocol import escape
from icehuff.host.formats import matches
from icehuff.host.link import Exchange, Link

# The tokens in a grain, if they are all literals, and if the matcher made them.
BYTES, TOKENS = 1024, 512


@dataclass(frozen=True)
class Grain:
    """`tokens` tokens: the bytes that they stand for, the items that code them, and their counts.

    `counts` is by byte value, or for the matcher's tokens by literal/length, then distance symbol.
    """

    tokens: int
    data: bytes
    items: bytes
    counts: NDArray[np.int64]


def grains(
    link: Link, chunks: Iterable[bytes], level: int, begun: Exchange | None
) -> Iterator[Grain | None]:
    """Yields grains that do not depend on how the input came in chunks, and None for a pause."""
    if level == matches.HUFFMAN_ONLY:
        yield from of_bytes(chunks)
    else:
        for tokens in matches.find(link, chunks, level, begun):
            yield from [None] if tokens is None else of_tokens(tokens)


def of_bytes(chunks: Iterable[bytes]) -> Iterator[Grain | None]:
    for data in matches.in_parts(chunks, BYTES):
        counts = np.bincount(np.frombuffer(data, np.uint8), minlength=256)
        yield Grain(len(data), data, escape(data), counts) if data else None


def of_tokens(tokens: matches.Tokens) -> Iterator[Grain]:
    is_match = tokens.distances > 0
    lengths = np.searchsorted(constants.LENGTH_BASE, tokens.values + constants.MIN_MATCH, "right")
    symbols = np.where(is_match, constants.END_OF_BLOCK + lengths, tokens.values)
    # One more than the distance's symbol, and 0 for a literal.
    distances = np.searchsorted(constants.DISTANCE_BASE, tokens.distances, "right")
    for start in range(0, len(tokens), TOKENS):
        end = min(start + TOKENS, len(tokens))
        counts = (
            np.bincount(symbols[start:end], minlength=constants.LITERAL_SYMBOLS),
            np.bincount(distances[start:end], minlength=constants.DISTANCE_SYMBOLS + 1)[1:],
        )
        yield Grain(
            end - start,
            tokens.data[tokens.data_starts[start] : tokens.data_starts[end]],
            tokens.items[tokens.item_starts[start] : tokens.item_starts[end]],
            np.concatenate(counts),
        )
