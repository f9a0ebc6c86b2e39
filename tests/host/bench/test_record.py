"""The cores against docs/figures/record.json. `make bench` writes it."""

import json

import pytest
from click.testing import CliRunner

from icehuff.host.bench.cores import find_core
from tools import bench, own_flow, published, record
from tools.page import with_part

# What the quick suite and CI have time for. Every other configuration is left to a later suite.
QUICK_CYCLES = ("encoder, 1 lane", "encoder, 4 lanes", "decoder", "wide-decoder")
PLACED_IN_CI = [(label, "up5k") for label in (*QUICK_CYCLES, "code-builder", "gzip", "gunzip")]


def suite_for_cycles(core):
    if core.label in QUICK_CYCLES:
        return []
    return pytest.mark.slow if published.devices(core) else pytest.mark.exhaustive


def advice(core):
    return f"If that is intended, run: make bench CORE='{core.label}'"


@pytest.mark.parametrize(
    "core",
    [pytest.param(core, marks=suite_for_cycles(core)) for core in published.PUBLISHED],
    ids=lambda core: core.label,
)
def test_no_core_loses_cycles(core):
    recorded, now = record.load()["cycles"].get(core.label, {}), record.count_cycles(core)
    assert now.keys() == recorded.keys(), advice(core)
    assert not record.lost_cycles(recorded, now), advice(core)


@pytest.mark.parametrize(
    ("core", "device"),
    [
        pytest.param(
            core,
            device,
            marks=pytest.mark.slow
            if (core.label, device) in PLACED_IN_CI
            else pytest.mark.exhaustive,
            id=f"{core.label}, {device}",
        )
        for core in published.PUBLISHED
        for device in published.devices(core)
    ],
)
def test_no_core_loses_a_tenth_of_its_clock_rate_or_area(core, device):
    recorded = record.load()["placement"].get(core.label, {}).get(device)
    assert recorded, advice(core)
    assert not record.lost_ground(recorded, record.place([core], device)[core.label]), advice(core)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("core", "device"),
    [
        pytest.param(core, device, id=f"{label}, {device}")
        for label, core in own_flow.VARIANTS.items()
        for device in published.devices(core)
    ],
)
def test_no_export_loses_a_tenth_of_its_clock_rate_or_area(core, device):
    recorded = record.load()["exported"].get(core.label, {}).get(device)
    assert recorded, advice(core)
    assert not record.lost_ground(recorded, record.place_export(core, device)), advice(core)


@pytest.mark.exhaustive
@pytest.mark.parametrize("label", published.published_images())
def test_no_image_loses_a_tenth_of_its_clock_rate_or_area(label):
    again = "If that is intended, run: make bench PARTS=bitstreams"
    recorded = record.load()["bitstreams"].get(label)
    assert recorded, again
    assert not record.lost_ground(recorded, record.bitstreams([label])[label]), again


def test_recording_one_core_leaves_the_other_entries_as_they_are(tmp_path, monkeypatch):
    before = record.load()
    stale = before["cycles"] | {"encoder, 1 lane": {}, "wide-decoder": {"a": 1}, "no such core": {}}
    monkeypatch.setattr(record, "PATH", tmp_path / "record.json")
    record.PATH.write_text(json.dumps(before | {"cycles": stale}))
    assert CliRunner().invoke(bench.main, ["cycles", "--core", "encoder, 1 lane"]).exit_code == 0
    now = {"encoder, 1 lane": record.count_cycles(find_core("encoder")), "wide-decoder": {"a": 1}}
    assert record.load() == before | {"cycles": before["cycles"] | now}


def test_one_cycle_more_is_a_loss_and_one_fewer_is_not():
    assert record.lost_cycles({"a": 100, "b": 100}, {"a": 101, "b": 99}) == [
        "a: 101 cycles, recorded 100"
    ]


@pytest.mark.parametrize(
    ("fmax_mhz", "logic_cells", "losses"),
    [(45.1, 1099, 0), (90, 500, 0), (44.9, 1000, 1), (50, 1101, 1)],
)
def test_a_tenth_is_the_limit_in_the_bad_direction(fmax_mhz, logic_cells, losses):
    recorded = {"fmax_mhz": 50, "logic_cells": 1000}
    now = {"fmax_mhz": fmax_mhz, "logic_cells": logic_cells}
    assert len(record.lost_ground(recorded, now)) == losses


def test_the_page_has_a_place_for_every_part_and_keeps_its_prose():
    page = bench.PAGE.read_text("utf-8")
    for name in bench.PARTS:
        page = with_part(page, name, rf"\1 new {name}")
    assert all(rf"\1 new {name}" in page for name in bench.PARTS)
    assert "## Guarding the figures" in page
    assert "Share of the line rate" not in page
