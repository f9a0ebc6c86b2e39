"""The parts of a JPEG file (ITU-T T.81), and the order of its blocks."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from icehuff.hdl.jpeg.blocks import MCU_BLOCKS

SOF0, SOF1, SOF2, DHT = 0xC0, 0xC1, 0xC2, 0xC4
RST0, SOI, EOI, SOS, DQT, DNL, DRI = 0xD0, 0xD8, 0xD9, 0xDA, 0xDB, 0xDC, 0xDD

DC, AC = 0, 1
SCAN_COMPONENTS = 4
COEFFICIENTS = 64

# A Huffman table's (symbol, length) entries in code order, and tables by (DC or AC, number).
Table = tuple[tuple[int, int], ...]
Tables = dict[tuple[int, int], Table]

NOT_FILL = re.compile(rb"[^\xff]")
_CHUNK = 1 << 16
_RESTART = re.compile(rb"\xff[\xd0-\xd7]")
# Fill bytes may lead it. Only the first of a run starts a match, so a long run is read once.
_STUFFED = re.compile(rb"\xff(?<!\xff\xff)\xff*+\x00")


def _ceil(size: int, unit: int) -> int:
    return -(-size // unit)


@dataclass(frozen=True)
class Component:
    name: int
    across: int  # the sampling factors
    down: int
    quantizer: int


class Band(NamedTuple):
    """What a scan has of each block: some coefficients in zigzag order, without their low bits."""

    first: int = 0
    last: int = COEFFICIENTS - 1
    shift: int = 0  # the low bits that are left for later scans
    refines: bool = False  # earlier scans had all but the lowest of the other bits

    @property
    def ac(self) -> slice:
        return slice(max(self.first, 1), self.last + 1)

    @property
    def width(self) -> int:
        """How many AC coefficients it has."""
        return self.ac.stop - self.ac.start

    @property
    def kinds(self) -> tuple[int, ...]:
        """Of the Huffman tables that it needs."""
        return (DC,) * (self.first == 0 and not self.refines) + (AC,) * (self.last > 0)


SEQUENTIAL = Band()


@dataclass(frozen=True)
class Scan:
    """``components`` are indices into the frame's. Each has a (DC, AC) pair of ``selectors``."""

    components: tuple[int, ...]
    band: Band = SEQUENTIAL
    restart_interval: int = 0  # in MCUs; 0 for none
    selectors: tuple[tuple[int, int], ...] = ()
    tables: Tables = field(default_factory=dict)
    data: bytes | memoryview = b""  # as in the file, with stuffing and restart markers
    offset: int = 0  # where that starts

    def spans(self) -> Iterator[tuple[int, int]]:
        """Where each restart interval starts and stops in ``data``."""
        start = 0
        for marker in _RESTART.finditer(self.data):
            yield start, marker.start()
            start = marker.end()
        yield start, len(self.data)

    def intervals(self) -> Iterator[tuple[int, bytearray]]:
        """Each restart interval's offset in the file, and its bytes without stuffing or fill."""
        for start, stop in self.spans():
            coded, at = bytearray(), start
            while at < stop:  # in chunks that do not end in FF, as whole copies would be large
                found = NOT_FILL.search(self.data, min(at + _CHUNK, stop) - 1, stop)
                chunk = bytes(self.data[at : found.end() if found else stop])
                coded += _STUFFED.sub(b"\xff", chunk.rstrip(b"\xff"))
                at += len(chunk)
            yield self.offset + start, coded


@dataclass(frozen=True)
class Frame:
    """The picture's blocks are numbered component by component, and row by row within each.

    That includes the *padding*: blocks outside the picture that fill up the MCUs at its edges.
    """

    marker: int
    precision: int
    height: int
    width: int
    components: tuple[Component, ...]

    @property
    def progressive(self) -> bool:
        return self.marker == SOF2

    def grid(self, across: int, down: int) -> tuple[int, int]:
        """The rows and columns of blocks of a component with these sampling factors."""
        return (
            _ceil(self.height * down, 8 * max(c.down for c in self.components)),
            _ceil(self.width * across, 8 * max(c.across for c in self.components)),
        )

    @cached_property
    def first_blocks(self) -> list[int]:
        """The number of each component's first block, and then how many blocks there are."""
        mcus = math.prod(self.grid(1, 1))
        return list(accumulate((mcus * c.across * c.down for c in self.components), initial=0))

    def owners(self, components: tuple[int, ...]) -> list[int]:
        """The component of each block in an MCU of a scan."""
        if len(components) == 1:
            return list(components)
        sampled = ((index, self.components[index]) for index in components)
        return [index for index, c in sampled for _ in range(c.across * c.down)]

    def interleaves(self, components: tuple[int, ...]) -> bool:
        """Whether one scan can have these components."""
        return len(components) <= SCAN_COMPONENTS and len(self.owners(components)) <= MCU_BLOCKS

    def mcus(self, components: tuple[int, ...]) -> int:
        """How many MCUs a scan has."""
        only = self.components[components[0]]
        return math.prod(self.grid(1, 1) if components[1:] else self.grid(only.across, only.down))

    def blocks(self, scan: Scan) -> tuple[int, int]:
        """How many blocks a scan has, and how many each of its restart intervals but the last."""
        mcus, size = self.mcus(scan.components), len(self.owners(scan.components))
        return size * mcus, size * min(scan.restart_interval or mcus, mcus)

    def locate(
        self, components: tuple[int, ...], places: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the blocks at these places in a scan, and which of them are padding."""
        mcu_columns = self.grid(1, 1)[1]
        parts = []  # of each block in an MCU
        for index in components:
            c = self.components[index]
            whole = (self.first_blocks[index], mcu_columns * c.across, *self.grid(c.across, c.down))
            parts += [(*whole, c.down, c.across, *at) for at in np.ndindex(c.down, c.across)]
        if len(components) == 1:
            first, stride, _, columns = parts[0][:4]
            return first + places + places // columns * (stride - columns), places < 0
        mcus, members = np.divmod(places, len(parts))
        first, stride, rows, columns, down, across, below, beside = np.array(parts).T[:, members]
        row, column = mcus // mcu_columns * down + below, mcus % mcu_columns * across + beside
        return first + row * stride + column, (row >= rows) | (column >= columns)


@dataclass(frozen=True)
class Picture:
    """A whole file."""

    frame: Frame
    scans: tuple[Scan, ...]
    quantizers: dict[int, tuple[int, ...]]  # by component: the table in force at its first scan
    unfinished: frozenset[int]  # the coefficients of which some component lacks a bit
    metadata: tuple[bytes, ...]  # whole APPn and COM segments, from before the first scan
    late_metadata: tuple[bytes, ...]  # and from after it
    trailer: bytes  # whatever follows EOI
    stray: int | None  # the offset of the first byte that is in no part above, nor a marker or fill
    source: bytes
