"""A picture's decoded blocks, and their codes in the order of any scan."""

from collections.abc import Iterator, Sequence

import numpy as np

from icehuff.hdl.jpeg.blocks import END_OF_BLOCK
from icehuff.host.errors import DataError

from .structure import AC, DC, PADDING, Frame, Scan

_CHUNK_MCUS = 256


class Blocks:
    """Each block's DC value and AC codes, from the codes and block starts of each scan.

    What cannot change a pixel is dropped: the content of the blocks that fill up MCUs at the edges,
    and runs of zeros just before the end of a block.
    """

    def __init__(
        self, frame: Frame, scans: Sequence[Scan], decoded: Sequence[tuple[np.ndarray, np.ndarray]]
    ) -> None:
        self._frame = frame
        # One more code and one more block, both empty, for PADDING to index.
        self._codes = np.concatenate([*(codes for codes, _ in decoded), np.zeros(1, np.int32)])
        self._dc, self._start, self._stop = np.zeros((3, frame.first_blocks[-1] + 1), np.int64)

        base = 0
        for scan, (codes, starts) in zip(scans, decoded, strict=True):
            order = frame.order(scan.components)
            dc = _signed(codes[starts]).reshape(order.shape)
            for columns, period in self._chains(scan):
                dc[:, columns] = _sums(dc[:, columns].ravel(), period).reshape(len(dc), -1)
            real = order.ravel() != PADDING
            numbers = order.ravel()[real]
            self._dc[numbers] = dc.ravel()[real]
            self._start[numbers] = base + starts[real] + 1
            self._stop[numbers] = base + np.append(starts[1:], len(codes))[real]
            base += len(codes)

        self._stops_early = self._codes[self._stop - 1] & 15 == 0
        while (idle := (self._stop > self._start) & (self._codes[self._stop - 1] & 15 == 0)).any():
            self._stop -= idle

    def chunks(self, scan: Scan) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The scan's codes in pieces, each with the indices of those that start an interval."""
        for first, codes, starts in self._pieces(scan):
            mcus = first + np.arange(len(starts))
            yield codes, starts[mcus % self._interval(scan) == 0, 0]

    def counts(self, scan: Scan) -> np.ndarray:
        """How often the scan has each symbol, by component of the frame, DC or AC, and symbol."""
        counts = np.zeros((len(self._frame.components), 2, 256), np.int64)
        owners = np.array(self._frame.owners(scan.components))
        for _, codes, starts in self._pieces(scan):
            sizes = np.diff(starts.ravel(), append=len(codes))
            kinds = np.full(len(codes), AC)
            kinds[starts] = DC
            cells = (np.tile(owners, len(starts)).repeat(sizes) * 2 + kinds) * 256 + (codes & 255)
            counts += np.bincount(cells, minlength=counts.size).reshape(counts.shape)
        return counts

    def _interval(self, scan: Scan) -> int:
        return scan.restart_interval or self._frame.mcus(scan.components)

    def _chains(self, scan: Scan) -> Iterator[tuple[np.ndarray, int]]:
        """For each component: its places in an MCU, and its blocks in a restart interval."""
        owners = np.array(self._frame.owners(scan.components))
        for component in scan.components:
            columns = np.flatnonzero(owners == component)
            yield columns, len(columns) * self._interval(scan)

    def _pieces(self, scan: Scan) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """For some MCUs at a time: the first one's number, their codes, and each block's start."""
        order = self._frame.order(scan.components)
        differences = np.empty_like(order)
        for columns, period in self._chains(scan):
            numbers = order[:, columns].ravel()
            # Padding repeats the value before it. It never starts a component's part of an MCU.
            latest = np.maximum.accumulate(np.arange(len(numbers)) * (numbers != PADDING))
            values = self._dc[numbers[latest]]
            steps = np.diff(values, prepend=0)
            steps[::period] = values[::period]
            differences[:, columns] = steps.reshape(len(order), -1)
        if np.abs(differences).max() >> (self._frame.precision + 3):
            raise DataError("corrupt JPEG scan: a DC coefficient is out of range")

        for first in range(0, len(order), _CHUNK_MCUS):
            numbers = order[first : first + _CHUNK_MCUS].ravel()
            early = self._stops_early[numbers]
            sizes = 1 + self._stop[numbers] - self._start[numbers] + early
            ends = np.cumsum(sizes)
            starts = ends - sizes
            sources = np.arange(ends[-1]) + (self._start[numbers] - 1 - starts).repeat(sizes)
            codes = self._codes[sources]
            codes[starts] = _coded(differences[first : first + _CHUNK_MCUS].ravel())
            codes[ends[early] - 1] = END_OF_BLOCK
            yield first, codes, starts.reshape(-1, order.shape[1])


def _signed(codes: np.ndarray) -> np.ndarray:
    """The values of DC codes. Extra bits that begin with 0 stand for a negative one."""
    extra, top = codes.astype(np.int64) >> 8, 1 << (codes & 15)
    return np.where(2 * extra < top, extra - top + 1, extra)


def _coded(values: np.ndarray) -> np.ndarray:
    """The inverse of ``_signed``."""
    sizes = np.frexp(values)[1]
    return sizes | np.where(values < 0, values + (1 << sizes) - 1, values) << 8


def _sums(steps: np.ndarray, period: int) -> np.ndarray:
    """Running sums that start again every ``period`` steps."""
    sums = np.cumsum(steps)
    return sums - (sums - steps)[np.arange(len(steps)) // period * period]
