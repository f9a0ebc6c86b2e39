"""A plain software compressor that writes the same bytes as `Gzip`."""

import struct
import zlib
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from icehuff.hdl.deflate import constants as rfc
from icehuff.hdl.deflate.compress.former import SMALL_BITS
from icehuff.hdl.deflate.compress.header import FEW_ZEROS, HEADER_LENGTHS, MANY_ZEROS, REPEAT
from icehuff.hdl.deflate.compress.writer import MEMBER_HEADER

from .code_builder import code_lengths
from .huffman import Code, Writer
from .matcher import Match, match

_LITERALS, _DISTANCES = range(2)


class _Word(NamedTuple):
    """A symbol of one of a block's two tables, and the raw bits after it."""

    table: int
    symbol: int
    extra: int = 0
    extra_bits: int = 0


def member(
    data: bytes, *, block_size: int = 16384, level: int | None = None, flushes: Sequence[int] = ()
) -> bytes:
    """``data`` as a gzip member.

    ``flushes`` has the count of bytes before each flush, which comes before the stream's last beat.
    """
    writer = Writer()
    tokens = list(data) if level is None else match(data, level, flushes=flushes)
    full = block_size if level is None else block_size // 2
    block: list[_Word] = []
    waiting, position = sorted(flushes), 0
    for token in [*tokens, None]:
        while waiting and waiting[0] == position:
            if block:
                _write_block(writer, block, level)
            _write_stored(writer, [], final=False)
            block, waiting = [], waiting[1:]
        if token is None:
            break
        if len(block) >= full:
            _write_block(writer, block, level)
            block = []
        block += _words(token)
        position += token.length if isinstance(token, Match) else 1
    _write_block(writer, block, level, final=True)
    return MEMBER_HEADER + writer.data + struct.pack("<II", zlib.crc32(data), len(data) % 2**32)


def _words(token: int | Match) -> list[_Word]:
    if not isinstance(token, Match):
        return [_Word(_LITERALS, token)]
    n = bisect_right(rfc.LENGTH_BASE, token.length) - 1
    d = bisect_right(rfc.DISTANCE_BASE, token.distance) - 1
    return [
        _Word(_LITERALS, 257 + n, token.length - rfc.LENGTH_BASE[n], rfc.LENGTH_EXTRA[n]),
        _Word(_DISTANCES, d, token.distance - rfc.DISTANCE_BASE[d], rfc.DISTANCE_EXTRA[d]),
    ]


def _write_block(
    writer: Writer, block: list[_Word], level: int | None, final: bool = False
) -> None:
    words = [*block, _Word(_LITERALS, rfc.END_OF_BLOCK)]
    counts = Counter((word.table, word.symbol) for word in words)
    sizes = (257, 2) if level is None else (rfc.LITERAL_SYMBOLS, rfc.DISTANCE_SYMBOLS)
    tables: Sequence[Sequence[int]] = [
        code_lengths([counts[table, symbol] for symbol in range(size)], rfc.MAX_LENGTH)
        for table, size in enumerate(sizes)
    ]
    has_match = any(word.table == _DISTANCES for word in block)
    if has_match and len(block) < 2**SMALL_BITS:
        writer.raw(final | rfc.FIXED << 1, 3)
        tables = [rfc.FIXED_LENGTHS, rfc.FIXED_DISTANCE_LENGTHS]
    else:
        header = Writer()
        _write_header(header, tables, level)
        cost = header.bits + sum(tables[word.table][word.symbol] for word in words)
        if not has_match and cost // 8 >= len(block) + 4:
            _write_stored(writer, block, final)
            return
        writer.raw(final | rfc.DYNAMIC << 1, 3)
        _write_header(writer, tables, level)
    codes = [Code(lengths) for lengths in tables]
    for word in words:
        writer.symbol(codes[word.table], word.symbol)
        writer.raw(word.extra, word.extra_bits)


def _write_stored(writer: Writer, block: list[_Word], final: bool) -> None:
    writer.raw(final | rfc.STORED << 1, 3)
    writer.raw(0, -writer.bits % 8)
    writer.raw(len(block), 16)
    writer.raw(~len(block), 16)
    for word in block:
        writer.raw(word.symbol, 8)


def _write_header(writer: Writer, tables: Sequence[Sequence[int]], level: int | None) -> None:
    literals, distances = tables
    writer.raw(len(literals) - 257, 5)
    writer.raw(len(distances) - 1, 5)
    writer.raw(len(HEADER_LENGTHS) - 4, 4)
    for symbol in rfc.CODE_LENGTH_ORDER:
        writer.raw(HEADER_LENGTHS[symbol], 3)
    code = Code(HEADER_LENGTHS)
    # Only with a level can a run go on from one table into the other.
    for lengths in tables if level is None else [[*literals, *distances]]:
        for symbol, run in _runs(lengths):
            writer.symbol(code, symbol)
            extra_bits, base = rfc.REPEATS.get(symbol, (0, 0))
            writer.raw(run - base, extra_bits)


def _runs(lengths: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Each symbol of the header, and how many lengths it stands for."""
    for length, same in groupby(lengths):
        left = len([*same])
        if length:
            yield length, 1
            left -= 1
        while left >= 3:
            run = min(left, 6 if length else 138)
            yield REPEAT if length else FEW_ZEROS if run <= 10 else MANY_ZEROS, run
            left -= run
        yield from [(length, 1)] * left
