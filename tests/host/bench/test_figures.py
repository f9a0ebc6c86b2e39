"""The generated parts of docs/performance.md, with a stand-in for place and route."""

from collections import Counter
from functools import cache
from pathlib import Path

import pytest

from icehuff.boards.toolchain.flow import Placement
from icehuff.boards.toolchain.measure import Measurement
from icehuff.host.bench import runner
from icehuff.host.bench.cores import CORES
from tests.data import shared
from tools import bench, core_figures, published

PARTS = ("tables", "worst", "cores", "software", "peers", "files", "others")


@pytest.mark.exhaustive
def test_the_page_shows_every_core_and_places_just_what_the_record_guards_once(
    tmp_path, monkeypatch
):
    shared("corpus/alice29.txt")
    runs = Counter()

    def place(core, device, seed):
        runs[core, device, seed] += 1
        return Measurement(device, (Placement(seed, 40 + seed, 777, 5, 0, "", Path()),))

    monkeypatch.setattr(runner, "_place_one", place)
    monkeypatch.setattr(core_figures, "placed_main", cache(core_figures.placed_main.__wrapped__))
    parts = {name: bench.PARTS[name]() for name in PARTS}
    core_figures.pictures(tmp_path)
    print(*parts.values(), sep="\n\n")

    guarded = [(core, device) for core in CORES for device in published.devices(core)]
    assert runs == {(*pair, seed): 1 for pair in guarded for seed in runner.SEEDS}
    shown = [core for core in CORES if f"| {core.label} |" in parts["cores"] + parts["others"]]
    assert set(shown) == {core for core, _ in guarded}
    assert {core.name for core in shown} == {core.name for core in CORES}
    assert "| 42.0 |" in parts["cores"]
    assert len(list(tmp_path.glob("*.svg"))) == 3
