"""DEFLATE (RFC 1951) with no container."""

from collections.abc import Iterable, Iterator

from icehuff.host.formats.deflate.writer import deflate
from icehuff.host.formats.format import Settings
from icehuff.host.link import Link


def write(link: Link, chunks: Iterable[bytes], settings: Settings) -> Iterator[bytes]:
    """Yields the bare stream, which gzip and zlib wrap."""
    return deflate(link, chunks, settings.level)
