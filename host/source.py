"""Input that arrives in chunks.

An empty chunk says that the input has paused: the consumer should deliver all that it can before it
asks for the next one, which may be long in coming.
"""

import io
import os
import select
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any, Literal, Protocol

from icehuff.hdl.errors import Error
from icehuff.host.errors import failure

CHUNK = 1 << 16
_PAUSE_SECONDS = 0.05
_PADDING = b"\0 \t\n\v\f\r"
_NOT_TEXT = "data must be bytes, not text: open a file in binary mode ('rb'), or encode a string"


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


Buffer = bytes | bytearray | memoryview
Data = Buffer | Readable | Iterable[Buffer]


def chunks_of(data: Data) -> Iterator[bytes]:
    """Bytes, a binary file or an iterable of bytes, as chunks of at most `CHUNK` bytes."""
    refuse_text(data)
    for piece in _pieces(data):
        refuse_text(piece)
        view = memoryview(piece)
        view = view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())
        for start in range(0, len(view) or 1, CHUNK):
            yield bytes(view[start : start + CHUNK])


def refuse_text(data: object) -> None:
    """Raises a `TypeError` for a string or a file in text mode."""
    if isinstance(data, str | io.TextIOBase):
        raise TypeError(_NOT_TEXT)


def _pieces(data: Any) -> Iterable[Buffer]:
    with suppress(TypeError):
        return [memoryview(data)]
    if hasattr(data, "read"):
        return _reads(data)
    if not isinstance(data, Iterable):
        kind = type(data).__name__
        raise TypeError(f"data must be bytes, a binary file or an iterable of bytes, not {kind}")
    return data


def _reads(file: Any) -> Iterator[bytes]:
    read = getattr(file, "read1", file.read)
    while chunk := read(CHUNK) or _read_again(file, read):
        yield chunk
        try:
            paused = not select.select([file], [], [], _PAUSE_SECONDS)[0]
        except (OSError, TypeError, ValueError, AttributeError):
            paused = False  # It has no descriptor that can be polled.
        if paused:
            yield b""


def _read_again(file: Any, read: Callable[[int], bytes]) -> bytes:
    """Tells the end of a non-blocking file from a pause, which reads as nothing too."""
    blocking = True
    with suppress(OSError, ValueError, AttributeError):
        blocking = os.get_blocking(file.fileno())
    if blocking:
        return b""
    select.select([file], [], [])
    return read(CHUNK)


class Source:
    """A cursor in a stream of chunks. It can step back over the last `HISTORY` bytes."""

    # More than the link can have under way, and so more than the host can send past a stream's end.
    HISTORY = 1 << 20

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self.offset = 0
        self.ended = False  # whether the last chunk is known to have come
        self._chunks = iter(chunks)
        self._buffer = bytearray()
        self._start = 0  # the offset of the buffer's first byte

    def peek(self, size: int) -> bytes:
        """The next `size` bytes, or fewer at the end."""
        while self._ahead < size and self._fetch():
            pass
        at = self.offset - self._start
        return bytes(self._buffer[at : at + size])

    def at_hand(self, size: int) -> bytes:
        """Like `peek`, but does not wait out a pause."""
        while (ahead := self._ahead) < size and self._fetch():
            if self._ahead == ahead:
                self._chunks = chain([b""], self._chunks)  # The reader must still see the pause.
                break
        return self.peek(min(size, self._ahead))

    def read(self, size: int) -> bytes:
        """Takes the next `size` bytes, or fewer at the end."""
        data = self.peek(size)
        self.offset += len(data)
        return data

    def take(self, size: int) -> bytes:
        """Takes exactly the next `size` bytes."""
        data = self.read(size)
        if len(data) < size:
            raise failure(Error.TRUNCATED, self.offset)
        return data

    def number(self, size: int, order: Literal["little", "big"] = "little") -> int:
        return int.from_bytes(self.take(size), order)

    def pieces(self, size: int = CHUNK) -> Iterator[bytes]:
        """Takes the rest in pieces of at most `size` bytes, with an empty one at each pause."""
        while self._ahead or self._fetch():
            yield self.take(min(size, self._ahead))

    def span(self, length: int) -> Iterator[bytes]:
        """Takes exactly the next `length` bytes, in pieces."""
        end = self.offset + length
        while self.offset < end:
            if not self._ahead and not self._fetch():
                raise failure(Error.TRUNCATED, self.offset)
            yield self.take(min(end - self.offset, self._ahead))

    def back(self, size: int) -> None:
        """Steps back by `size` bytes."""
        assert 0 <= size <= self.offset - self._start
        self.offset -= size

    def skip_padding(self) -> None:
        """Takes zeros and white space, as tapes, editors and web servers add them."""
        for piece in self.pieces(4096):
            if rest := len(piece.lstrip(_PADDING)):
                return self.back(rest)

    @property
    def _ahead(self) -> int:
        return self._start + len(self._buffer) - self.offset

    def _fetch(self) -> bool:
        chunk = next(self._chunks, None)
        if chunk is None:
            self.ended = True
            return False
        stale = max(0, self.offset - self._start - self.HISTORY)
        del self._buffer[:stale]
        self._start += stale
        self._buffer += chunk
        return True
