"""Coded bytes that no block needs. The board skips them, so their place is worked out here."""

import numpy as np

from .codes import IS_CORRECTIONS, extra_bits
from .jobs import Batch, mcu_blocks, slot, tables
from .structure import AC, DC, SEQUENTIAL, Frame, Scan


class Surplus:
    """Adds up the bits of a scan's batches.

    ``first`` is the offset in the file of the first byte after an interval's final block, if any.
    """

    def __init__(self, frame: Frame, scan: Scan) -> None:
        self.first: int | None = None
        mcu = mcu_blocks(frame, scan)
        dc = np.array([slot(DC, block["dc"]) for block in mcu], np.uint8)
        ac = np.array([slot(AC, block["ac"]) for block in mcu], np.uint8)
        # For each block of an MCU: the slot of its first code, and of the others.
        self._slots = (ac if scan.band.first else dc), ac
        self._code_bits = _code_bits(scan)
        self._intervals = scan.intervals()
        self._blocks = self._bits = 0  # so far; the bits are those of the open interval

    def add(self, batch: Batch) -> None:
        codes, starts, ends = batch
        opening, others = self._slots
        members = (self._blocks + np.arange(len(starts))) % len(others)
        slots = others[members].repeat(np.diff(starts, append=len(codes)))
        slots[starts] = opening[members]
        bits = np.cumsum(self._code_bits[slots, codes.astype(np.uint8)], dtype=np.int64)
        *whole, rest = np.diff(np.append(bits[ends - 1], bits[-1]), prepend=-self._bits).tolist()
        self._blocks, self._bits = self._blocks + len(starts), rest

        for used, (offset, coded) in zip(whole, self._intervals, strict=False):
            if self.first is None and len(coded) > (size := (used + 7) // 8):
                self.first = offset + size + coded.count(0xFF, 0, size)


def _code_bits(scan: Scan) -> np.ndarray:
    """The bits of a code and its extra bits, by slot and symbol.

    A symbol that a table lists twice gets its shorter code, so that no surplus can go unseen.
    """
    lengths = np.zeros((slot(AC, 3) + 1, 256), np.uint8)
    for key, table in tables(scan).items():
        for symbol, length in reversed(table):
            lengths[slot(*key), symbol] = length
    if scan.band != SEQUENTIAL:
        lengths[:, IS_CORRECTIONS] = 0
    return lengths + extra_bits(scan.band)
