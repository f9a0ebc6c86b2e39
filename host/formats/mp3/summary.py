"""The first frame, where it sums the stream up in place of audio: Xing, with LAME's tag, or VBRI.

Its sizes and checksums move by as much as the truth does. So those that were true stay true, and a
file that they showed to be cut or damaged still shows it.
"""

import struct
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from icehuff.host.errors import DataError

from .frames import Frame
from .header import FREE_FORMAT, HEADER_BYTES, RATE_INDICES, Header

_SIDE_AT = HEADER_BYTES + 2  # where a frame has a CRC
_VBRI_AT = 36
_VBRI = struct.Struct(">4s6xI4xHHH2x")  # name, bytes; the table's entries, scale and entry size
_XING_FIELDS = {"frames": 4, "bytes": 4, "toc": 100, "quality": 4}
_LAME_BYTES = 36
_LAME_METHOD, _LAME_KBITS, _LAME_LENGTH, _LAME_MUSIC_CRC, _LAME_CRC = 9, 20, 28, 32, 34
_CONSTANT, _AVERAGE = (1, 8), (2, 9)  # as LAME's methods
_CHECKED_BYTES = 190


class Audio(NamedTuple):
    """The frames that follow the summary."""

    data: bytes | bytearray | memoryview
    edges: Sequence[int]  # from 0
    kbits: set[int]


class Summary:
    def __init__(self, header: Header, frame: bytes, at: int) -> None:
        self._header, self._old, self._at = header, frame, at
        self._is_vbri = frame.startswith(b"VBRI", at)
        self._fields, place = {}, at + 8
        for bit, (name, size) in enumerate(_XING_FIELDS.items()):
            if not self._is_vbri and _number(frame, at + 4, 4) >> bit & 1:
                self._fields[name], place = place, place + size
        self._lame = place

    @classmethod
    def find(cls, source: bytes, frame: Frame) -> "Summary | None":
        header, data = frame.header, source[frame.start : frame.end]
        places = HEADER_BYTES + header.side_bytes, header.overhead
        names = [*product((b"Xing", b"Info"), places), (b"VBRI", _VBRI_AT)]
        at = next((at for name, at in names if data.startswith(name, at)), None)
        if at is None:
            return None
        # Some decoders would take it for audio, and others not.
        if any(data[_SIDE_AT : min(at, header.overhead)]):
            raise DataError("damaged Xing or VBRI frame", frame.start)
        return cls(header, data, at)

    def overshot(self, frame: bytes, following: int) -> bool:
        """Whether FFmpeg would take the file for several joined, and so not trim its end."""
        stated = _number(frame, self._fields["bytes"], 4) if "bytes" in self._fields else 0
        return bool(stated) and len(frame) - HEADER_BYTES + following - stated > stated >> 4

    def updated(self, old: Audio, new: Audio) -> bytes:
        header, frame = self._resized()
        saved = len(self._old) + len(old.data) - len(frame) - len(new.data)
        if self._is_vbri:
            self._update_vbri(frame, saved, old, new)
        else:
            self._update_xing(frame, saved, new)
        opening = self._header.pack(self._old[_SIDE_AT : header.overhead])
        if header.protected and self._old.startswith(opening):
            frame[: header.overhead] = header.pack(bytes(frame[_SIDE_AT : header.overhead]))
        if self._has_lame_tag():
            self._update_lame(frame, saved, old, new)
        return bytes(frame)

    def _resized(self) -> tuple[Header, bytearray]:
        """Free format cannot stand beside other bit rates."""
        header = self._header
        if header.rate_index != FREE_FORMAT:
            return header, bytearray(self._old)
        used = max(len(self._old.rstrip(b"\0")), self._lame + _LAME_BYTES, _CHECKED_BYTES)
        choices = [header.at_rate(index) for index in RATE_INDICES]
        header = next((choice for choice in choices if choice.size >= used), choices[-1])
        frame = header.word.to_bytes(HEADER_BYTES) + self._old[HEADER_BYTES : header.size]
        return header, bytearray(frame.ljust(header.size, b"\0"))

    def _update_xing(self, frame: bytearray, saved: int, new: Audio) -> None:
        if len(new.kbits) > 1:
            frame[self._at : self._at + 4] = b"Xing"
        if "bytes" in self._fields:
            _lessen(frame, self._fields["bytes"], saved)
        if (at := self._fields.get("toc")) and at + 100 <= len(frame):
            frames, size = len(new.edges) - 1, len(frame) + len(new.data)
            starts = (len(frame) + new.edges[percent * frames // 100] for percent in range(1, 100))
            frame[at : at + 100] = [0, *(256 * start // size for start in starts)]

    def _has_lame_tag(self) -> bool:
        """Before its tag was defined, LAME wrote only its name there."""
        at, old = self._lame, self._old
        if self._is_vbri or at + _LAME_BYTES > len(old) or not old[at]:
            return False
        stated = _number(old, self._fields["bytes"], 4) if "bytes" in self._fields else None
        crc, length = _number(old, at + _LAME_CRC, 2), _number(old, at + _LAME_LENGTH, 4)
        return crc in self._tag_crcs(old) or length == stated

    def _tag_crcs(self, frame: bytes | bytearray) -> list[int]:
        """LAME checks the frame up to the CRC. FFmpeg checks 190 bytes, with the CRC still 0."""
        at = self._lame + _LAME_CRC
        blank = frame[:at] + bytes(2) + frame[at + 2 :]
        return [crc16(frame[:at]), crc16(blank[:_CHECKED_BYTES].ljust(_CHECKED_BYTES, b"\0"))]

    def _update_lame(self, frame: bytearray, saved: int, old: Audio, new: Audio) -> None:
        at = self._lame
        method = frame[at + _LAME_METHOD] & 15
        if method in _CONSTANT and len(new.kbits) > 1:
            frame[at + _LAME_METHOD] &= 0xF0  # unknown
        if frame[at + _LAME_KBITS] and method not in _AVERAGE:
            frame[at + _LAME_KBITS] = min(*new.kbits, 255)
        _lessen(frame, at + _LAME_LENGTH, saved)
        _flip(frame, at + _LAME_MUSIC_CRC, crc16(old.data) ^ crc16(new.data))
        before, after = self._tag_crcs(self._old), self._tag_crcs(frame)
        way = int(_number(frame, at + _LAME_CRC, 2) == before[1] != before[0])
        _flip(frame, at + _LAME_CRC, before[way] ^ after[way])

    def _update_vbri(self, frame: bytearray, saved: int, old: Audio, new: Audio) -> None:
        """Its table has the bytes from each seek point to the next."""
        start = self._at + _VBRI.size
        if start > len(frame):
            return
        _, _, entries, scale, size = _VBRI.unpack_from(frame, self._at)
        _lessen(frame, self._at + 10, saved)
        if not scale or not 1 <= size <= 4 or start + entries * size > len(frame):
            return
        places = range(start, start + entries * size, size)
        points = scale * np.cumsum([0, *(_number(frame, place, size) for place in places)])
        steps = np.diff(np.rint(np.interp(points, old.edges, new.edges) / scale))
        for place, step in zip(places, steps, strict=True):
            frame[place : place + size] = min(int(step), 256**size - 1).to_bytes(size)


def _number(frame: bytes | bytearray, at: int, size: int) -> int:
    return int.from_bytes(frame[at : at + size])


def _lessen(frame: bytearray, at: int, saved: int) -> None:
    if at + 4 <= len(frame) and 0 < saved < _number(frame, at, 4):
        frame[at : at + 4] = (_number(frame, at, 4) - saved).to_bytes(4)


def _flip(frame: bytearray, at: int, bits: int) -> None:
    frame[at : at + 2] = (_number(frame, at, 2) ^ bits).to_bytes(2)


def _crc_step(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


_CRC_STEPS = [_crc_step(byte) for byte in range(256)]


def crc16(data: bytes | bytearray | memoryview) -> int:
    """The CRC of LAME's tag, which is known as CRC-16/ARC."""
    crc = 0
    for byte in data:
        crc = crc >> 8 ^ _CRC_STEPS[crc & 255 ^ byte]
    return crc
