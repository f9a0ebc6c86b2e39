"""The recorded cycles, clock rates and areas that the tests hold cores and images to."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from icehuff.boards.toolchain.flow import Placement
from icehuff.boards.toolchain.measure import Measurement
from icehuff.host.bench.runner import place_all, run_trial
from icehuff.host.bench.variants import Core

from . import own_flow
from .published import DEVICES, PUBLISHED, devices, place_images, published_images
from .worst_cases import worst_cases

PATH = Path(__file__).resolve().parents[1] / "docs" / "figures" / "record.json"
SEED = 1
TOLERANCE = 0.1


def load() -> dict[str, Any]:
    empty: dict[str, Any] = {"cycles": {}, "placement": {}, "exported": {}, "bitstreams": {}}
    return empty | json.loads(PATH.read_text()) if PATH.exists() else empty


def save(part: str, figures: dict[str, Any]) -> None:
    """Replace those entries, and keep the others that are still published."""
    record = load()
    entries = record[part] | figures
    labels = [*(core.label for core in PUBLISHED), *published_images()]
    record[part] = {label: entries[label] for label in labels if label in entries}
    PATH.write_text(json.dumps(record, indent=1) + "\n")


def count_cycles(core: Core) -> dict[str, int]:
    """The cycles that ``core`` takes on seeded inputs, by the input's name."""
    samples = core.samples()
    worst = worst_cases(core.name)
    trials = {workload.name: run_trial(core, workload).trial for workload in samples + worst}
    if core.reloads:
        trials["a table every 1 KiB"] = run_trial(core, samples[0], 1024).trial
    first = trials[samples[0].name]
    cycles = {name: trial.cycles for name, trial in trials.items()}
    return cycles | {"table load": first.load_cycles, "latency": first.latency_cycles}


def place(cores: Sequence[Core], device: str) -> dict[str, dict[str, float]]:
    """Each core's figures with the one recorded seed."""
    placements = place_all(cores, [device], [SEED])
    return {core.label: _figures(placed) for (core, _), placed in placements.items()}


def _figures(placed: Measurement | Placement) -> dict[str, float]:
    return {name: getattr(placed, name) for name in ("fmax_mhz", "logic_cells", "block_rams")}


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


def place_export(core: Core, device: str) -> dict[str, float]:
    """The figures of a core's export in the tools' plain flow, with the one recorded seed."""
    return _figures(own_flow.measure(own_flow.exported(core), device, own_flow.PLAIN, [SEED]))


def exported(cores: Sequence[Core]) -> dict[str, Any]:
    """The record's part ``exported``: by core, and then by device."""
    return {
        core.label: {device: place_export(core, device) for device in devices(core)}
        for core in cores
        if core.label in own_flow.VARIANTS
    }


def bitstreams(labels: Sequence[str]) -> dict[str, Any]:
    """The record's part ``bitstreams``: those images, as ``icehuff build`` makes them."""
    placements = place_images(published_images()[label] for label in labels)
    return dict(zip(labels, map(_figures, placements), strict=True))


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
