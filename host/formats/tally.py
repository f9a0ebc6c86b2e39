"""Lengths and checksums of data that passes by."""

import zlib
from collections.abc import Callable, Iterable, Iterator


class Tally:
    """The `size` and the `checksum`, CRC-32 by default, of the chunks that have gone through it."""

    def __init__(self, function: Callable[..., int] = zlib.crc32) -> None:
        self.size = 0
        self.checksum = function(b"")
        self._function = function

    def add(self, chunk: bytes) -> bytes:
        self.size += len(chunk)
        self.checksum = self._function(chunk, self.checksum)
        return chunk

    def through(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        return map(self.add, chunks)
