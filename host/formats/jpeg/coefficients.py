"""A picture's coefficients, and how the codes of each scan fill them in."""

from collections.abc import Iterator

import numpy as np

from icehuff.hdl.jpeg.bands import GAP, MOST_CORRECTIONS
from icehuff.host.errors import DataError

from .codes import IS_CORRECTIONS, IS_EOB, PROGRESSIVE_AC_BITS, eob_lengths, signed
from .jobs import Batch
from .structure import COEFFICIENTS, SEQUENTIAL, Frame, Scan

_CHUNK_BLOCKS = 4096


class Coefficients:
    """By the number of a block: its DC value, and its AC values in the zigzag order's 1 to 63.

    The AC values of padding cannot change a pixel, and stay 0.
    """

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.dc = np.zeros(frame.first_blocks[-1], np.int64)
        self.ac = np.zeros((frame.first_blocks[-1], COEFFICIENTS), np.int16)


class ScanReader:
    """Takes the batches of one scan, in order."""

    def __init__(self, coefficients: Coefficients, scan: Scan) -> None:
        self._frame, self._dc, self._ac = coefficients.frame, coefficients.dc, coefficients.ac
        self._scan, self._band = scan, scan.band
        self._blocks, self._step = self._frame.blocks(scan)
        self._place = 0  # in the scan, of the next batch's first block
        self._predictions = dict.fromkeys(scan.components, 0)

    def gaps(self, start: int, stop: int) -> Iterator[bytes]:
        """For the blocks at these places, as the gateware takes them."""
        width = self._band.width
        for _, numbers in self._chunks(start, stop):
            borders = np.ones((len(numbers), width + 1), bool)
            np.not_equal(self._ac[numbers, self._band.ac], 0, out=borders[:, :width])
            found = np.flatnonzero(borders)
            zeros, last = np.diff(found, prepend=-1) - 1, found % (width + 1) == width
            yield (zeros | last << GAP["last"].offset).astype(np.uint8).tobytes()

    def add(self, batch: Batch) -> None:
        codes, starts, _ = batch
        sizes = np.diff(starts, append=len(codes))
        owners = np.arange(len(starts)).repeat(sizes)  # of each code: its entry in `starts`
        first, places = self._place, self._locate(batch, owners)
        numbers, padding = self._frame.locate(self._scan.components, places)
        if self._band.first == 0:
            self._add_dc(codes[starts], places, numbers)
        if self._band.last == 0:
            return

        # A code's rank is its place among the coefficients that were 0, counted from DC if the band
        # has that.
        steps, has_value = (codes >> 4 & 15) + 1, codes & 15 != 0
        if self._band == SEQUENTIAL:
            has_value[starts] = False
            has_value &= ~padding[owners]
        elif self._band.refines:
            corrects = IS_CORRECTIONS[codes & 255]
            steps[corrects], has_value[corrects] = 0, False
        totals = np.cumsum(steps)
        ranks = (totals - (totals - steps)[starts].repeat(sizes) - 1)[has_value]
        values, owners = self._values(codes[has_value]), owners[has_value]
        if self._band.refines:
            self._refine(first, places[owners], ranks, values, _bits(codes[corrects]))
        else:
            self._ac.ravel()[numbers[owners] * COEFFICIENTS + self._band.first + ranks] = values

    def _locate(self, batch: Batch, owners: np.ndarray) -> np.ndarray:
        """The place of each block that has codes. An EOB run stops with its restart interval."""
        spans = np.ones(len(batch.starts), np.int64)
        if self._band.first:
            eobs = IS_EOB[batch.codes & 255]
            spans[owners[eobs]] = eob_lengths(batch.codes[eobs])
        intervals = np.searchsorted(batch.ends, batch.starts, "right")
        opens = np.diff(intervals, prepend=0) > 0
        earlier, within = divmod(self._place, self._step)
        begins = (earlier + intervals) * self._step
        places = begins + _sums(spans, opens, within) - spans
        self._place = int(min(places[-1] + spans[-1], begins[-1] + self._step, self._blocks))
        return np.asarray(places)

    def _add_dc(self, codes: np.ndarray, places: np.ndarray, numbers: np.ndarray) -> None:
        if self._band.refines:
            self._dc[numbers] |= (codes != 0).astype(np.int64) << self._band.shift
            return
        mcu = self._frame.owners(self._scan.components)
        owners = np.array(mcu)[places % len(mcu)]
        for component in np.unique(owners).tolist():
            own = owners == component
            opens = places[own] % self._step == mcu.index(component)
            values = _sums(signed(codes[own]), opens, self._predictions[component])
            self._dc[numbers[own]] = values << self._band.shift
            self._predictions[component] = int(values[-1])

    def _values(self, codes: np.ndarray) -> np.ndarray:
        bits = (codes & 15).max(initial=0) + self._band.shift
        if self._band != SEQUENTIAL and bits > PROGRESSIVE_AC_BITS:
            cause = "corrupt JPEG scan: an AC coefficient is out of range in the data that starts"
            raise DataError(cause, self._scan.offset)
        return signed(codes) << self._band.shift

    def _refine(
        self,
        first: int,
        places: np.ndarray,
        ranks: np.ndarray,
        values: np.ndarray,
        bits: np.ndarray,
    ) -> None:
        """Each coefficient that was not 0 gets one of ``bits``, and some others get ``values``."""
        for start, numbers in self._chunks(first, self._place):
            rows = self._ac[numbers, self._band.ac]
            flat = rows.ravel()
            old, zeros = np.flatnonzero(flat != 0), np.flatnonzero(flat == 0)
            flat[old] += np.sign(flat[old]) * bits[: len(old)] << self._band.shift
            bits = bits[len(old) :]
            new = slice(*np.searchsorted(places, [start, start + len(numbers)]))
            first_zeros = np.searchsorted(zeros, np.arange(len(numbers)) * self._band.width)
            flat[zeros[first_zeros[places[new] - start] + ranks[new]]] = values[new]
            self._ac[numbers, self._band.ac] = flat.reshape(rows.shape)

    def _chunks(self, start: int, stop: int) -> Iterator[tuple[int, np.ndarray]]:
        """For some blocks at a time: the first one's place, and their numbers."""
        for first in range(start, stop, _CHUNK_BLOCKS):
            places = np.arange(first, min(first + _CHUNK_BLOCKS, stop))
            yield first, self._frame.locate(self._scan.components, places)[0]


def _bits(corrections: np.ndarray) -> np.ndarray:
    """The correction bits in these codes, one by one."""
    bits = np.unpackbits((corrections >> 8).astype(np.uint8)).reshape(-1, MOST_CORRECTIONS)
    unused = MOST_CORRECTIONS - (corrections >> 4 & 15)
    return np.asarray(bits[np.arange(MOST_CORRECTIONS) >= unused[:, None]])


def _sums(steps: np.ndarray, opens: np.ndarray, carried: int) -> np.ndarray:
    """Running sums that begin at ``carried``, and again at 0 wherever ``opens`` is set."""
    sums = np.cumsum(steps, dtype=np.int64)
    bases = np.append(-carried, (sums - steps)[opens])
    return np.asarray(sums - bases[np.cumsum(opens)])
