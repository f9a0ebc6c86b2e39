"""Each frame's main data, taken out of the bit reservoir."""

from collections.abc import Iterator
from itertools import compress, count, pairwise
from typing import NamedTuple

from icehuff.hdl.mp3.tables import TABLES
from icehuff.host.errors import DataError

from .frames import Frame, Stream
from .header import header_at
from .side_info import PAIRS, SideInfo

# A decoder that runs past a granule's end reads no more than this, be it all its scale factors.
_OVERRUN_BYTES = 32


class Bits(NamedTuple):
    value: int  # the first bit highest
    length: int

    def cut(self, start: int, length: int) -> "Bits":
        return Bits(self.value >> self.length - start - length & (1 << length) - 1, length)

    def then(self, other: "Bits") -> "Bits":
        return Bits(self.value << other.length | other.value, self.length + other.length)

    def to_bytes(self) -> bytes:
        """Padded with zeros."""
        return (self.value << -self.length % 8).to_bytes(-(-self.length // 8))


class Content(NamedTuple):
    """A frame's granules."""

    frame: Frame
    side: SideInfo
    parts: list[Bits]  # the scale factors and codes of each
    verbatim: bytes  # all of them, and as much of what follows as a decoder could run into


class Reservoir:
    """Reads a stream's frames from number ``first`` on.

    After a cut, the first frames need data that is gone, and decoders differ in how they recover.
    So the frames before ``start`` stay as they are, but for the last ``room`` bytes of their main
    data, which belong to later frames.
    """

    def __init__(self, stream: Stream, first: int) -> None:
        self._stream = stream
        self._unread = b""  # main data that no frame so far has used
        self._spare = Bits(0, 0)  # of the last byte that one has
        self.ancillary = 0  # bytes between the frames' data that do not look like padding
        self.start, self.room = first, 0

        # A decoder may also lose frames while it looks for two alike, or the first after a cut.
        alike = (a.header.is_like(b.header) for a, b in pairwise(stream.frames(first)))
        missed = max(next(compress(count(), alike), 0), stream.is_cut)
        area, since_lost = bytearray(), 0
        for number, frame in enumerate(stream.frames(first)):
            back, room = self._side_info(frame).back, self._room(frame)
            if back <= since_lost and number >= missed:
                self.room, self._unread = back, bytes(area[len(area) - back :])
                break
            is_lost = back > len(area) or number < missed
            since_lost = 0 if is_lost else since_lost + len(room)
            area += room
            self.start += 1

    def contents(self) -> Iterator[Content]:
        for frame in self._stream.frames(self.start):
            side = self._side_info(frame)
            _check(frame, side)
            area = self._take(side.back, frame.start) + self._room(frame)
            size = -(-sum(granule.bits for granule in side.granules) // 8)
            if size > len(area):
                raise DataError("the main data runs past the end of the MP3 frame", frame.start)
            bits, parts, place = Bits(int.from_bytes(area[:size]), 8 * size), [], 0
            for granule in side.granules:
                parts.append(bits.cut(place, granule.bits))
                place += granule.bits
            self._unread, self._spare = area[size:], bits.cut(place, -place % 8)
            yield Content(frame, side, parts, area[: size + _OVERRUN_BYTES])

    def finish(self) -> bytes:
        """The main data that must come last, for what may be a part of a frame after it."""
        source, edges, tags, _ = self._stream
        rest, last = source[edges[-1] : tags], header_at(source, edges[-2])
        assert last
        back = min(len(self._unread), last.reach) if rest.strip(b"\0") else 0
        if (header := header_at(rest, 0)) and header.continues(last):
            # FFmpeg would fill this in with whatever earlier frames left in its buffer.
            if len(rest) < header.overhead + _OVERRUN_BYTES:
                raise DataError("the audio ends just after the start of the MP3 frame", edges[-1])
            back = self._side_info(Frame(header, edges[-1], tags)).back
        return self._take(back, edges[-1])

    def _take(self, back: int, offset: int) -> bytes:
        skipped = len(self._unread) - back
        if skipped < 0:
            raise DataError("the main data overlaps the earlier frame's in the MP3 frame", offset)
        if not _is_padding(self._spare, self._unread[:skipped]):
            self.ancillary += skipped
        return self._unread[skipped:]

    def _room(self, frame: Frame) -> bytes:
        return self._stream.source[frame.start + frame.header.overhead : frame.end]

    def _side_info(self, frame: Frame) -> SideInfo:
        header = frame.header
        opening = self._stream.source[frame.start : frame.start + header.overhead]
        if header.pack(packed := opening[-header.side_bytes :]) != opening:
            raise DataError("CRC mismatch in the MP3 frame", frame.start)
        return SideInfo.unpack(header, packed)


def _check(frame: Frame, side: SideInfo) -> None:
    for granule in side.granules:
        if granule.big_values > PAIRS:
            raise DataError("too many values in a granule of the MP3 frame", frame.start)
        if granule.switched and not granule.block_type:
            raise DataError("reserved block type in the MP3 frame", frame.start)
        plan = granule.plan(frame.header.sample_rate)
        if any(codes and table not in TABLES for codes, table in plan):
            raise DataError("reserved Huffman table in the MP3 frame", frame.start)


def _is_padding(spare: Bits, gap: bytes) -> bool:
    """Encoders pad with one byte over and over. LAME first writes as much of its name as fits."""
    if len(set(gap)) <= 1 or gap.startswith(b"L"):
        return True
    return spare.then(Bits(gap[0], 8)).cut(0, 8).value == ord("L")
