"""Coded bytes that no block needs. The board skips them, so their place is worked out here."""

import numpy as np

from .jobs import interval_blocks, mcu_blocks, slot
from .structure import AC, DC, Frame, Scan


def first_surplus(frame: Frame, scan: Scan, codes: np.ndarray, starts: np.ndarray) -> int | None:
    """The offset in the file of the first byte that follows an interval's final block, if any.

    ``codes`` and ``starts`` are what ``jobs.decode`` gave.
    """
    mcu = mcu_blocks(frame, scan)
    dc = np.array([slot(DC, block["dc"]) for block in mcu], np.uint8)
    ac = np.array([slot(AC, block["ac"]) for block in mcu], np.uint8)
    mcus = len(starts) // len(mcu)
    slots = np.tile(ac, mcus).repeat(np.diff(starts, append=len(codes)))
    slots[starts] = np.tile(dc, mcus)

    first_blocks = np.cumsum([0, *interval_blocks(frame, scan)[:-1]])
    bits = _code_bits(scan)[slots, codes.astype(np.uint8)]
    sizes = (np.add.reduceat(bits, starts[first_blocks], dtype=np.int64) + 7) // 8
    for offset, coded, size in zip(scan.offsets, scan.intervals, sizes.tolist(), strict=True):
        if len(coded) > size:
            return offset + size + coded.count(0xFF, 0, size)
    return None


def _code_bits(scan: Scan) -> np.ndarray:
    """The bits of a code and its extra bits, by slot and symbol.

    A symbol that a table lists twice gets its shorter code, so that no surplus can go unseen.
    """
    bits = np.zeros((1 + max(slot(*key) for key in scan.tables), 256), np.uint8)
    for key, table in scan.tables.items():
        for symbol, length in reversed(table):
            bits[slot(*key), symbol] = length + (symbol & 15)
    return bits
