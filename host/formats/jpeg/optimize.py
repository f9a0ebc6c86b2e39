"""The choice of scans and tables, between the board's decoding and its coding."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from icehuff.hdl.jpeg.blocks import MAX_LENGTH, MCU_BLOCKS
from icehuff.hdl.jpeg.scan_encoder import TABLES
from icehuff.host.link import Link
from icehuff.host.tables.code_table import optimal_lengths

from . import jobs
from .blocks import Blocks
from .structure import AC, DC, SCAN_COMPONENTS, Picture, Scan, Table
from .surplus import first_surplus
from .writer import write

_EXTRA_BITS = np.arange(256) & 15
_RESTART_BITS = 16 + 4  # a marker, and on average half a byte of padding

_log = logging.getLogger(__name__)


def optimize(link: Link, picture: Picture, progress: jobs.Progress | None = None) -> bytes:
    """The picture with optimal Huffman tables, or its source if that is smaller.

    So that none is lost, a source with bytes that belong to nothing also comes back as it is.
    The amounts given to ``progress`` add up to at most about twice the size of the source.
    """
    frame, progress = picture.frame, progress or (lambda amount: None)
    decoded = [jobs.decode(link, frame, scan, progress) for scan in picture.scans]
    if (stray := _first_stray(picture, decoded)) is not None:
        _log.warning(
            "the JPEG file is left as it is: recoding would lose the data at byte %d,"
            " which belongs to no segment or block",
            stray,
        )
        return picture.source
    blocks = Blocks(frame, picture.scans, decoded)
    del decoded  # the blocks have their own copy
    scans = [
        replace(scan, intervals=jobs.encode(link, frame, scan, blocks.chunks(scan), progress))
        for scan in plan(picture, blocks)
    ]
    return min(write(picture, scans), picture.source, key=len)


def plan(picture: Picture, blocks: Blocks) -> list[Scan]:
    """The scans, still without their data, that promise the smallest file."""
    plans = (_with_tables(picture, blocks, scans) for scans in _arrangements(picture))
    return min(plans, key=lambda priced: priced[0])[1]


def optimal_table(counts: np.ndarray) -> Table:
    """The cheapest table in which no code is all ones."""
    # One more symbol takes that code. It is so light that it costs less than any real choice.
    lengths = optimal_lengths([*(counts * 2 * MAX_LENGTH).tolist(), 1], MAX_LENGTH)[:-1]
    entries = ((symbol, length) for symbol, length in enumerate(lengths) if length)
    return tuple(sorted(entries, key=lambda entry: entry[1]))


def _first_stray(picture: Picture, decoded: Sequence[tuple[np.ndarray, np.ndarray]]) -> int | None:
    scans = zip(picture.scans, decoded, strict=True)
    offsets = [
        picture.stray,
        *(first_surplus(picture.frame, scan, *found) for scan, found in scans),
    ]
    return min((offset for offset in offsets if offset is not None), default=None)


def _arrangements(picture: Picture) -> Iterator[Sequence[Scan]]:
    """The picture's own scans; and one scan of everything, where the format allows it."""
    yield picture.scans
    frame, scans = picture.frame, picture.scans
    everything = tuple(range(len(frame.components)))
    numbers = [component.quantizer for component in frame.components]
    quantizers = {(number, picture.quantizers[index]) for index, number in enumerate(numbers)}
    if (
        len(scans) > 1
        and len(everything) <= SCAN_COMPONENTS
        and len(frame.owners(everything)) <= MCU_BLOCKS
        and len(quantizers) == len(set(numbers))
        and len({scan.restart_interval for scan in scans}) == 1
    ):
        yield [replace(scans[0], components=everything)]


def _with_tables(picture: Picture, blocks: Blocks, scans: Sequence[Scan]) -> tuple[int, list[Scan]]:
    """The scans with their best tables, and about how many bits the file would then have."""
    counts = np.sum([blocks.counts(scan) for scan in scans], axis=0)
    (dc_bits, dc, dc_tables), (ac_bits, ac, ac_tables) = (
        _shared_tables(counts[:, kind]) for kind in (DC, AC)
    )
    planned = [
        Scan(
            scan.components,
            tuple((dc[index], ac[index]) for index in scan.components),
            {(DC, dc[index]): dc_tables[dc[index]] for index in scan.components}
            | {(AC, ac[index]): ac_tables[ac[index]] for index in scan.components},
            scan.restart_interval,
        )
        for scan in scans
    ]
    intervals = sum(len(jobs.interval_blocks(picture.frame, scan)) for scan in planned)
    data_bits = dc_bits + ac_bits + int((counts * _EXTRA_BITS).sum()) + _RESTART_BITS * intervals
    return data_bits + 8 * len(write(picture, planned)), planned


def _shared_tables(counts: np.ndarray) -> tuple[int, tuple[int, ...], dict[int, Table]]:
    """Share the encoder's tables of one kind among the components, in the cheapest way.

    Returns the bits of the codes, each component's table number, and the tables.
    """
    free = min(len(counts), SCAN_COMPONENTS) - 1
    options = []
    for choice in product(range(TABLES), repeat=free):
        numbers = (0, *choice, *choice[-1:] * (len(counts) - 1 - free))
        sums = {number: counts[np.equal(numbers, number)].sum(axis=0) for number in set(numbers)}
        tables = {number: optimal_table(sums[number]) for number in sums}
        bits = sum(int(sums[n][symbol]) * length for n in tables for symbol, length in tables[n])
        table_bytes = sum(1 + MAX_LENGTH + len(table) for table in tables.values())
        options.append((bits + 8 * table_bytes, (bits, numbers, tables)))
    return min(options, key=lambda option: option[0])[1]
