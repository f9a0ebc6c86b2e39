"""The gzip container (RFC 1952)."""

import os
import struct
from collections.abc import Iterable, Iterator

from icehuff.hdl.deflate.constants import FCOMMENT, FEXTRA, FHCRC, FNAME, GZIP_DEFLATE, GZIP_MAGIC
from icehuff.hdl.errors import Error
from icehuff.host.errors import MESSAGES, DataError, failure
from icehuff.host.formats.deflate import raw
from icehuff.host.formats.deflate.reader import inflate
from icehuff.host.formats.format import Settings
from icehuff.host.formats.tally import Tally
from icehuff.host.link import Link
from icehuff.host.source import Source

_START = GZIP_MAGIC + bytes([GZIP_DEFLATE])
_RESERVED_FLAGS = 0xE0
_UNKNOWN_SYSTEM = 255


def write(link: Link, chunks: Iterable[bytes], settings: Settings) -> Iterator[bytes]:
    """Yields one member. A time that the header cannot hold is left out."""
    name, mtime = settings.name, settings.mtime if 0 <= settings.mtime < 1 << 32 else 0
    header = _START + struct.pack("<BIBB", FNAME if name else 0, mtime, 0, _UNKNOWN_SYSTEM)
    yield header + (os.fsencode(name) + b"\0" if name else b"")
    tally = Tally()
    yield from raw.write(link, tally.through(chunks), settings)
    yield struct.pack("<II", tally.checksum, tally.size % (1 << 32))


def read(link: Link, source: Source) -> Iterator[bytes]:
    """Yields the contents of one or more members, each of which padding may follow."""
    while True:
        _skip_header(source)
        tally = Tally()
        yield from tally.through(inflate(link, source, sequel=_START))
        for error, expected in (Error.CRC, tally.checksum), (Error.LENGTH, tally.size % (1 << 32)):
            if source.number(4) != expected:
                raise failure(error, source.offset - 4)
        source.skip_padding()
        following = source.peek(2)
        if not following or not GZIP_MAGIC.startswith(following):
            return


def _skip_header(source: Source) -> None:
    start = source.offset
    tally = Tally()

    def invalid(why: str, offset: int) -> DataError:
        return DataError(f"{MESSAGES[Error.GZIP_HEADER]}: {why}", offset)

    if not GZIP_MAGIC.startswith(source.peek(2)):
        raise failure(Error.NOT_GZIP, start)
    method, flags = tally.add(source.take(10))[2:4]
    if method != GZIP_DEFLATE:
        raise invalid(f"unknown method {method}", start + 2)
    if flags & _RESERVED_FLAGS:
        raise invalid("reserved flags", start + 3)
    if flags & FEXTRA:
        tally.add(source.take(int.from_bytes(tally.add(source.take(2)), "little")))
    for flag in FNAME, FCOMMENT:
        if flags & flag:
            _skip_text(source, tally)
    if flags & FHCRC and source.number(2) != tally.checksum & 0xFFFF:
        raise invalid("header CRC mismatch", source.offset - 2)


def _skip_text(source: Source, tally: Tally) -> None:
    for piece in source.pieces(256):
        text, nul, rest = piece.partition(b"\0")
        tally.add(text + nul)
        if nul:
            return source.back(len(rest))
    raise failure(Error.TRUNCATED, source.offset)
