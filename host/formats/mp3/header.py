"""A frame's first four bytes, and its CRC."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

HEADER_BYTES = 4
FREE_FORMAT = 0  # as a bit rate's index
MPEG_1, MPEG_2, MPEG_2_5 = 3, 2, 0

_JOINT, _MONO = 1, 3  # as modes
_SAMPLE_RATES = {
    MPEG_1: (44100, 48000, 32000),
    MPEG_2: (22050, 24000, 16000),
    MPEG_2_5: (11025, 12000, 8000),
}
_KBITS = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_LOW_KBITS = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
RATE_INDICES = range(1, len(_KBITS))


@dataclass(frozen=True)
class Header:
    word: int

    def _bits(self, low: int, count: int) -> int:
        return self.word >> low & (1 << count) - 1

    @cached_property
    def version(self) -> int:
        return self._bits(19, 2)

    @cached_property
    def layer(self) -> int:
        return 4 - self._bits(17, 2)

    @cached_property
    def protected(self) -> bool:
        return not self._bits(16, 1)

    @cached_property
    def rate_index(self) -> int:
        return self._bits(12, 4)

    @cached_property
    def kbits(self) -> int:
        return (_KBITS if self.version == MPEG_1 else _LOW_KBITS)[self.rate_index]

    @cached_property
    def sample_rate(self) -> int:
        return _SAMPLE_RATES[self.version][self._bits(10, 2)]

    @cached_property
    def padded(self) -> int:
        return self._bits(9, 1)

    @cached_property
    def mode(self) -> int:
        return self._bits(6, 2)

    @cached_property
    def channels(self) -> int:
        return 1 if self.mode == _MONO else 2

    @cached_property
    def joint(self) -> bool:
        return self.mode == _JOINT

    @cached_property
    def intensity(self) -> bool:
        """The flag for intensity stereo, which the standard reads only in joint stereo."""
        return self.channels == 2 and bool(self._bits(4, 1))

    @cached_property
    def granules(self) -> int:
        """For each channel."""
        return 2 if self.version == MPEG_1 else 1

    @cached_property
    def reach(self) -> int:
        """How many bytes before its frame the main data may begin."""
        return 511 if self.version == MPEG_1 else 255

    @cached_property
    def side_bytes(self) -> int:
        return ((9, 17), (17, 32))[self.granules - 1][self.channels - 1]

    @cached_property
    def overhead(self) -> int:
        """The bytes before the room for main data."""
        return HEADER_BYTES + 2 * self.protected + self.side_bytes

    @cached_property
    def size(self) -> int:
        """The frame's bytes, unless it is in free format."""
        return 72_000 * self.granules * self.kbits // self.sample_rate + self.padded

    def continues(self, other: "Header") -> bool:
        """Whether the two can be of one stream."""
        free = self.rate_index == FREE_FORMAT, other.rate_index == FREE_FORMAT
        return (self.layer, self.sample_rate, free[0]) == (other.layer, other.sample_rate, free[1])

    def is_like(self, other: "Header") -> bool:
        """Whether they also share all that encoders keep from one frame to the next."""
        return self.continues(other) and not (self.word ^ other.word) & 0xFFFF_0CCF

    def at_rate(self, index: int, padded: int = 0) -> "Header":
        return _header(self.word & ~0xF200 | index << 12 | padded << 9)

    def pack(self, side_info: bytes) -> bytes:
        """All of a frame that comes before its main data."""
        word, crc = self.word.to_bytes(HEADER_BYTES), 0xFFFF
        if not self.protected:
            return word + side_info
        for byte in word[2:] + side_info:
            crc = (crc & 255) << 8 ^ _CRC_STEPS[crc >> 8 ^ byte]
        return word + crc.to_bytes(2) + side_info


def _crc_step(byte: int) -> int:
    crc = byte << 8
    for _ in range(8):
        crc = crc << 1 ^ (0x18005 if crc >> 15 else 0)
    return crc


_CRC_STEPS = [_crc_step(byte) for byte in range(256)]
_header = lru_cache(4096)(Header)


def header_at(data: bytes, offset: int) -> Header | None:
    """The header of any layer that stands there, if one does."""
    word = int.from_bytes(data[offset : offset + HEADER_BYTES])
    reserved = word >> 19 & 3 == 1 or not word >> 17 & 3 or word >> 10 & 3 == 3
    return None if word >> 21 != 0x7FF or reserved or word >> 12 & 15 == 15 else _header(word)
