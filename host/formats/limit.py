"""A caller's limit on what compressed data may expand to."""

from collections.abc import Iterable, Iterator

from icehuff.host.errors import DataError


def check_limit(limit: int | None) -> None:
    if limit is not None and (isinstance(limit, bool) or not isinstance(limit, int) or limit < 0):
        raise ValueError(f"max_output must be a number of bytes, or None, not {limit!r}")


def check_size(size: int, limit: int | None) -> None:
    if limit is not None and size > limit:
        raise DataError(f"the output would be larger than the limit of {limit:,} bytes")


def limited(chunks: Iterable[bytes], limit: int | None) -> Iterator[bytes]:
    """Yields `chunks` until one would pass the limit, and reads nothing after that one."""
    size = 0
    for chunk in chunks:
        size += len(chunk)
        check_size(size, limit)
        yield chunk
