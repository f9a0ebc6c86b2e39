"""The zlib container (RFC 1950)."""

from collections.abc import Iterable, Iterator
from zlib import adler32

from icehuff.host.errors import DataError
from icehuff.host.formats.deflate.reader import inflate
from icehuff.host.formats.deflate.writer import deflate
from icehuff.host.formats.tally import Tally
from icehuff.host.link import Link
from icehuff.host.source import Source

# DEFLATE, a 32 KiB window, the fastest level.
_HEADER = b"\x78\x01"
_PRESET_DICTIONARY = 0x20


def is_header(head: bytes) -> bool:
    """Whether `head` starts with DEFLATE's method, a possible window, and the right check bits."""
    return len(head) >= 2 and head[0] & 0x8F == 8 and int.from_bytes(head[:2], "big") % 31 == 0


def write(link: Link, chunks: Iterable[bytes]) -> Iterator[bytes]:
    yield _HEADER
    tally = Tally(adler32)
    yield from deflate(link, tally.through(chunks))
    yield tally.checksum.to_bytes(4, "big")


def read(link: Link, source: Source) -> Iterator[bytes]:
    header = source.take(2)
    if not is_header(header):
        raise DataError("invalid zlib header", source.offset - 2)
    if header[1] & _PRESET_DICTIONARY:
        raise DataError("zlib stream needs a preset dictionary", source.offset)
    tally = Tally(adler32)
    yield from tally.through(inflate(link, source))
    if source.number(4, "big") != tally.checksum:
        raise DataError("Adler-32 mismatch", source.offset - 4)
