"""The recorded cycles, clock rates and areas that the tests hold the cores to."""

import json
from pathlib import Path
from typing import Any

from icehuff.host.bench.cores import CORES, Core
from icehuff.host.bench.runner import place_all, run_trial

from .worst_cases import WORST_CASES

PATH = Path(__file__).resolve().parents[1] / "docs" / "figures" / "record.json"
DEVICE, SEED = "up5k", 1
TOLERANCE = 0.1

# The others are these same cores with other parameters.
PLACED = [core for core in CORES if core.lanes != 2 and not core.name.startswith(("hpack", "jpeg"))]


def load() -> dict[str, Any]:
    return json.loads(PATH.read_text()) if PATH.exists() else {"cycles": {}, "placement": {}}


def save(part: str, figures: dict[str, Any]) -> None:
    PATH.write_text(json.dumps(load() | {part: figures}, indent=1) + "\n")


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


def place(cores: list[Core]) -> dict[str, dict[str, float]]:
    """Each core's figures for the one recorded device and seed."""
    return {
        core.label: {
            "fmax_mhz": placed.fmax_mhz,
            "logic_cells": placed.logic_cells,
            "block_rams": placed.block_rams,
        }
        for (core, _), placed in place_all(cores, [DEVICE], [SEED]).items()
    }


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
