"""DEFLATE (RFC 1951) with no container."""

from collections.abc import Iterable, Iterator

from icehuff.host.formats.format import Settings
from icehuff.host.link import Link


def write(link: Link, chunks: Iterable[bytes], settings: Settings) -> Iterator[bytes]:
    """Yields the bare stream, which gzip and zlib wrap."""
    # Their readers import this module too, and start faster without the planner's NumPy.
    from icehuff.host.formats.deflate.writer import deflate

    return deflate(link, chunks, settings.level)
