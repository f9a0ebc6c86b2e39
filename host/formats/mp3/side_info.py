"""A frame's side information, and what it says of each granule's bits."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from icehuff.hdl.mp3.tables import QUADS

from .header import MPEG_1, MPEG_2_5, Header

PAIRS = 288  # in a granule
SHORT = 2  # as a block type

# The pairs in each scale factor band of a long block.
_AT_16_KHZ = (3, 3, 3, 3, 3, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 19, 23, 26, 30, 34, 29, 27)
_BANDS = {
    44100: (2, 2, 2, 2, 2, 2, 3, 3, 4, 4, 5, 6, 8, 10, 12, 14, 17, 21, 25, 27, 38, 79),
    48000: (2, 2, 2, 2, 2, 2, 3, 3, 3, 4, 5, 6, 8, 9, 11, 14, 17, 20, 23, 27, 27, 96),
    32000: (2, 2, 2, 2, 2, 2, 3, 3, 4, 5, 6, 8, 10, 12, 15, 19, 23, 28, 34, 42, 51, 13),
    24000: (3, 3, 3, 3, 3, 3, 4, 5, 6, 7, 8, 9, 11, 13, 16, 19, 23, 27, 31, 35, 38, 18),
    8000: (6, 6, 6, 6, 6, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 38, 45, 1, 1, 1, 1, 1),
    **dict.fromkeys((22050, 16000, 12000, 11025), _AT_16_KHZ),
}
_EDGES = {rate: (0, *accumulate(bands)) for rate, bands in _BANDS.items()}
# By sample rate: an edge that many decoders have a pair lower.
DISPUTED_EDGES = {24000: _EDGES[24000][18]}

# MPEG-1: the bits of a scale factor in the low and in the high bands.
_FACTOR_BITS = "00 01 02 03 30 11 12 13 21 22 23 31 32 33 42 43".split()  # noqa: SIM905
# MPEG-2: from which number on a scheme holds; the radices in which the rest gives the bits of a
# factor in four groups; and the factors in those groups, for long, short and mixed blocks.
_SCHEMES = (
    (500, (3, 1, 1), ((11, 10, 0, 0), (18, 18, 0, 0), (15, 18, 0, 0))),
    (400, (5, 4, 1), ((6, 5, 7, 3), (9, 9, 12, 6), (6, 9, 12, 6))),
    (0, (5, 4, 4), ((6, 5, 5, 5), (9, 9, 9, 9), (6, 9, 9, 9))),
)
_INTENSITY_SCHEMES = (
    (244, (3, 1, 1), ((8, 8, 5, 0), (15, 12, 9, 0), (6, 18, 9, 0))),
    (180, (4, 4, 1), ((6, 6, 6, 3), (12, 9, 9, 6), (6, 12, 9, 6))),
    (0, (6, 6, 1), ((7, 7, 7, 0), (12, 12, 12, 0), (6, 15, 12, 0))),
)

Plan = tuple[tuple[int, int], ...]  # each region's number of codes, and its table


class Granule(NamedTuple):
    """One granule of one channel. ``layout`` means one thing with ``switched``, another without."""

    bits: int  # part2_3_length: of the scale factors and the Huffman codes
    big_values: int
    gain: int
    factor_sizes: int  # scalefac_compress
    switched: int
    layout: int
    flags: int
    quad_table: int

    @property
    def block_type(self) -> int:
        return self.layout >> 20 if self.switched else 0

    @property
    def mixed(self) -> bool:
        return self.block_type == SHORT and bool(self.layout >> 19 & 1)

    @property
    def tables(self) -> list[int]:
        return [self.layout >> low & 31 for low in ((14, 9) if self.switched else (17, 12, 7))]

    def edges(self, sample_rate: int) -> tuple[int, ...]:
        """The pairs at which a region may start. Where the window switches there is no choice."""
        edges = _EDGES[sample_rate]
        if not self.switched:
            return edges
        return 0, (edges[8] if self.block_type != SHORT else 36 if sample_rate == 8000 else 18)

    def starts(self, sample_rate: int) -> tuple[int, int]:
        """Where the second and the third region start, if the big values reach that far."""
        edges = self.edges(sample_rate)
        if self.switched:
            return edges[1], PAIRS
        second = (self.layout >> 3 & 15) + 1
        return edges[second], edges[min(second + (self.layout & 7) + 1, len(edges) - 1)]

    def has_disputed_edge(self, sample_rate: int) -> bool:
        edge = DISPUTED_EDGES.get(sample_rate)
        return edge is not None and edge <= self.big_values and edge in self.starts(sample_rate)

    def plan(self, sample_rate: int, pairs: int = PAIRS) -> Plan:
        """The regions that hold up to that many pairs."""
        second, third = (min(start, self.big_values) for start in self.starts(sample_rate))
        counts = second, third - second, self.big_values - third
        quads = (pairs - self.big_values) // 2, QUADS + self.quad_table
        return *zip(counts, [*self.tables, 0], strict=False), quads

    def with_regions(self, tables: Sequence[int], second: int, third: int) -> "Granule":
        """With the second and the third region starting at the edges of those numbers."""
        if self.switched:
            return self._replace(layout=self.layout & ~(1023 << 9) | _join(tables[:2], (5, 5)) << 9)
        fields = *tables, second - 1, third - second - 1
        return self._replace(layout=_join(fields, (5, 5, 5, 4, 3)))


class SideInfo(NamedTuple):
    back: int  # main_data_begin: how many bytes of the reservoir come first
    shared: int  # the private bits, then scfsi
    granules: list[Granule]

    @classmethod
    def unpack(cls, header: Header, data: bytes) -> "SideInfo":
        outer, inner = _widths(header)
        back, shared, *granules = _split(int.from_bytes(data), outer)
        return cls(back, shared, [Granule(*_split(granule, inner)) for granule in granules])

    def pack(self, header: Header) -> bytes:
        outer, inner = _widths(header)
        fields = self.back, self.shared, *(_join(granule, inner) for granule in self.granules)
        return _join(fields, outer).to_bytes(header.side_bytes)

    def factor_bits(self, header: Header, number: int) -> int:
        """The bits that the scale factors take in that one of ``granules``."""
        granule, channel = self.granules[number], number % header.channels
        kind = (granule.block_type == SHORT) + granule.mixed
        if header.version != MPEG_1:
            return _low_rate_factor_bits(granule, kind, header.intensity and channel == 1)
        low, high = map(int, _FACTOR_BITS[granule.factor_sizes])
        if kind:
            return (19 - kind) * low + 18 * high
        # The second granule may take groups of factors over from the first.
        reused = self.shared >> 4 * (header.channels - 1 - channel) if number > channel else 0
        groups = 5 * high, 5 * high, 5 * low, 6 * low
        return sum(bits for place, bits in enumerate(groups) if not reused >> place & 1)

    def is_disputed(self, header: Header) -> bool:
        """Whether decoders disagree on where this frame's codes lie, or on their tables."""
        if header.version != MPEG_1 and header.intensity and not header.joint:
            return True
        return header.version == MPEG_2_5 and any(granule.mixed for granule in self.granules)


def with_back(header: Header, side_info: bytes, back: int) -> bytes:
    """Packed side information with another ``back``."""
    unused = 16 - header.reach.bit_length()
    rest = int.from_bytes(side_info[:2]) & (1 << unused) - 1
    return (back << unused | rest).to_bytes(2) + side_info[2:]


def _low_rate_factor_bits(granule: Granule, kind: int, intensity: bool) -> int:
    number = granule.factor_sizes >> intensity
    schemes = _INTENSITY_SCHEMES if intensity else _SCHEMES
    first, radices, counts = next(scheme for scheme in schemes if number >= scheme[0])
    number, bits = number - first, 0
    for radix, count in zip(radices[::-1], counts[kind][:0:-1], strict=True):
        number, size = divmod(number, radix)
        bits += size * count
    return bits + number * counts[kind][0]


def _widths(header: Header) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Those of the fields of ``SideInfo``, and of ``Granule``."""
    inner = (12, 9, 8, 4, 1, 22, 2, 1) if header.version == MPEG_1 else (12, 9, 8, 9, 1, 22, 1, 1)
    back, granules = header.reach.bit_length(), [sum(inner)] * header.granules * header.channels
    return (back, 8 * header.side_bytes - back - sum(granules), *granules), inner


def _split(number: int, widths: Sequence[int]) -> list[int]:
    fields = []
    for width in reversed(widths):
        fields.append(number & (1 << width) - 1)
        number >>= width
    return fields[::-1]


def _join(fields: Sequence[int], widths: Sequence[int]) -> int:
    number = 0
    for field, width in zip(fields, widths, strict=True):
        number = number << width | field
    return number
