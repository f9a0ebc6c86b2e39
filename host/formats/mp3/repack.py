"""Frames at the lowest bit rates that hold their main data."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from .header import MPEG_2_5, RATE_INDICES, Header
from .side_info import with_back

_TOP_OF_MPEG_2_5 = 8  # 64 kbit/s, where encoders stop


class Slot(NamedTuple):
    header: Header
    back: int


def lay_out(
    headers: Sequence[Header], sizes: Sequence[int], room: int, closing: int
) -> list[Slot] | None:
    """New headers for main data of those ``sizes``, or None if no bit rate is high enough.

    The reservoir starts with ``room`` bytes free, and must end with ``closing`` bytes free.
    """
    top = max(RATE_INDICES)
    if headers[0].version == MPEG_2_5 and headers[0].rate_index:
        top = max(_TOP_OF_MPEG_2_5, *(header.rate_index for header in headers))
    pads = any(header.padded for header in headers)

    # Backwards: what each frame must leave free, even if all after it are as large as can be.
    needs = [closing]
    for header, size in zip(reversed(headers), reversed(sizes), strict=True):
        needs.append(max(needs[-1] + size - _rooms(header, top, pads)[0][-1], 0))
    if needs.pop() > room or max(needs) > headers[0].reach:
        return None

    slots = []
    for header, size, need in zip(headers, sizes, reversed(needs), strict=True):
        rooms, choices = _rooms(header, top, pads)
        chosen = bisect_left(rooms, size + need - room)
        slots.append(Slot(choices[chosen], room))
        room = min(room + rooms[chosen] - size, header.reach)
    return slots


@lru_cache(4096)
def _rooms(header: Header, top: int, pads: bool) -> tuple[list[int], list[Header]]:
    """The room for main data at each bit rate, rising, and the header for it."""
    choices = [header.at_rate(n, pad) for n in RATE_INDICES[:top] for pad in range(1 + pads)]
    return [choice.size - choice.overhead for choice in choices], choices


def write(
    lead: Iterable[tuple[bytes, bytes]],
    slots: Sequence[Slot],
    frames: Sequence[bytes],
    closing: bytes,
) -> bytearray:
    """The frames of ``lead``, then ``frames``, each of which is side information and main data.

    A frame of ``lead`` is all up to its room for main data, and what that room holds.
    """
    openings, area = [], bytearray()
    for opening, held in lead:
        openings.append((opening, len(held)))
        area += held
    for (header, back), frame in zip(slots, frames, strict=True):
        side_info, data = frame[: header.side_bytes], frame[header.side_bytes :]
        room, start = header.size - header.overhead, len(area) - back
        openings.append((header.pack(with_back(header, side_info, back)), room))
        area[start:] = data.ljust(back + room, b"\0")
    area[len(area) - len(closing) :] = closing

    result, start = bytearray(), 0
    for opening, room in openings:
        result += opening + area[start : start + room]
        start += room
    return result
