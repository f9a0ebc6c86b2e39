"""The one definition of the wire protocol, shared by the gateware and the host.

The link is a reliable, ordered pipe of *items* each way. An item is a data byte, or a *mark* with
an 8-bit code. As bytes, a mark is ``ESCAPE`` and its code, and code 0 stands for ``ESCAPE`` as
data. No code equals ``ESCAPE``, so every such byte starts a pair. Frames carry those bytes.
"""

import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum

VERSION = 1

ESCAPE = 0x1D
MORE_JOBS = 0x30


class Job(IntEnum):
    """The marks that start a request. They are below 16, or from ``MORE_JOBS`` to 0x3F."""

    INFO = 1
    COUNTERS = 2
    MATCH = 3
    ENCODE_LSB = 4
    ENCODE_MSB = 5
    DECODE_LSB = 6
    DECODE_MSB = 7
    INFLATE = 8
    GZIP = 9
    GUNZIP = 10
    GZIP_MATCHES = 11
    JPEG_DECODE = 12
    JPEG_ENCODE = 13
    BENCH = 14
    JPEG_PROGRESSIVE = 15
    ENCODE_EXPLICIT = 0x30
    DECODE_EXPLICIT = 0x31
    MP3_DECODE = 0x38
    MP3_ENCODE = 0x39


class Mark(IntEnum):
    """The other marks. Where a mark carries a number, it is added to the code."""

    ESCAPED = 0x00  # ESCAPE as a data byte; engines never see it as a mark
    END = 0x10  # ends a request; plus the 0 to 7 unused bits of its last data byte
    TABLE = 0x18  # code lengths follow, one a byte, with LAST_LENGTH set on the last
    SYMBOL_256 = 0x19
    VERBATIM = 0x1A  # data bytes are raw bits from here on
    SYMBOLS = 0x1B  # data bytes are symbols from here on
    POSITION = 0x1C  # a count of request bytes follows
    FRAME_END = 0x1E  # ends a frame's payload; engines never see it, and must not send it
    DONE = 0x20  # ends a reply; plus the Error
    ENGINE = 0x40  # this code and all above it mean what each job says
    LEVEL = 0x40  # opens a MATCH or GZIP_MATCHES request; plus the level
    TOKENS = 0x50  # in an ENCODE request: MATCH takes the place of RAW_BITS until SYMBOLS
    DISTANCES = 0x51  # like TABLE, for the distance codes
    RAW_BITS = 0x80  # in a request: plus ((count - 1) << 4) + value, for 1 to 4 bits
    MATCH = 0x80  # plus (distance - 1) >> 8; then the low byte of that, and the length less 3


LAST_LENGTH = 0x80
POSITION_BYTES = 3  # low byte first


class Tag(IntEnum):
    """Ends a table entry of an explicit job, after a number. Its low five bits count bits."""

    EMIT = 0x20
    LINK = 0x40
    LAST = 0x80


CODE_BYTES = 4  # the number in an entry of ENCODE_EXPLICIT
TARGET_BYTES = 2  # and of DECODE_EXPLICIT
WALK_BITS = 7  # the most that one of the latter looks up or drops
WALK_ENTRIES = (2048, 16384)  # how many of them a board holds, without SPRAM and with it

_ESCAPE = bytes([ESCAPE])
_ESCAPED = bytes([ESCAPE, Mark.ESCAPED])


def mark(code: int) -> bytes:
    """A mark, as items."""
    return bytes([ESCAPE, code])


def escape(data: bytes) -> bytes:
    """Data bytes, as items."""
    return bytes(data).replace(_ESCAPE, _ESCAPED)


def unescape(items: bytes) -> bytes:
    """The data bytes of items that hold no mark."""
    return items.replace(_ESCAPED, _ESCAPE)


# A frame is SYNC, a header, a body if the header says `data`, and a checksum of header and body.
# A body is items and then the mark FRAME_END. Frames with a body are numbered from 0 in each
# session and direction, modulo twice the number of slots.

SYNC = 0xA7
SEQUENCE_BITS = 6
MAX_SLOTS = 1 << (SEQUENCE_BITS - 1)
MAX_SLOT_BYTES = 512
CHECKSUM_BYTES = 4

# The fields of each header and their widths, from the low bit of the first byte.
HOST_HEADER = {
    "sequence": SEQUENCE_BITS,  # this frame's number if it has a body, else the next one's
    "data": 1,
    "reset": 1,  # start a session
    "received": SEQUENCE_BITS,  # the number that the host expects next
    "resend": 1,  # a change makes the board send again from `received`
    "attempt": 1,  # changes when the host starts to send again
}
# The board samples each byte as it sends it. `attempt` comes before `gap` so that a gap from an
# earlier attempt is never taken for a new one.
BOARD_HEADER = {
    "sequence": SEQUENCE_BITS,
    "data": 1,
    "attempt": 1,  # an echo of the host's
    "received": SEQUENCE_BITS,
    "resend": 1,  # an echo of the host's
    "gap": 1,  # the host's latest frame did not have the number that the board expected
    "consumed": SEQUENCE_BITS,  # frames before this number have left the buffer: the credit
    "session": 1,  # low from power-up until the first session
    "spare": 1,
}


def checksum(frame: bytes) -> bytes:
    """CRC-32 as in gzip, but without the final inversion."""
    return (zlib.crc32(frame) ^ 0xFFFFFFFF).to_bytes(CHECKSUM_BYTES, "little")


# The reply to COUNTERS is these, each low byte first. Reading them clears them.
COUNTERS = ("cycles", "symbols", "stalls")
COUNTER_BYTES = 6

_INFO = struct.Struct("<BBHHI4s")
# No job has code 0. Its bit says that a second mask follows, for the codes from MORE_JOBS.
_HAS_MORE = 1
_MORE = struct.Struct("<H")


@dataclass(frozen=True)
class Info:
    """What an image says about itself in reply to INFO. Every version starts with its number."""

    board: str
    image: str
    build_id: str  # eight hexadecimal digits
    clock_hz: int
    slots: int  # the frames that the board buffers each way
    slot_bytes: int  # a frame's items and its FRAME_END fit in this many bytes
    jobs: frozenset[Job]
    version: int = VERSION

    def pack(self) -> bytes:
        more, jobs = divmod(sum(1 << job for job in self.jobs), 1 << MORE_JOBS)
        jobs |= _HAS_MORE if more else 0
        build_id = bytes.fromhex(self.build_id)
        fixed = _INFO.pack(self.version, self.slots, self.slot_bytes, jobs, self.clock_hz, build_id)
        return fixed + (_MORE.pack(more) if more else b"") + f"{self.board} {self.image}".encode()

    @classmethod
    def unpack(cls, record: bytes) -> "Info":
        version, slots, slot_bytes, mask, clock_hz, build_id = _INFO.unpack_from(record)
        names = record[_INFO.size :]
        if mask & _HAS_MORE:
            mask |= _MORE.unpack_from(names)[0] << MORE_JOBS
            names = names[_MORE.size :]
        board, _, image = names.decode(errors="replace").partition(" ")
        jobs = frozenset(job for job in Job if mask >> job & 1)
        return cls(board, image, build_id.hex(), clock_hz, slots, slot_bytes, jobs, version)
