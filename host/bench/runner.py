"""Simulate cores on workloads, place and route them, and join the two into rows."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import asdict, dataclass, replace
from functools import cache
from itertools import product
from typing import Any

from icehuff.boards.catalog import BOARDS
from icehuff.boards.errors import DoesNotFit
from icehuff.boards.toolchain.measure import Measurement, measure
from icehuff.hdl.engines.bench import LANES
from icehuff.host.errors import BoardError, DataError
from icehuff.host.link import Link
from icehuff.host.trace.probes import probed
from icehuff.sim.driver.simulator import Hang, Simulator, StreamRuleError

from .board import time_core
from .cores import find_core
from .trial import Trial
from .variants import Core
from .workloads import Workload, distributions

SEEDS = (1, 2, 3)
BLOCK_SIZES = (256, 1024, 4096, 16384, 32768, 65536)
CURVE_BYTES = (1024, 16384)  # the least and the most of a distribution, for a curve behind files

log = logging.getLogger("icehuff.bench")

Placements = dict[tuple[Core, str], Measurement]


@dataclass(frozen=True)
class Result:
    """A trial, and what it was a trial of."""

    core: Core
    file: str
    block_size: int | None
    trial: Trial
    zlib_msymbols_per_s: float | None = None
    huff0_msymbols_per_s: float | None = None

    def msymbols_per_s(self, placed: Measurement | None) -> float | None:
        return self.trial.symbols_per_cycle * placed.fmax_mhz if placed else None


@cache
def simulator(core: Core) -> Simulator:
    return Simulator(probed(core.build()))


def run_trial(
    core: Core, workload: Workload, block_size: int | None = None, *, against_software: bool = True
) -> Result:
    """Simulate ``core`` on ``workload`` and check its output. Time software beside it."""
    block_size = block_size if core.reloads else None
    try:
        trial = core.run(simulator(core), workload, block_size)
        rivals = (core.zlib, core.huff0) if against_software else ()
        software = [timed(workload) if timed else None for timed in rivals]
    except DataError as error:
        raise DataError(f"{workload.name}: {error}") from None
    except (BoardError, Hang, StreamRuleError) as error:
        raise BoardError(f"{core.label} failed on {workload.name}: {error}") from error
    return Result(core, workload.name, block_size, trial, *software)


def sweep_block_sizes(cores: Iterable[Core], workload: Workload) -> Iterator[Result]:
    """The start of ``workload`` with a new table every so many bytes, for the cores that can."""
    start = Workload(workload.name, workload.data[: 2 * BLOCK_SIZES[-1]])
    for size, core in product(BLOCK_SIZES, cores):
        if core.reloads and size <= len(start.data):
            result = run_trial(core, start, size)
            yield replace(result, trial=result.trial.with_first_load())


def seeded_curves(cores: Iterable[Core], size: int, block_size: int | None) -> Iterator[Result]:
    """The distributions, at about ``size`` bytes each, on the cores whose samples they are."""
    least, most = CURVE_BYTES
    cut = [Workload(w.name, w.data[: min(max(size, least), most)]) for w in distributions()]
    for core, workload in product(cores, cut):
        if core.samples is distributions:
            yield run_trial(core, workload, block_size, against_software=False)


def place_all(
    cores: Sequence[Core],
    devices: Sequence[str],
    seeds: Sequence[int] = SEEDS,
    advance: Callable[[int], None] = lambda runs: None,
) -> Placements:
    """Place and route on every processor. A core that does not fit a device is left out."""
    pairs = [(core, device) for core in cores for device in devices]
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        # Seed by seed, so that no worker sits waiting for another's synthesis of the same core.
        runs = {
            (core, device, seed): pool.submit(_place_one, core, device, seed)
            for seed in seeds
            for core, device in pairs
        }
        for run in as_completed(runs.values()):
            if not isinstance(run.exception(), DoesNotFit):
                run.result()
            advance(1)
    finally:
        pool.shutdown(cancel_futures=True)

    placed = {}
    for core, device in pairs:
        try:
            found = tuple(runs[core, device, seed].result().placements[0] for seed in seeds)
            placed[core, device] = Measurement(device, found)
        except DoesNotFit as error:
            log.warning(f"{core.label} does not fit: {error}")
    return placed


def _place_one(core: Core, device: str, seed: int) -> Measurement:
    return measure(core.build(), device, [seed])


def json_rows(
    results: Iterable[Result], devices: Sequence[str], placements: Placements
) -> list[dict[str, Any]]:
    """One row for each result and device. What was not placed and routed is None."""
    return [
        {
            "core": result.core.name,
            "label": result.core.label,
            "options": dict(result.core.options),
            "lanes": getattr(simulator(result.core).design, "lanes", 1),
            "device": device,
            "file": result.file,
            "block_size": result.block_size,
            **asdict(result.trial),
            **result.trial.lost_by_kind,
            "symbols_per_cycle": result.trial.symbols_per_cycle,
            "fmax_mhz": placed and placed.fmax_mhz,
            "logic_cells": placed and placed.logic_cells,
            "block_rams": placed and placed.block_rams,
            "sprams": placed and placed.sprams,
            "msymbols_per_s": result.msymbols_per_s(placed),
            "zlib_msymbols_per_s": result.zlib_msymbols_per_s,
            "huff0_msymbols_per_s": result.huff0_msymbols_per_s,
        }
        for result in results
        for device in devices
        for placed in [placements.get((result.core, device))]
    ]


def board_row(
    link: Link, core: str, workload: Workload, advance: Callable[[int], None]
) -> dict[str, Any]:
    """A row for a core in the bench image. Its rate is at the board's clock, not at an Fmax."""
    timing = time_core(link, core, workload.data, advance=advance)
    board = BOARDS.get(link.info.board)
    variant = find_core(core, LANES)
    clock_mhz = link.info.clock_hz / 1e6
    return {
        "core": core,
        "label": variant.label,
        "options": dict(variant.options),
        "lanes": LANES,
        "device": board and board.device.name,
        "file": workload.name,
        **timing._asdict(),
        "symbols_per_cycle": timing.symbols / timing.cycles,
        "clock_mhz": clock_mhz,
        **dict.fromkeys(("fmax_mhz", "logic_cells", "block_rams")),
        "msymbols_per_s": timing.symbols / timing.cycles * clock_mhz,
    }
