"""The codes of any scan, from a picture's coefficients."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from icehuff.hdl.jpeg.bands import CORRECTIONS, EOB_RUN_BITS, MOST_CORRECTIONS
from icehuff.hdl.jpeg.blocks import SIXTEEN_ZEROS
from icehuff.host.errors import DataError

from .codes import DC_BIT_SYMBOLS, PROGRESSIVE_AC_BITS, coded, eob_codes
from .coefficients import Coefficients
from .structure import AC, DC, SEQUENTIAL, Band, Scan

# A piece of a scan has at most so many blocks and coefficients. No EOB run reaches across two.
_PIECE_BLOCKS = (1 << EOB_RUN_BITS) - 1
_PIECE_VALUES = 1 << 17
# A code's key is its place in a piece: _KEYS times its block, plus 0 for DC, _EOB for the end of
# the band, or else the rank, from 1, at which it lands among the coefficients that were 0.
_KEYS, _EOB = 128, 127


class _Part(NamedTuple):
    kind: int
    keys: np.ndarray
    codes: np.ndarray


class _Piece(NamedTuple):
    parts: list[_Part]
    opens: np.ndarray  # by block: whether it starts a restart interval
    corrections: tuple[np.ndarray, np.ndarray] | None  # the key of the next zero, and the bit


class ScanWriter:
    """Unless it ``keeps_padding``, each block of padding repeats the DC value before it."""

    def __init__(self, coefficients: Coefficients, keeps_padding: bool = False) -> None:
        self.frame, self._dc, self._ac = coefficients.frame, coefficients.dc, coefficients.ac
        self._keeps_padding = keeps_padding
        self._values = np.zeros(len(self._ac), np.uint8)  # by block: how many are not 0
        for start in range(0, len(self._ac), _PIECE_BLOCKS):
            blocks = slice(start, start + _PIECE_BLOCKS)
            self._values[blocks] = (self._ac[blocks] != 0).sum(axis=1, dtype=np.uint8)

    def counts(self, scan: Scan) -> tuple[np.ndarray, int]:
        """How often the scan has each symbol, and how many bits it has that belong to none.

        The counts are by component of the frame, DC or AC, and symbol.
        """
        counts = np.zeros((len(self.frame.components), 2, 256), np.int64)
        if not scan.band.kinds:
            return counts, self.frame.blocks(scan)[0]
        owners, raw_bits = np.array(self.frame.owners(scan.components)), 0
        for parts, opens, corrections in self._pieces(scan):
            rows = np.resize(owners * 2 * 256, len(opens))
            for kind, keys, codes in parts:
                cells = rows[keys // _KEYS] + kind * 256 + (codes & 255)
                counts += np.bincount(cells, minlength=counts.size).reshape(counts.shape)
            raw_bits += len(corrections[0]) if corrections else 0
        return counts, raw_bits

    def chunks(self, scan: Scan) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The scan's codes in pieces, each with the indices of those that start an interval."""
        for parts, opens, corrections in self._pieces(scan):
            merged = _merged(parts)
            if corrections:
                merged = _merged([merged, _grouped(merged.keys, *corrections)])
            yield merged.codes, np.searchsorted(merged.keys, np.flatnonzero(opens) * _KEYS)

    def _pieces(self, scan: Scan) -> Iterator[_Piece]:
        predictions = dict.fromkeys(scan.components, 0)
        for opens, numbers, padding in self._blocks(scan):
            parts, corrections = [], None
            if scan.band.first == 0:
                codes = self._dc_codes(scan, opens, numbers, padding, predictions)
                parts.append(_Part(DC, np.arange(len(numbers)) * _KEYS, codes))
            if scan.band.last:
                ac, corrections = _ac_parts(self._ac[numbers, scan.band.ac], scan.band, opens)
                parts += ac
            yield _Piece(parts, opens, corrections)

    def _blocks(self, scan: Scan) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Whole MCUs of blocks: which start an interval, their numbers, and which are padding."""
        (blocks, step), size = self.frame.blocks(scan), len(self.frame.owners(scan.components))
        start = 0
        while start < blocks:
            places = np.arange(start, min(start + _PIECE_BLOCKS, blocks))
            numbers, padding = self.frame.locate(scan.components, places)
            values = np.cumsum(np.minimum(self._values[numbers], scan.band.width), dtype=np.int32)
            count = int(np.searchsorted(values, _PIECE_VALUES)) // size * size
            yield places[:count] % step == 0, numbers[:count], padding[:count]
            start += count

    def _dc_codes(
        self,
        scan: Scan,
        opens: np.ndarray,
        numbers: np.ndarray,
        padding: np.ndarray,
        predictions: dict[int, int],
    ) -> np.ndarray:
        if not self._keeps_padding:  # Padding never starts a component's part of an MCU.
            numbers = numbers[np.maximum.accumulate(np.arange(len(numbers)) * ~padding)]
        values = self._dc[numbers] >> scan.band.shift
        if scan.band.refines:
            return np.asarray(np.array(DC_BIT_SYMBOLS, np.int32)[values & 1])

        mcu = np.array(self.frame.owners(scan.components))
        values, restarts = values.reshape(-1, len(mcu)), opens[:: len(mcu)]
        steps = np.empty_like(values)
        for component in scan.components:
            own = values[:, mcu == component]
            before = np.append(predictions[component], own.ravel()[:-1]).reshape(own.shape)
            before[restarts, 0] = 0
            steps[:, mcu == component] = own - before
            predictions[component] = int(own[-1, -1])
        if np.abs(steps).max() >> (self.frame.precision + 3):
            raise DataError("corrupt JPEG scan: a DC coefficient is out of range")
        return coded(steps.ravel())


def _ac_parts(
    rows: np.ndarray, band: Band, opens: np.ndarray
) -> tuple[list[_Part], tuple[np.ndarray, np.ndarray] | None]:
    """The AC codes of a piece, and its corrections. ``rows`` has each block's band."""
    found = np.flatnonzero(np.abs(rows) >= 1 << band.shift if band.shift else rows != 0)
    values, blocks = rows.ravel()[found], found // band.width
    columns = found - blocks * band.width
    if band.shift:
        values = np.sign(values) * (np.abs(values) >> band.shift)
    if band != SEQUENTIAL and np.abs(values).max(initial=0) >> PROGRESSIVE_AC_BITS:
        raise DataError("corrupt JPEG scan: an AC coefficient is out of range")

    keys, corrections = blocks * _KEYS + columns + 1, None
    if band.refines:
        old = np.abs(values) > 1
        before = np.cumsum(old) - old
        keys -= before - np.maximum.accumulate(before * (np.diff(blocks, prepend=-1) > 0))
        corrections = keys[old], values[old] & 1
        keys, values, blocks, columns = (array[~old] for array in (keys, values, blocks, columns))

    previous = np.maximum(np.append(0, keys)[:-1], blocks * _KEYS)
    runs = (keys - previous - 1).astype(np.int32)
    parts = [_Part(AC, keys, coded(values) | (runs & 15) << 4)]
    long = np.flatnonzero(runs > 15)
    for zeros in (16, 32, 48):
        long = long[runs[long] >= zeros]
        parts.append(_Part(AC, previous[long] + zeros, np.full(len(long), SIXTEEN_ZEROS, np.int32)))

    # An EOB run goes on through the blocks that have no other code.
    filled, heads = np.zeros(len(rows), bool), opens | (band == SEQUENTIAL)
    filled[blocks[columns == band.width - 1]] = True
    heads[0] = heads[blocks] = True
    heads[1:] |= filled[:-1]
    firsts = np.flatnonzero(heads)
    lengths = np.diff(firsts, append=len(rows))[~filled[firsts]]
    lasts = firsts[~filled[firsts]] + lengths - 1
    return [*parts, _Part(AC, lasts * _KEYS + _EOB, eob_codes(lengths))], corrections


def _merged(parts: list[_Part]) -> _Part:
    """All codes in the order of their keys, and for equal keys as they are given."""
    keys = np.concatenate([part.keys for part in parts])
    order = np.argsort(keys, kind="stable")
    return _Part(AC, keys[order], np.concatenate([part.codes for part in parts])[order])


def _grouped(code_keys: np.ndarray, keys: np.ndarray, bits: np.ndarray) -> _Part:
    """Correction bits in groups, each with the key of the first code that passes them."""
    owners, indices = np.searchsorted(code_keys, keys), np.arange(len(keys))
    firsts = np.maximum.accumulate(indices * (np.diff(owners, prepend=-1) > 0))
    places = (indices - firsts) % MOST_CORRECTIONS
    starts = np.flatnonzero(places == 0)
    counts = np.diff(starts, append=len(keys))
    values = np.add.reduceat(bits << (counts.repeat(counts) - 1 - places), starts)
    codes = CORRECTIONS | counts << 4 | values << 8
    return _Part(AC, code_keys[owners[starts]], codes.astype(np.int32))
