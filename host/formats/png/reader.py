"""PNG: the scanlines of the image, inflated but still filtered."""

import logging
import struct
from collections import deque
from collections.abc import Iterator

from icehuff.host.errors import DataError
from icehuff.host.formats.deflate import zlib
from icehuff.host.formats.tally import Tally
from icehuff.host.link import Link
from icehuff.host.source import Source

SIGNATURE = b"\x89PNG\r\n\x1a\n"

_HEADER = struct.Struct(">IIBBBBB")
_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}
# Each pass's first column and row, and its steps across and down.
_PASSES = {
    0: [(0, 0, 1, 1)],
    1: [
        (0, 0, 8, 8),
        (4, 0, 8, 8),
        (0, 4, 4, 8),
        (2, 0, 4, 4),
        (0, 2, 2, 4),
        (1, 0, 2, 2),
        (0, 1, 1, 2),
    ],
}

_log = logging.getLogger(__name__)


def read(link: Link, source: Source) -> Iterator[bytes]:
    """Yields the scanlines, each led by its filter type. Anything may follow IEND."""
    if source.take(len(SIGNATURE)) != SIGNATURE:
        raise DataError("not in PNG format", 0)
    expected = _scanline_bytes(source)
    image = _ImageData(source)
    stream = Source(image)
    size = 0
    try:
        for data in zlib.read(link, stream):
            size += len(data)
            yield data
    except DataError as error:
        if error is image.error or error.offset is None:
            raise
        raise DataError(f"PNG image data: {error.cause}", image.place(error.offset)) from None
    end = image.place(stream.offset)
    # Viewers ignore bytes after the zlib stream, but the remaining chunks still have to be sound.
    deque(stream.pieces(), maxlen=0)
    if size < expected:
        raise DataError(f"PNG image data ends {expected - size} bytes short of the image", end)
    deque(source.pieces(), maxlen=0)
    if image.has_more_frames:
        _log.warning("an animated PNG: the frames after its first image are left out")


def _scanline_bytes(source: Source) -> int:
    """Reads IHDR, and works out how much data the image needs."""
    start = source.offset
    if source.take(8) != struct.pack(">I4s", _HEADER.size, b"IHDR"):
        raise DataError("PNG does not start with an IHDR chunk", start)
    fields = b"".join(_body(source, b"IHDR", _HEADER.size))
    width, height, depth, colour, method, _, interlace = _HEADER.unpack(fields)
    if method != 0:
        raise DataError(f"unknown PNG compression method {method}", start)
    if colour not in _CHANNELS or interlace not in _PASSES:
        raise DataError("invalid PNG header", start)
    total = 0
    for left, top, across, down in _PASSES[interlace]:
        if columns := len(range(left, width, across)):
            row = 1 + -(-columns * _CHANNELS[colour] * depth // 8)
            total += row * len(range(top, height, down))
    return total


def _body(source: Source, kind: bytes, length: int) -> Iterator[bytes]:
    """Yields a chunk's data, then checks its CRC."""
    tally = Tally()
    tally.add(kind)
    yield from tally.through(source.span(length))
    if source.number(4, "big") != tally.checksum:
        raise DataError(f"CRC-32 mismatch in PNG chunk {kind.decode()}", source.offset - 4)


class _ImageData:
    """The data of the IDAT chunks as one stream. Iterating walks all the chunks through IEND."""

    def __init__(self, source: Source) -> None:
        self.error: DataError | None = None
        self.has_more_frames = False
        self._source = source
        # Where recent IDAT chunks start, in the stream and in the file.
        self._starts: deque[tuple[int, int]] = deque(maxlen=1 << 16)

    def place(self, offset: int) -> int:
        """The offset in the file of an offset in the stream."""
        start, place = next((s for s in reversed(self._starts) if s[0] <= offset), self._starts[0])
        return place + max(0, offset - start)

    def __iter__(self) -> Iterator[bytes]:
        try:
            yield from self._walk()
        except DataError as error:
            self.error = error
            raise

    def _walk(self) -> Iterator[bytes]:
        source, size, kind = self._source, 0, b""
        while kind != b"IEND":
            length, kind = struct.unpack(">I4s", source.take(8))
            if not kind.isalpha():
                raise DataError("invalid PNG chunk type", source.offset - 4)
            if kind == b"IDAT":
                self._starts.append((size, source.offset))
                size += length
                yield from _body(source, kind, length)
            else:
                self.has_more_frames |= kind == b"fdAT"
                deque(_body(source, kind, length), maxlen=0)
        if not self._starts:
            raise DataError("PNG has no IDAT chunk before its end", source.offset)
