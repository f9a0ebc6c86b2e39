"""Frames as bytes: building the host's, and finding the board's among noise."""

from typing import NamedTuple

from icehuff.hdl.link.protocol import (
    BOARD_HEADER,
    CHECKSUM_BYTES,
    HOST_HEADER,
    MAX_SLOT_BYTES,
    SYNC,
    Mark,
    checksum,
    mark,
)

FRAME_END = mark(Mark.FRAME_END)

# Leaves the board between frames, wherever in one it was. 0xFF also lets a UART find its place.
FLUSH = b"\xff\xff" + FRAME_END + b"\xff" * CHECKSUM_BYTES


def _shifts(header: dict[str, int]) -> dict[str, int]:
    widths = list(header.values())
    return {name: sum(widths[:n]) for n, name in enumerate(header)}


_HOST_SHIFTS = _shifts(HOST_HEADER)
_HOST_BYTES = sum(HOST_HEADER.values()) // 8
_BOARD_SHIFTS = _shifts(BOARD_HEADER)
_BOARD_BYTES = sum(BOARD_HEADER.values()) // 8


class BoardFrame(NamedTuple):
    """A frame from the board. ``items`` is None for a bare header."""

    sequence: int
    attempt: int
    received: int
    resend: int
    gap: int
    consumed: int
    session: int
    items: bytes | None


_BOARD_FIELDS = [
    (_BOARD_SHIFTS[name], (1 << BOARD_HEADER[name]) - 1) for name in BoardFrame._fields[:-1]
]


def host_frame(items: bytes | None = None, **fields: int) -> bytes:
    """A frame with these header fields, and a body if ``items`` is given."""
    fields["data"] = items is not None
    header = sum(value << _HOST_SHIFTS[name] for name, value in fields.items())
    frame = header.to_bytes(_HOST_BYTES, "little") + (b"" if items is None else items + FRAME_END)
    return bytes([SYNC]) + frame + checksum(frame)


class FrameFinder:
    """Finds good frames in the bytes from the board, and drops everything else."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[BoardFrame]:
        line = self._pending + data
        frames = []
        position = 0
        unfinished = None
        while (start := line.find(SYNC, position)) >= 0:
            position = start + 1
            body = position + _BOARD_BYTES
            header = int.from_bytes(line[position:body], "little")
            items, end = None, body
            if header >> _BOARD_SHIFTS["data"] & 1:
                close = line.find(FRAME_END, body, body + MAX_SLOT_BYTES)
                end = close + len(FRAME_END) if close >= 0 else body + MAX_SLOT_BYTES
                items = line[body:close]
            if end + CHECKSUM_BYTES > len(line):
                # Perhaps the rest is on its way; but if it never comes, a good frame may follow.
                unfinished = start if unfinished is None else unfinished
            elif checksum(line[position:end]) == line[end : end + CHECKSUM_BYTES]:
                fields = [header >> shift & mask for shift, mask in _BOARD_FIELDS]
                frames.append(BoardFrame._make([*fields, items]))
                position, unfinished = end + CHECKSUM_BYTES, None
        self._pending = b"" if unfinished is None else line[unfinished:]
        return frames
