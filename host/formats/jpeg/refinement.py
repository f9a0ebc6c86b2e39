"""The request for a scan that refines AC coefficients: its bytes, and the gaps that overtake them.

The bytes wait on the board, in a siding. Gaps must not outrun them, and only decoding tells how
many bytes a block has. So the host works in rounds: it fills the siding, sends the gaps of as many
blocks as are sure to be in there, and asks how much room that has made.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator

from icehuff.hdl.engines.jpeg import COUNT_BYTES, JpegMark
from icehuff.hdl.engines.siding import ROOM_UNIT, SIDING_ITEMS
from icehuff.hdl.jpeg.bands import EOB_RUN_BITS
from icehuff.hdl.jpeg.blocks import MAX_LENGTH
from icehuff.hdl.link.protocol import ESCAPE, escape, mark
from icehuff.host.errors import BoardError
from icehuff.host.link.client import Exchange

from .structure import Scan

# The gaps of the blocks from one place in the scan up to another, in chunks.
Gaps = Callable[[int, int], Iterable[bytes]]

_RESERVE = 8  # places in the siding, for the marks that end an interval
_READ_AHEAD = 32  # more bytes than the decoder takes before it needs them
_ROOM = re.compile(b"%c[%c-%c]" % (ESCAPE, JpegMark.ROOM, JpegMark.HIGH_BITS - 1))


def most_block_bytes(scan: Scan) -> int:
    """A coefficient takes a correction bit, or a share of a code and its sign. EOB may follow."""
    [table] = scan.tables.values()
    shares = ((length + 1) / (1 + (symbol >> 4)) for symbol, length in table if symbol & 15)
    return math.ceil((scan.band.width * max([1, *shares]) + MAX_LENGTH + EOB_RUN_BITS) / 8)


class Feeder:
    """Sends one request. Its methods yield the reply as it comes."""

    def __init__(
        self, job: Exchange, scan: Scan, gaps: Gaps, progress: Callable[[int], None]
    ) -> None:
        self._job, self._gaps, self._progress = job, gaps, progress
        self._block_bytes = most_block_bytes(scan)
        self._room = SIDING_ITEMS - _RESERVE  # at least
        self._given = 0  # the blocks whose gaps have been sent

    def run(
        self, set_up: bytes, intervals: Iterable[tuple[int, bytearray]], closing: bytes
    ) -> Iterator[bytes]:
        """An interval is a count of blocks and their bytes. Any part ends the one before it."""
        self._job.write(set_up)
        self._room -= len(set_up)
        first = 0
        for blocks, coded in intervals:
            yield from self._interval(first, blocks, coded)
            first += blocks
        self._job.write(closing)
        yield from self._give_gaps(first)
        yield from self._job.finish()

    def _interval(self, first: int, blocks: int, coded: bytearray) -> Iterator[bytes]:
        """Store all of an interval, with a round each time that the siding is full."""
        part = blocks.to_bytes(COUNT_BYTES, "little") + coded
        self._job.write(mark(JpegMark.INTERVAL))
        self._room -= 1
        stored = self._store(part, 0)
        while stored < len(part):
            unread = min(stored, SIDING_ITEMS - _RESERVE - ROOM_UNIT) - COUNT_BYTES - _READ_AHEAD
            # The block that had the last round's last gap may not have been read yet.
            sure = max(unread // self._block_bytes - 1, 0)
            yield from self._give_gaps(min(max(self._given, first) + sure, first + blocks))
            yield from self._ask_room()
            stored = self._store(part, stored)

    def _store(self, part: bytes, start: int) -> int:
        """Send as much from ``start`` on as there is room for, and say where that stops."""
        data = part[start : start + max(self._room, 0)]
        self._job.write(escape(data))
        self._room -= len(data)
        self._progress(len(data))
        return start + len(data)

    def _give_gaps(self, stop: int) -> Iterator[bytes]:
        self._job.write(mark(JpegMark.GAPS))
        for chunk in self._gaps(self._given, stop):
            self._job.write(escape(chunk))
            yield from self._job.pump()
        self._given = stop

    def _ask_room(self) -> Iterator[bytes]:
        answers: list[bytes] = []
        self._job.write(mark(JpegMark.ASK_ROOM))
        for piece in self._job.until(lambda: bool(answers)):
            answers.extend(_ROOM.findall(piece))
            yield piece
        if not answers:
            raise BoardError("the board ended a JPEG scan before its time")
        self._room = (answers[0][1] - JpegMark.ROOM) * ROOM_UNIT - _RESERVE
