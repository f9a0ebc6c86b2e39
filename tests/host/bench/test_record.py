"""The cores against docs/figures/record.json. `make bench` writes it."""

import pytest

from icehuff.host.bench.cores import CORES
from tools import bench, record
from tools.page import with_part

ADVICE = 'If that is intended, run: make bench PARTS="cycles placement"'


@pytest.mark.parametrize(
    "core",
    [
        pytest.param(core, marks=[] if core in record.PLACED and core.reloads else pytest.mark.slow)
        for core in CORES
    ],
    ids=lambda core: core.label,
)
def test_no_core_loses_cycles(core):
    recorded, now = record.load()["cycles"][core.label], record.count_cycles(core)
    assert now.keys() == recorded.keys(), ADVICE
    assert not record.lost_cycles(recorded, now), ADVICE


@pytest.mark.slow
@pytest.mark.parametrize("core", record.PLACED, ids=lambda core: core.label)
def test_no_core_loses_a_tenth_of_its_clock_rate_or_area(core):
    recorded = record.load()["placement"][core.label]
    assert not record.lost_ground(recorded, record.place([core])[core.label]), ADVICE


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
