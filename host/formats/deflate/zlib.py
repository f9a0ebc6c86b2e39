"""The zlib container (RFC 1950)."""

from collections.abc import Iterable, Iterator
from zlib import adler32

from icehuff.host.errors import DataError
from icehuff.host.formats import ZLIB_HEADERS
from icehuff.host.formats.deflate import raw
from icehuff.host.formats.deflate.reader import inflate
from icehuff.host.formats.format import Settings
from icehuff.host.formats.tally import Tally
from icehuff.host.link import Link
from icehuff.host.source import Source

# DEFLATE, a 32 KiB window, the fastest level.
_HEADER = b"\x78\x01"
_PRESET_DICTIONARY = 0x20


def write(link: Link, chunks: Iterable[bytes], settings: Settings) -> Iterator[bytes]:
    yield _HEADER
    tally = Tally(adler32)
    yield from raw.write(link, tally.through(chunks), settings)
    yield tally.checksum.to_bytes(4, "big")


def read(link: Link, source: Source) -> Iterator[bytes]:
    header = source.take(2)
    if header not in ZLIB_HEADERS:
        raise DataError("invalid zlib header", source.offset - 2)
    if header[1] & _PRESET_DICTIONARY:
        raise DataError("zlib stream needs a preset dictionary", source.offset)
    tally = Tally(adler32)
    yield from tally.through(inflate(link, source))
    if source.number(4, "big") != tally.checksum:
        raise DataError("Adler-32 mismatch", source.offset - 4)
