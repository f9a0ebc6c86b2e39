"""The best Huffman tables for some scans, and what the scans then cost."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from icehuff.hdl.jpeg.blocks import MAX_LENGTH
from icehuff.hdl.jpeg.scan_encoder import TABLES
from icehuff.host.tables.code_table import optimal_lengths

from .codes import extra_bits
from .scan_writer import ScanWriter
from .structure import AC, DC, SCAN_COMPONENTS, Scan, Table

_INTERVAL_BITS = 16 + 4  # a marker, and on average half a byte of padding


class Plan(NamedTuple):
    """Scans with their tables but no data, and about how many bits that would have."""

    bits: int
    scans: tuple[Scan, ...]


def optimal_table(counts: np.ndarray) -> Table:
    """The cheapest table in which no code is all ones."""
    # One more symbol takes that code. It is so light that it costs less than any real choice.
    lengths = optimal_lengths([*(counts * 2 * MAX_LENGTH).tolist(), 1], MAX_LENGTH)[:-1]
    entries = ((symbol, length) for symbol, length in enumerate(lengths) if length)
    return tuple(sorted(entries, key=lambda entry: entry[1]))


def with_tables(writer: ScanWriter, scans: Sequence[Scan]) -> Plan:
    """Give scans of one band the tables that they share."""
    band = scans[0].band
    tallies, raw_bits = zip(*map(writer.counts, scans), strict=True)
    counts = np.sum(tallies, axis=0)
    intervals = sum(-(-blocks // step) for blocks, step in map(writer.frame.blocks, scans))
    bits = sum(raw_bits) + int((counts * extra_bits(band)).sum()) + _INTERVAL_BITS * intervals

    components = sorted(index for scan in scans for index in scan.components)
    numbers = {kind: dict.fromkeys(components, 0) for kind in (DC, AC)}
    tables = {}
    for kind in band.kinds:
        code_bits, chosen, tables[kind] = _shared_tables(counts[components, kind])
        numbers[kind] = dict(zip(components, chosen, strict=True))
        bits += code_bits

    def planned(scan: Scan) -> Scan:
        selectors = tuple((numbers[DC][index], numbers[AC][index]) for index in scan.components)
        keys = [(kind, pair[kind]) for kind in band.kinds for pair in selectors]
        return replace(scan, selectors=selectors, tables={(k, n): tables[k][n] for k, n in keys})

    return Plan(bits, tuple(map(planned, scans)))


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
