"""Where a file's frames are, among its tags."""

import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from icehuff.host.errors import DataError

from .header import FREE_FORMAT, Header, header_at

MAX_BYTES = 256 << 20

_LONGEST_FRAME = 5761  # 640 kbit/s of free format, at 8 kHz
_RUN = 3  # this many frames in a row are no accident
_SYNC = re.compile(rb"\xff(?=[\xe2\xe3\xf2\xf3\xfa\xfb])")
_ZEROS = re.compile(rb"\0*")
_ID3 = re.compile(rb"ID3[^\xff]{2}.[\0-\x7f]{4}", re.DOTALL)
# Their own sizes and indices would no longer be true.
_CONTAINER = re.compile(rb"RIFF|RF64|FORM|OggS|FLV|caff|\x1aE\xdf\xa3|0&\xb2u|....ftyp", re.DOTALL)


class Frame(NamedTuple):
    header: Header
    start: int
    end: int


class Stream(NamedTuple):
    """``source`` has whole frames between the ``edges``, and closing tags from ``tags`` on."""

    source: bytes
    edges: "array[int]"
    tags: int
    is_cut: bool  # there are other bytes between the opening tags and the first frame

    def frames(self, first: int = 0) -> Iterator[Frame]:
        for start, end in pairwise(islice(self.edges, first, None)):
            header = header_at(self.source, start)
            assert header
            yield Frame(header, start, end)


def read_stream(chunks: Iterable[bytes]) -> Stream:
    """As ``read``, but input that is too long is not read to its end."""
    data = bytearray()
    for chunk in chunks:
        data += chunk
        if len(data) > MAX_BYTES:
            raise DataError(f"an MP3 file may have at most {MAX_BYTES >> 20} MiB")
    return read(bytes(data))


def read(data: bytes) -> Stream:
    """One unbroken run of Layer III frames. Part of a frame may come before it, and anything after.

    Anything else is a ``DataError``.
    """
    start = _after_tags(data)
    end = _before_tags(data, start)
    if _CONTAINER.match(data, start):
        raise DataError("not an MP3 file, but a container; take its audio out first")
    first = _find_run(data, start, min(start + _LONGEST_FRAME, end), end)
    if first is None:
        header = header_at(data, start)
        if header and header.layer != 3:
            raise DataError(f"not an MP3 file, but MPEG audio Layer {'I' * header.layer}")
        raise DataError("damaged or incomplete MP3 frame" if header else "not an MP3 file", start)
    _check_lead(data, start, first)

    edges = array("q", _edges(data, first, end))
    if (again := _find_run(data, edges[-1], end, end)) is not None:
        cause = "the sample rate or format changes" if again == edges[-1] else "no MP3 frame starts"
        raise DataError(cause, edges[-1])
    return Stream(data, edges, end, first > start)


def _check_lead(data: bytes, start: int, first: int) -> None:
    """A cut leaves only the end of a frame. What has the start of one was damaged."""
    lead, header = data[start:first], header_at(data, first)
    assert header
    others = (header_at(lead, sync.start()) for sync in _SYNC.finditer(lead))
    if re.search(rb"Xing|Info|VBRI", lead) or any(o and o.is_like(header) for o in others):
        raise DataError("damaged frames begin the MP3 audio", start)


def _after_tags(data: bytes) -> int:
    start = 0
    while tag := _ID3.match(data, start):
        start += _id3_bytes(tag[0])
    zeros = _ZEROS.match(data, min(start, len(data)))
    assert zeros
    return zeros.end()


def _id3_bytes(header: bytes) -> int:
    """The size of an ID3v2 tag, by its header or its footer."""
    size = sum(byte << 7 * place for place, byte in enumerate(header[:5:-1]))
    return size + (20 if header[5] & 0x10 else 10)


def _before_tags(data: bytes, start: int) -> int:
    """Where the ID3, APE and Lyrics3 tags at the end begin."""
    end = len(data)
    while True:
        last = data[max(end - 128, start) : end].rjust(128)
        if last[-32:-24] == b"APETAGEX":
            size = int.from_bytes(last[-20:-16], "little") + 32 * (last[-9] >> 7)
        elif last.endswith(b"LYRICS200") and last[-15:-9].isdigit():
            size = int(last[-15:-9]) + 15
        elif last[-10:-7] == b"3DI":
            size = _id3_bytes(last[-10:])
        else:
            size = 128 * last.startswith(b"TAG")
        if not 0 < size <= end - start:
            return end
        end -= size


def _find_run(data: bytes, start: int, stop: int, end: int) -> int | None:
    """The first place before ``stop`` with frames in a row, or with frames up to ``end``."""
    for sync in _SYNC.finditer(data, start, stop):
        edges = list(islice(_edges(data, sync.start(), end), _RUN + 1))
        if len(edges) > _RUN or edges[-1] == end:
            return sync.start()
    return None


def _edges(data: bytes, offset: int, end: int) -> Iterator[int]:
    """``offset``, and the end of each whole frame of the run that starts there."""
    yield offset
    if not (first := header_at(data, offset)):
        return
    free = _free_size(data, offset, first) if first.rate_index == FREE_FORMAT else 0
    while (header := header_at(data, offset)) and header.continues(first):
        offset += (size := free + header.size)
        if size < header.overhead or offset > end:
            return
        yield offset


def _free_size(data: bytes, offset: int, header: Header) -> int:
    """The size of a frame in free format, unpadded. Only the next header shows it."""
    for sync in _SYNC.finditer(data, offset + header.overhead, offset + _LONGEST_FRAME + 2):
        other = header_at(data, sync.start())
        if other and other.continues(header) and other.mode == header.mode:
            return sync.start() - offset - header.padded
    return 0
