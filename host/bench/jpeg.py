"""Trials of the JPEG scan decoder and encoder, on a file's own scans and tables."""

from collections import Counter
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from typing import Any

import numpy as np

from icehuff.hdl.errors import Error
from icehuff.hdl.jpeg.bands import BAND
from icehuff.hdl.jpeg.blocks import MCU
from icehuff.hdl.jpeg.scan_encoder import TABLES
from icehuff.host.errors import DataError, failure
from icehuff.host.formats.jpeg import jobs
from icehuff.host.formats.jpeg.reader import read
from icehuff.host.formats.jpeg.structure import SEQUENTIAL, Frame, Scan
from icehuff.host.formats.jpeg.tables import optimal_table
from icehuff.sim import reference
from icehuff.sim.driver.beats import bit_beats, pack, table_beats
from icehuff.sim.driver.simulator import Run, Simulator, Step

from .huffman import REST
from .jpeg_reference import Coded, Interval, read_scans, words, written
from .trial import Trial, account, check
from .workloads import Workload, entropy

# Of all the scans of a progressive file, which may be tiny however many it has.
MOST_BLOCKS = 1 << 22


@lru_cache(maxsize=4)
def is_progressive(workload: Workload) -> bool:
    """Whether it is a JPEG file that can be read, and progressive."""
    try:
        return read(workload.whole).frame.progressive
    except DataError:
        return False


def decode(sim: Simulator, workload: Workload, stall: float = 0) -> Trial:
    """Run the scan decoder, and check every code."""
    core: Any = sim.design
    frame, scans = _scans_for(core, workload)
    trials = []
    for scan, intervals in scans:
        rows = zip(jobs.interval_blocks(frame, scan), scan.intervals(), intervals, strict=True)
        for blocks, group in groupby(rows, key=lambda row: row[0]):
            _, coded, expected = zip(*group, strict=True)
            streams = [bit_beats(core.i, bytes(data)) for _, data in coded]
            alongside = {}
            if gaps := [gap for interval in expected for gap in interval.gaps]:
                zeros, last = zip(*gaps, strict=True)
                alongside["gaps"] = pack(core.gaps, zeros=zeros, last=last)
            run = _run(
                sim, frame, scan, streams, {"blocks": blocks}, alongside=alongside, stall=stall
            )
            codes = [code for interval in expected for code in interval.codes]
            out = run["o"]
            kept = out["keep"] == 1
            check(
                (out["symbol"][kept].tolist(), out["extra"][kept].tolist(), out["error"].any()),
                ([code.symbol for code in codes], [code.extra for code in codes], False),
            )
            trials.append(_account(run, scan, codes))
    return _total(trials)


def encode(sim: Simulator, workload: Workload, stall: float = 0) -> Trial:
    """Run the scan encoder with optimal tables or the workload's own, and check every byte."""
    core: Any = sim.design
    frame, scans = _scans_for(core, workload)
    trials = []
    for source, found in scans:
        intervals = [list(map(_for_encoder, interval.codes)) for interval in found]
        codes = [code for interval in intervals for code in interval]
        tables = {
            key: optimal_table(np.bincount([c.symbol for c in codes if c.table == key]))
            for key in {(kind, number % TABLES) for kind, number in source.tables}
        }
        if workload.keeps_tables:
            tables = {key: source.tables[key] for key in tables}
        selectors = tuple((dc % TABLES, ac % TABLES) for dc, ac in source.selectors)
        scan = replace(source, selectors=selectors, tables={k: t for k, t in tables.items() if t})
        streams = []
        for interval in intervals:
            _, symbols, extras, _ = zip(*interval, strict=True)
            last = np.arange(len(interval)) == len(interval) - 1
            streams.append(pack(core.i, symbol=symbols, extra=extras, keep=1, last=last))
        run = _run(sim, frame, scan, streams, {}, stall=stall)
        new_words = words(scan)
        check(
            [(out.data(), out.error) for out in run["o"].streams()],
            [(written(new_words, interval), Error.NONE) for interval in intervals],
        )
        trials.append(_account(run, scan, codes))
    return _total(trials)


def _for_encoder(code: Coded) -> Coded:
    """The encoder has fewer tables than a file may."""
    return code._replace(table=code.table and (code.table[0], code.table[1] % TABLES))


def _run(
    sim: Simulator,
    frame: Frame,
    scan: Scan,
    streams: list[np.ndarray],
    pins: dict[str, int],
    **options: Any,
) -> Run:
    """Load the scan's tables into either core, and then run ``streams`` back to back."""
    core: Any = sim.design
    script: list[Step] = []
    for key, table in jobs.tables(scan).items():
        symbols, lengths = zip(*table, strict=True)
        script.append(("table", table_beats(core.table, lengths, jobs.slot(*key), symbols)))
    script += [REST, *(("i", beats) for beats in streams)]
    pins = {"mcu": MCU.const(jobs.mcu_blocks(frame, scan)).as_bits(), **pins}
    if scan.band != SEQUENTIAL:
        band = {"width": scan.band.width, "refines": scan.band.refines, "progressive": 1}
        pins["band"] = BAND.const(band).as_bits()
        # A few bits can end thousands of blocks, at a cycle each.
        options["max_cycles"] = 200_000 + 1000 * frame.blocks(scan)[0]
    return sim.run(script, lasts=len(streams), pins=pins, **options)


def _scans_for(core: Any, workload: Workload) -> tuple[Frame, list[tuple[Scan, list[Interval]]]]:
    if is_progressive(workload) and not hasattr(core, "band"):
        raise DataError("is progressive, which is for progressive-decoder and progressive-encoder")
    return _decoded(workload)


@lru_cache(maxsize=4)
def _decoded(workload: Workload) -> tuple[Frame, list[tuple[Scan, list[Interval]]]]:
    picture = read(workload.whole)
    blocks = sum(picture.frame.blocks(scan)[0] for scan in picture.scans)
    if picture.frame.progressive and blocks > MOST_BLOCKS:
        raise DataError(f"its scans are over the {MOST_BLOCKS:,} blocks that bench takes")
    try:
        return picture.frame, list(zip(picture.scans, read_scans(picture), strict=True))
    except reference.CodingError as error:
        raise failure(error.error) from None


def _account(run: Run, scan: Scan, codes: list[Coded]) -> Trial:
    """The bits that refine a coefficient are no symbols."""
    lengths = {key: dict(table) for key, table in jobs.tables(scan).items()}
    sizes = [lengths[code.table][code.symbol] for code in codes if code.table]
    symbols = Counter(code.symbol for code in codes if code.table in scan.tables)
    return account(
        run,
        symbols=symbols.total(),
        coded_bits=sum(sizes) + sum(code.extra_bits for code in codes),
        entropy_bits=entropy(list(symbols.values())),
        load_cycles=int(run["table"].cycles[-1] - run["table"].offered[0]),
    )


def _total(trials: list[Trial]) -> Trial:
    """Counts add up; what is not a count comes from the largest part."""
    largest = max(trials, key=lambda trial: trial.symbols)
    return replace(
        largest,
        symbols=sum(trial.symbols for trial in trials),
        coded_bits=sum(trial.coded_bits for trial in trials),
        cycles=sum(trial.cycles for trial in trials),
        lost_cycles=dict(sum((Counter(trial.lost_cycles) for trial in trials), Counter())),
    )
