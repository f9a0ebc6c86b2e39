"""The codes of JPEG scans, read and written one by one with the software reference."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle, islice
from typing import NamedTuple

from icehuff.hdl.errors import Error
from icehuff.hdl.jpeg.bands import CORRECTIONS, MOST_CORRECTIONS
from icehuff.hdl.jpeg.blocks import END_OF_BLOCK, SIXTEEN_ZEROS
from icehuff.host.formats.jpeg import jobs
from icehuff.host.formats.jpeg.structure import AC, DC, SEQUENTIAL, Band, Frame, Picture, Scan
from icehuff.sim import reference

Words = dict[tuple[int, int], reference.Code]


class Coded(NamedTuple):
    """A symbol and its extra bits. Correction bits have no table."""

    table: tuple[int, int] | None
    symbol: int
    extra: int
    extra_bits: int


class Interval(NamedTuple):
    codes: list[Coded]
    gaps: list[tuple[int, bool]]  # only where AC coefficients are refined


def words(scan: Scan) -> Words:
    return {
        key: reference.Code([length for _, length in table], [symbol for symbol, _ in table])
        for key, table in jobs.tables(scan).items()
    }


def written(tables: Words, codes: list[Coded]) -> bytes:
    """One restart interval."""
    writer = reference.Writer("msb")
    for code in codes:
        if code.table:
            writer.symbol(tables[code.table], code.symbol)
        writer.raw(code.extra, code.extra_bits)
    writer.raw(0xFF, -writer.bits % 8)
    return writer.data


def read_scans(picture: Picture) -> Iterator[list[Interval]]:
    """The restart intervals of each scan."""
    # By component and block: the AC coefficients that are not 0.
    known: dict[tuple[int, int], set[int]] = defaultdict(set)
    for scan in picture.scans:
        tables, intervals, first = words(scan), [], 0
        counts = jobs.interval_blocks(picture.frame, scan)
        for blocks, (_, data) in zip(counts, scan.intervals(), strict=True):
            reader = _IntervalReader(bytes(data), tables)
            if scan.band.first:
                history = [known[scan.components[0], first + n] for n in range(blocks)]
                reader.bands(scan.band, (AC, scan.selectors[0][AC]), history)
            else:
                reader.blocks(picture.frame, scan, blocks)
            intervals.append(reader.found)
            first += blocks
        yield intervals


class _IntervalReader:
    def __init__(self, data: bytes, tables: Words) -> None:
        self.found = Interval([], [])
        self._reader, self._tables = reference.Reader(data, bit_order="msb"), tables

    def blocks(self, frame: Frame, scan: Scan, blocks: int) -> None:
        """Of a scan that has DC."""
        for block in islice(cycle(jobs.mcu_blocks(frame, scan)), blocks):
            _require(self._code((DC, block["dc"])).symbol < 16 or scan.band.refines)
            place = 1
            while scan.band == SEQUENTIAL and place < 64:
                symbol = self._code((AC, block["ac"])).symbol
                if symbol == END_OF_BLOCK:
                    break
                run, size = divmod(symbol, 16)
                _require(place + run < 64 if size else symbol == SIXTEEN_ZEROS)
                place += run + 1

    def bands(self, band: Band, table: tuple[int, int], history: list[set[int]]) -> None:
        """Of a progressive AC scan. Each block's set of coefficients that are not 0 grows."""
        eob_run = owed = 0
        for known in history:
            ahead = list(range(band.first, band.last + 1))
            if band.refines:
                self._note_gaps([place in known for place in ahead])
            while ahead and not eob_run:
                code = self._code(table, progressive=True)
                run, size = divmod(code.symbol, 16)
                if not size and run < 15:
                    eob_run = (1 << run) + code.extra
                    break
                zeros = [place for place in ahead if place not in known]
                _require(size < (2 if band.refines else CORRECTIONS))
                _require(run < len(zeros) or not size)
                landing = zeros[run] if run < len(zeros) else band.last
                self._corrections(sum(place in known for place in ahead if place <= landing))
                ahead = [place for place in ahead if place > landing]
                known.update([landing] if size else [])
            if eob_run:
                eob_run, owed = eob_run - 1, owed + len(known.intersection(ahead))
            if not eob_run or known is history[-1]:
                self._corrections(owed)
                owed = 0

    def _note_gaps(self, mask: list[bool]) -> None:
        *inner, last = bytes(mask).split(b"\1")
        self.found.gaps.extend([*((len(zeros), False) for zeros in inner), (len(last), True)])

    def _code(self, table: tuple[int, int], progressive: bool = False) -> Coded:
        symbol = self._reader.symbol(self._tables[table])
        run, size = divmod(symbol, 16)
        bits = run if progressive and not size and run < 15 else size
        self.found.codes.append(Coded(table, symbol, self._reader.raw(bits), bits))
        return self.found.codes[-1]

    def _corrections(self, count: int) -> None:
        for first in range(0, count, MOST_CORRECTIONS):
            bits = min(count - first, MOST_CORRECTIONS)
            code = Coded(None, 16 * bits + CORRECTIONS, self._reader.raw(bits), bits)
            self.found.codes.append(code)


def _require(condition: bool) -> None:
    if not condition:
        raise reference.CodingError(Error.BAD_SCAN)
