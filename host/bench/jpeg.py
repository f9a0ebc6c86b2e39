"""Trials of the JPEG scan decoder and encoder, on a file's own scans and tables."""

from collections.abc import Iterator
from dataclasses import astuple, replace
from functools import lru_cache
from itertools import cycle, groupby, islice
from typing import Any, NamedTuple

import numpy as np

from icehuff.hdl.errors import Error
from icehuff.hdl.jpeg.blocks import END_OF_BLOCK, MCU, SIXTEEN_ZEROS
from icehuff.hdl.jpeg.scan_decoder import LONG_CODE_CYCLES, LOOKUP_BITS
from icehuff.hdl.jpeg.scan_encoder import TABLES
from icehuff.host.errors import failure
from icehuff.host.formats.jpeg import jobs
from icehuff.host.formats.jpeg.optimize import optimal_table
from icehuff.host.formats.jpeg.reader import read
from icehuff.host.formats.jpeg.structure import AC, DC, Frame, Scan
from icehuff.sim import reference
from icehuff.sim.driver.beats import bit_beats, pack, table_beats
from icehuff.sim.driver.simulator import Run, Simulator, Step

from .huffman import REST
from .trial import Trial, account, check
from .workloads import Workload, entropy


class Coded(NamedTuple):
    table: tuple[int, int]
    symbol: int
    extra: int


def reference_codes(frame: Frame, scan: Scan) -> Iterator[list[Coded]]:
    """The codes of each restart interval, as the software reference reads them."""
    codes = _codes(scan)
    for blocks, data in zip(jobs.interval_blocks(frame, scan), scan.intervals, strict=True):
        reader, found = reference.Reader(data, bit_order="msb"), []
        for block in islice(cycle(jobs.mcu_blocks(frame, scan)), blocks):
            table, coefficients = (DC, block["dc"]), 0
            while coefficients < 64:
                symbol = reader.symbol(codes[table])
                run, size = divmod(symbol, 16)
                found.append(Coded(table, symbol, reader.raw(size)))
                if coefficients and symbol == END_OF_BLOCK:
                    break
                fits = coefficients + run < 64 if size else symbol == SIXTEEN_ZEROS
                if run and not (coefficients and fits):
                    raise reference.CodingError(Error.BAD_SCAN)
                table, coefficients = (AC, block["ac"]), coefficients + run + 1
        yield found


def decode(sim: Simulator, workload: Workload) -> Trial:
    """Run the scan decoder, and check every code."""
    core: Any = sim.design
    frame, scans = _decoded(workload)
    trials = []
    for scan, intervals in scans:
        rows = zip(jobs.interval_blocks(frame, scan), scan.intervals, intervals, strict=True)
        for blocks, group in groupby(rows, key=lambda row: row[0]):
            _, coded, expected = zip(*group, strict=True)
            streams = [bit_beats(core.i, data) for data in coded]
            run = _run(sim, frame, scan, streams, {"blocks": blocks})
            codes = [code for interval in expected for code in interval]
            out = run["o"]
            check(
                (out["symbol"].tolist(), out["extra"].tolist(), out["error"].any()),
                ([code.symbol for code in codes], [code.extra for code in codes], False),
            )
            trials.append(_account(run, scan, codes, LOOKUP_BITS))
    return _total(trials)


def encode(sim: Simulator, workload: Workload) -> Trial:
    """Run the scan encoder with optimal tables or the workload's own, and check every byte."""
    core: Any = sim.design
    frame, scans = _decoded(workload)
    trials = []
    for source, found in scans:
        intervals = [
            [code._replace(table=(code.table[0], code.table[1] % TABLES)) for code in interval]
            for interval in found
        ]
        codes = [code for interval in intervals for code in interval]
        tables = {
            key: optimal_table(np.bincount([c.symbol for c in codes if c.table == key]))
            for key in {code.table for code in codes}
        }
        if workload.keeps_tables:
            tables = {key: source.tables[key] for key in tables}
        selectors = tuple((dc % TABLES, ac % TABLES) for dc, ac in source.selectors)
        scan = replace(source, selectors=selectors, tables=tables)
        streams = []
        for interval in intervals:
            _, symbols, extras = zip(*interval, strict=True)
            last = np.arange(len(interval)) == len(interval) - 1
            streams.append(pack(core.i, symbol=symbols, extra=extras, keep=1, last=last))
        run = _run(sim, frame, scan, streams, {})
        words = _codes(scan)
        check(
            [(out.data(), out.error) for out in run["o"].streams()],
            [(_written(words, interval), Error.NONE) for interval in intervals],
        )
        trials.append(_account(run, scan, codes, None))
    return _total(trials)


def _run(
    sim: Simulator, frame: Frame, scan: Scan, streams: list[np.ndarray], pins: dict[str, int]
) -> Run:
    """Load the scan's tables into either core, and then run ``streams`` back to back."""
    core: Any = sim.design
    script: list[Step] = []
    for key, table in scan.tables.items():
        symbols, lengths = zip(*table, strict=True)
        script.append(("table", table_beats(core.table, lengths, jobs.slot(*key), symbols)))
    script += [REST, *(("i", beats) for beats in streams)]
    mcu = MCU.const(jobs.mcu_blocks(frame, scan)).as_bits()
    return sim.run(script, lasts=len(streams), pins={"mcu": mcu, **pins})


@lru_cache(maxsize=4)
def _decoded(workload: Workload) -> tuple[Frame, list[tuple[Scan, list[list[Coded]]]]]:
    picture = read(workload.whole)
    frame = picture.frame
    try:
        return frame, [(scan, list(reference_codes(frame, scan))) for scan in picture.scans]
    except reference.CodingError as error:
        raise failure(error.error) from None


def _codes(scan: Scan) -> dict[tuple[int, int], reference.Code]:
    return {
        key: reference.Code([length for _, length in table], [symbol for symbol, _ in table])
        for key, table in scan.tables.items()
    }


def _written(words: dict[tuple[int, int], reference.Code], codes: list[Coded]) -> bytes:
    writer = reference.Writer("msb")
    for code in codes:
        writer.symbol(words[code.table], code.symbol)
        writer.raw(code.extra, code.symbol & 15)
    writer.raw(0xFF, -writer.bits % 8)
    return writer.data


def _account(run: Run, scan: Scan, codes: list[Coded], lookup_bits: int | None) -> Trial:
    """A cycle that a short code's extra bits take counts among the other cycles."""
    lengths = {key: dict(table) for key, table in scan.tables.items()}
    sizes = np.array([lengths[code.table][code.symbol] for code in codes])
    long = int((sizes > lookup_bits).sum()) if lookup_bits else 0
    return account(
        run,
        symbols=len(codes),
        coded_bits=int(sizes.sum()) + sum(code.symbol & 15 for code in codes),
        entropy_bits=entropy(np.bincount([code.symbol for code in codes]).tolist()),
        long_code_cycles=LONG_CODE_CYCLES * long,
        load_cycles=int(run["table"].cycles[-1] - run["table"].offered[0]),
    )


def _total(trials: list[Trial]) -> Trial:
    """Counts add up; what is not a count comes from the largest part."""
    largest = max(trials, key=lambda trial: trial.symbols)
    total = Trial(*map(sum, zip(*map(astuple, trials), strict=True)))
    kept = ("entropy_bits", "load_cycles", "latency_cycles", "port_limit")
    return replace(total, **{name: getattr(largest, name) for name in kept})
