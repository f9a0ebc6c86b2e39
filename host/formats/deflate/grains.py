"""The input in short runs of tokens, each with its symbols counted. Blocks are made of these."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from icehuff.hdl.deflate import constants
from icehuff.hdl.link.protocol import escape
from icehuff.host.formats import matches, planner
from icehuff.host.formats.planner import BYTES, TOKENS
from icehuff.host.link import Exchange, Link


@dataclass(frozen=True)
class Grain(planner.Grain):
    """A grain, with the items that code it.

    `counts` is by byte value, or for the matcher's tokens by literal/length, then distance symbol.
    """

    items: bytes


EMPTY = Grain(0, b"", np.zeros(256, np.int64), b"")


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
        yield Grain(len(data), data, counts, escape(data)) if data else None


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
            np.concatenate(counts),
            tokens.items[tokens.item_starts[start] : tokens.item_starts[end]],
        )
