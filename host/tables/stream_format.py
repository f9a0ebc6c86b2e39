"""The stream that `encode` writes with a table of the user's: a header, then checked blocks."""

import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import count

from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import escape
from icehuff.host.errors import DataError
from icehuff.host.source import Source

from .jobs import Step, check_end, coded_bits

MAGIC = b"\x89HF"
VERSION = 1
BLOCK_SYMBOLS = 1 << 16

_SIZE_BYTES = 3
_LAST = 1 << 23
_CRC_BYTES = 4


def encode_steps(chunks: Iterable[bytes], lengths: bytes, codes: bytes = b"") -> Iterator[Step]:
    """A job for each block. The first block that is not full is the last.

    ``codes`` tells a code that is not canonical from others with its ``lengths``.
    """

    def finish(before: bytes, after: bytes, coded: bytes, error: Error) -> bytes:
        check_end(error, lengths)
        return before + coded + after

    source = Source(chunks)
    header = MAGIC + bytes([VERSION]) + _crc_field(zlib.crc32(lengths + codes))
    crc = 0
    for offset in count(0, BLOCK_SYMBOLS):
        block = source.read(BLOCK_SYMBOLS)
        last = len(block) < BLOCK_SYMBOLS
        size = (coded_bits(lengths, block, offset) | last * _LAST).to_bytes(_SIZE_BYTES, "little")
        crc = zlib.crc32(block, crc)
        yield Step(escape(block), 0, partial(finish, header + size, _crc_field(crc)))
        if last:
            return
        header = b""


def decode_steps(chunks: Iterable[bytes], lengths: bytes, codes: bytes = b"") -> Iterator[Step]:
    """A job for each block, whose output is given out only once its CRC is found right."""

    def finish(offset: int, before: int, after: int, data: bytes, error: Error) -> bytes:
        if error in (Error.NO_SYMBOL, Error.TRUNCATED):
            place = offset + _SIZE_BYTES + coded_bits(lengths, data) // 8
            raise DataError("corrupt stream: bits that make no code", place)
        check_end(error, lengths)
        if zlib.crc32(data, before) != after:
            raise DataError("corrupt stream: CRC-32 mismatch in the block", offset)
        return data

    source = Source(chunks)
    _check_header(source, lengths + codes)
    crc = last = 0
    while not last:
        offset = source.offset
        last, bits = divmod(source.number(_SIZE_BYTES), _LAST)
        if bits > BLOCK_SYMBOLS * max(lengths):
            raise DataError("corrupt stream: impossible block size", offset)
        coded = source.take(-(-bits // 8))
        padding = -bits % 8
        if padding and coded[-1] % (1 << padding):
            raise DataError("corrupt stream: padding that is not zero", source.offset - 1)
        before, crc = crc, source.number(_CRC_BYTES)
        yield Step(escape(coded), padding, partial(finish, offset, before, crc))
    if source.read(1):
        raise DataError("more data follows the end of the stream", source.offset - 1)


def _check_header(source: Source, table: bytes) -> None:
    if not MAGIC.startswith(source.read(len(MAGIC))):
        raise DataError("not a stream that `icehuff encode` wrote with a table file")
    if (version := source.number(1)) != VERSION:
        raise DataError(f"the stream has version {version}; this icehuff reads {VERSION}")
    if source.number(_CRC_BYTES) != zlib.crc32(table):
        raise DataError("the stream was encoded with a different table")


def _crc_field(crc: int) -> bytes:
    return crc.to_bytes(_CRC_BYTES, "little")
