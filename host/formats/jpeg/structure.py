"""The parts of a sequential JPEG file (ITU-T T.81), and the order of its blocks."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

SOF0, SOF1, DHT = 0xC0, 0xC1, 0xC4
RST0, SOI, EOI, SOS, DQT, DNL, DRI = 0xD0, 0xD8, 0xD9, 0xDA, 0xDB, 0xDC, 0xDD

DC, AC = 0, 1
SCAN_COMPONENTS = 4
PADDING = -1  # in place of the number of a block that only fills up an MCU

# A Huffman table's (symbol, length) entries in code order, and tables by (DC or AC, number).
Table = tuple[tuple[int, int], ...]
Tables = dict[tuple[int, int], Table]


def _ceil(size: int, unit: int) -> int:
    return -(-size // unit)


@dataclass(frozen=True)
class Component:
    name: int
    across: int  # the sampling factors
    down: int
    quantizer: int


@dataclass(frozen=True)
class Scan:
    """``components`` are indices into the frame's. Each has a (DC, AC) pair of ``selectors``."""

    components: tuple[int, ...]
    selectors: tuple[tuple[int, int], ...]
    tables: Tables
    restart_interval: int  # in MCUs; 0 for none
    intervals: tuple[bytes, ...] = ()  # the coded bytes, without stuffing or markers
    offsets: tuple[int, ...] = ()  # where each interval starts in the file


@dataclass(frozen=True)
class Frame:
    """The picture's blocks are numbered component by component, and row by row within each."""

    marker: int
    precision: int
    height: int
    width: int
    components: tuple[Component, ...]

    def grid(self, across: int, down: int) -> tuple[int, int]:
        """The rows and columns of blocks of a component with these sampling factors."""
        return (
            _ceil(self.height * down, 8 * max(c.down for c in self.components)),
            _ceil(self.width * across, 8 * max(c.across for c in self.components)),
        )

    @property
    def first_blocks(self) -> list[int]:
        """The number of each component's first block, and then how many blocks there are."""
        grids = (self.grid(c.across, c.down) for c in self.components)
        return list(accumulate((rows * columns for rows, columns in grids), initial=0))

    def owners(self, components: tuple[int, ...]) -> list[int]:
        """The component of each block in an MCU of a scan."""
        if len(components) == 1:
            return list(components)
        sampled = ((index, self.components[index]) for index in components)
        return [index for index, c in sampled for _ in range(c.across * c.down)]

    def mcus(self, components: tuple[int, ...]) -> int:
        """How many MCUs a scan has."""
        only = self.components[components[0]]
        rows, columns = self.grid(1, 1) if components[1:] else self.grid(only.across, only.down)
        return rows * columns

    def order(self, components: tuple[int, ...]) -> np.ndarray:
        """The numbers of a scan's blocks, a row for each MCU."""
        firsts = self.first_blocks
        if len(components) == 1:
            return np.arange(firsts[components[0]], firsts[components[0] + 1])[:, None]
        mcu_rows, mcu_columns = self.grid(1, 1)
        parts = []
        for index in components:
            c = self.components[index]
            rows, columns = self.grid(c.across, c.down)
            padded = np.full((mcu_rows * c.down, mcu_columns * c.across), PADDING)
            padded[:rows, :columns] = np.arange(*firsts[index : index + 2]).reshape(rows, columns)
            tiles = padded.reshape(mcu_rows, c.down, mcu_columns, c.across).swapaxes(1, 2)
            parts.append(tiles.reshape(-1, c.down * c.across))
        return np.hstack(parts)


@dataclass(frozen=True)
class Picture:
    """A whole file."""

    frame: Frame
    scans: tuple[Scan, ...]
    quantizers: dict[int, tuple[int, ...]]  # by component: the table in force at its scan
    metadata: tuple[bytes, ...]  # whole APPn and COM segments, from before the first scan
    late_metadata: tuple[bytes, ...]  # and from after it
    trailer: bytes  # whatever follows EOI
    stray: int | None  # the offset of the first byte that is in no part above, nor a marker or fill
    source: bytes
