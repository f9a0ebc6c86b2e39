"""Runs a format's writer, or its reader: the one that is named, or the one that the data shows."""

import codecs
import re
from collections import deque
from collections.abc import Generator, Iterable

from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import Job
from icehuff.host import formats
from icehuff.host.errors import MESSAGES, DataError, TrailingBytes
from icehuff.host.formats.format import HEAD, Format, Settings, Work
from icehuff.host.link import Link
from icehuff.host.source import Source

# Data that is something else fails as DEFLATE long before this many bytes.
_SAMPLE = 4096
_CONTROL = re.compile(r"[\0-\x06\x0e-\x1a\x1c-\x1f\x7f]")

Stream = Generator[bytes, None, Work]


def compress(
    link: Link, chunks: Iterable[bytes], format: str = "gzip", settings: Settings | None = None
) -> Stream:
    """Yields `chunks` in a format."""
    writer = formats.WRITERS[format]
    share = yield from writer.load()(link, chunks, settings or Settings())
    return Work(writer.host_work, share)


def decompress(link: Link, chunks: Iterable[bytes], format: str | None = None) -> Stream:
    """Yields what a file holds. Only zeros and white space may follow what its reader takes."""
    source = Source(chunks)
    head = source.peek(HEAD)
    if not head:
        raise DataError("truncated input: it is empty", 0)
    found = formats.FORMATS[format] if format else formats.for_input(head)
    # Text can pass for a zlib header, and for the start of a DEFLATE stream.
    if not format and not found.archive and _is_text(head) and _is_text(source.at_hand(_SAMPLE)):
        raise DataError(f"not {formats.titles()}, but plain text", 0)
    if format or found.signatures:
        return (yield from _read(link, source, found))
    try:
        _try_out(link, source, found)
        return (yield from _read(link, source, found))
    except DataError as error:
        for other in formats.FORMATS.values():
            if head.startswith(other.signatures):
                raise unsupported(other) from None
        cause = f"not {formats.titles()}; read as {found.title}: {error.cause}"
        raise DataError(cause, error.offset) from None


def unsupported(format: Format) -> DataError:
    """The error for an input whose format has no reader."""
    way = "written but not read" if format.writer else "not supported"
    return DataError(f"the {format.title} format is {way}")


def _read(link: Link, source: Source, format: Format) -> Stream:
    reader = formats.READERS[format.name]
    link.require(Job[reader.job])
    share = yield from reader.load()(link, source)
    source.skip_padding()
    if source.peek(1):
        raise TrailingBytes.at(source.offset)
    return Work(reader.host_work, share)


def _try_out(link: Link, source: Source, format: Format) -> None:
    """Reads the start of the data for its errors alone, so that a wrong guess yields no garbage."""
    try:
        deque(_read(link, Source([source.at_hand(_SAMPLE)]), format), maxlen=0)
    except DataError as error:
        if source.ended or error.cause != MESSAGES[Error.TRUNCATED]:
            raise


def _is_text(data: bytes) -> bool:
    """Whether `data` is UTF-8 with no unusual control character. It may stop inside a character."""
    try:
        return not _CONTROL.search(codecs.getincrementaldecoder("utf-8")().decode(data))
    except UnicodeDecodeError:
        return False
