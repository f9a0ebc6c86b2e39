"""The headers of frames and blocks."""

from dataclasses import dataclass

from icehuff.host.errors import DataError
from icehuff.host.formats import ZSTD_MAGIC

MAX_WINDOW = 1 << 27
MAX_BLOCK = 1 << 17
BLOCK_HEADER, CHECKSUM = 3, 4  # their bytes

# The types of a block, and of its literals. Only literals can be TREELESS.
RAW, RLE, COMPRESSED, TREELESS = range(4)

_SINGLE_SEGMENT, _RESERVED, _HAS_CHECKSUM = 0x20, 0x08, 0x04
_LEAST_WINDOW_LOG = 10
_TWO_BYTE_BIAS = 256


def corrupt(what: str, offset: int | None = None) -> DataError:
    return DataError(f"corrupt Zstandard data: {what}", offset)


@dataclass(frozen=True)
class Header:
    """What follows a frame's magic number. `size` is that of the contents, if it is stated."""

    window: int
    size: int | None
    has_checksum: bool

    @property
    def max_block(self) -> int:
        return min(self.window, MAX_BLOCK)

    @staticmethod
    def field_sizes(flags: int) -> tuple[int, int, int]:
        """The bytes that the window, the dictionary's ID and the size take after `flags`."""
        single = bool(flags & _SINGLE_SEGMENT)
        return 1 - single, (0, 1, 2, 4)[flags & 3], (int(single), 2, 4, 8)[flags >> 6]

    @classmethod
    def read(cls, flags: int, fields: bytes, offset: int) -> "Header":
        """The header of the frame at `offset`, unless that is of a kind that we do not read."""
        if flags & _RESERVED:
            raise corrupt("reserved bit in a frame header", offset)
        window_bytes, id_bytes, size_bytes = cls.field_sizes(flags)
        if number := int.from_bytes(fields[window_bytes:][:id_bytes], "little"):
            cause = f"Zstandard dictionaries are not supported: the frame needs dictionary {number}"
            raise DataError(cause, offset)
        size = int.from_bytes(fields[window_bytes + id_bytes :], "little")
        window = size = size + _TWO_BYTE_BIAS * (size_bytes == 2)
        if window_bytes:
            window = (8 + (fields[0] & 7)) << _LEAST_WINDOW_LOG + (fields[0] >> 3) - 3
        if window > MAX_WINDOW:
            raise DataError(
                f"Zstandard windows over {MAX_WINDOW >> 20} MiB are not supported: "
                f"the frame needs {-(-window >> 20):,} MiB",
                offset,
            )
        return cls(window, size if size_bytes else None, bool(flags & _HAS_CHECKSUM))


def frame_header(size: int | None) -> bytes:
    """Opens a frame with a checksum, whose window is one block: more than the matcher's."""
    window = bytes([MAX_BLOCK.bit_length() - 1 - _LEAST_WINDOW_LOG << 3])
    if size is None:
        return ZSTD_MAGIC + bytes([_HAS_CHECKSUM]) + window
    code = sum(size >= least for least in (1 << 8, (1 << 16) + _TWO_BYTE_BIAS, 1 << 32))
    stated = (size - _TWO_BYTE_BIAS * (code == 1)).to_bytes(1 << code, "little")
    if size <= MAX_BLOCK:
        return ZSTD_MAGIC + bytes([code << 6 | _SINGLE_SEGMENT | _HAS_CHECKSUM]) + stated
    return ZSTD_MAGIC + bytes([code << 6 | _HAS_CHECKSUM]) + window + stated


def block_header(kind: int, size: int, final: bool) -> bytes:
    return (final | kind << 1 | size << 3).to_bytes(BLOCK_HEADER, "little")


class Cursor:
    """Reads a compressed block, or a part of one, from its start."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def peek(self, most: int) -> bytes:
        return self._data[self._at : self._at + most]

    def take(self, size: int) -> bytes:
        data = self.peek(size)
        if len(data) < size:
            raise corrupt("a section runs past the end of its block")
        self._at += size
        return data

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little")

    def rest(self) -> bytes:
        return self.take(len(self._data) - self._at)


def stream_bits(stream: bytes) -> int:
    """The bits of a stream that is read backwards, from below its highest 1."""
    if not stream or not stream[-1]:
        raise corrupt("a bit stream has no end mark")
    return 8 * len(stream) - 9 + stream[-1].bit_length()
