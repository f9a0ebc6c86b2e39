"""The recorded cycles, clock rates and areas that the tests hold the cores to."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from icehuff.host.bench.cores import CORES
from icehuff.host.bench.runner import place_all, run_trial
from icehuff.host.bench.variants import Core

from .worst_cases import WORST_CASES

PATH = Path(__file__).resolve().parents[1] / "docs" / "figures" / "record.json"
DEVICES = ("up5k", "hx8k")
SEED = 1
TOLERANCE = 0.1


def devices(core: Core) -> tuple[str, ...]:
    """The devices on which docs/performance.md gives figures for ``core``."""
    return DEVICES if core.reloads else DEVICES[:1]


def load() -> dict[str, Any]:
    return json.loads(PATH.read_text()) if PATH.exists() else {"cycles": {}, "placement": {}}


def save(part: str, figures: dict[str, Any]) -> None:
    """Replace those cores' entries, and keep those of the other cores that there still are."""
    record = load()
    entries = record[part] | figures
    record[part] = {core.label: entries[core.label] for core in CORES if core.label in entries}
    PATH.write_text(json.dumps(record, indent=1) + "\n")


def count_cycles(core: Core) -> dict[str, int]:
    """The cycles that ``core`` takes on seeded inputs, by the input's name."""
    samples = core.samples()
    worst = [WORST_CASES[core.name]] if core.name in WORST_CASES else []
    trials = {workload.name: run_trial(core, workload).trial for workload in samples + worst}
    if core.reloads:
        trials["a table every 1 KiB"] = run_trial(core, samples[0], 1024).trial
    first = trials[samples[0].name]
    cycles = {name: trial.cycles for name, trial in trials.items()}
    return cycles | {"table load": first.load_cycles, "latency": first.latency_cycles}


def place(cores: Sequence[Core], device: str) -> dict[str, dict[str, float]]:
    """Each core's figures with the one recorded seed."""
    return {
        core.label: {
            "fmax_mhz": placed.fmax_mhz,
            "logic_cells": placed.logic_cells,
            "block_rams": placed.block_rams,
        }
        for (core, _), placed in place_all(cores, [device], [SEED]).items()
    }


def cycles(cores: Sequence[Core]) -> dict[str, Any]:
    """The record's part ``cycles``."""
    return {core.label: count_cycles(core) for core in cores}


def placement(cores: Sequence[Core]) -> dict[str, Any]:
    """The record's part ``placement``: by core, and then by device."""
    entries: dict[str, Any] = {core.label: {} for core in cores}
    for device in DEVICES:
        for label, figures in place([c for c in cores if device in devices(c)], device).items():
            entries[label][device] = figures
    return entries


def lost_cycles(recorded: dict[str, int], now: dict[str, int]) -> list[str]:
    """A line for each input that takes longer than recorded."""
    return [
        f"{name}: {now[name]:,} cycles, recorded {cycles:,}"
        for name, cycles in recorded.items()
        if now[name] > cycles
    ]


def lost_ground(recorded: dict[str, float], now: dict[str, float]) -> list[str]:
    """A line for each figure that is more than the tolerance worse than recorded."""
    return [
        f"{name}: {now[name]}, recorded {value}"
        for name, value in recorded.items()
        if (value - now[name] if name == "fmax_mhz" else now[name] - value) > TOLERANCE * value
    ]
