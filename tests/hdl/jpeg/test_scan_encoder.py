"""The scan encoder's rate, and streams that follow one another through it."""

import random

import numpy as np
import pytest

from icehuff.hdl.errors import Error
from icehuff.hdl.jpeg.blocks import END_OF_BLOCK, MCU
from icehuff.hdl.jpeg.scan_encoder import ScanEncoder
from icehuff.host.bench import jpeg
from icehuff.host.bench.workloads import Workload
from icehuff.sim import reference
from icehuff.sim.driver.beats import table_beats
from icehuff.sim.driver.simulator import Simulator
from tests.data import shared
from tests.host.formats.jpeg.files import photo

PINS = {"mcu": MCU.const([{"last": 1}]).as_bits()}  # one block
TABLES = [{0x00: 2, 0x0F: 2, 0x10: 2}, {END_OF_BLOCK: 2, 0x01: 2, 0xFF: 16, 0xEF: 16}]
EMPTY = [0x00, END_OF_BLOCK]
SLOWEST = [0x0F, 0xFF, 0xFF, 0xFF, 0xEF]  # the shortest block in which every code takes two cycles

# A stream's symbols, how many of them come out, and the error.
STREAMS = [
    ([], 0, Error.NONE),
    (EMPTY, 2, Error.NONE),
    (SLOWEST, 5, Error.NONE),
    ([0x00], 1, Error.BAD_SCAN),
    ([0x10, END_OF_BLOCK], 0, Error.BAD_SCAN),
    ([0x00, 0x02, END_OF_BLOCK], 1, Error.NO_CODE),
    ([0x00, 0x02, *[0x01] * 62], 1, Error.NO_CODE),
    ([0x00, 0x02, *[0x01] * 40], 1, Error.NO_CODE),
    ([0x03], 0, Error.NO_CODE),
]


@pytest.fixture(scope="module")
def sim():
    return Simulator(ScanEncoder())


def check(sim, streams, empty_last=False, **options):
    """Code `streams` back to back, compare each with the reference, and give the run."""
    port = sim.design.table
    script = [
        ("table", table_beats(port, [*table.values()], slot, [*table]))
        for slot, table in enumerate(TABLES)
    ]
    codes = [reference.Code([*table.values()], [*table]) for table in TABLES]
    beats, expected = [], []
    for symbols, good, error in streams:
        beats += [{"symbol": symbol, "extra": 0x5A6B, "keep": 1} for symbol in symbols]
        if empty_last or not symbols:
            beats.append({})
        beats[-1]["last"] = 1
        writer = reference.Writer("msb")
        for place, symbol in enumerate(symbols[:good]):
            writer.symbol(codes[place > 0], symbol)
            writer.raw(0x5A6B, symbol & 15)
        writer.raw(0xFF, -writer.bits % 8)
        expected.append((writer.data, error))
    run = sim.run([*script, 1000, ("i", beats)], lasts=len(streams), pins=PINS, **options)
    assert [(out.data(), out.error) for out in run["o"].streams()] == expected
    return run


@pytest.mark.parametrize("stall", [0, 0.5, {"i": 0.8}, {"o": 0.95}], ids=str)
@pytest.mark.parametrize("empty_last", [False, True])
def test_each_error_lands_on_its_own_stream(sim, stall, empty_last):
    rng = random.Random(0)
    streams = rng.choices(STREAMS, [8, 8, *[1] * 7], k=600)
    for good in range(20):  # as many ahead of a bad one as the pipeline holds, and more
        streams += [STREAMS[0]] * good + [STREAMS[3]]
    check(sim, streams, empty_last, stall=stall)


@pytest.mark.parametrize(
    ("symbols", "empty_last", "cycles"),
    [(EMPTY, False, 3), ([0x0F, END_OF_BLOCK], True, 5), (SLOWEST, False, 11), (SLOWEST, True, 12)],
)
def test_the_shortest_restart_intervals_follow_without_a_pause(sim, symbols, empty_last, cycles):
    out = check(sim, [(symbols, len(symbols), Error.NONE)] * 50, empty_last)["o"]
    assert set(np.diff(out.cycles[out["last"] == 1])) == {cycles}


@pytest.mark.parametrize("name", ["30", "100", "testorig.jpg", "peacock.q99.jpeg"])
def test_a_photograph_takes_about_a_cycle_a_code(sim, name):
    data = photo(quality=int(name)) if name.isdigit() else shared(f"jpeg/{name}").read_bytes()
    assert jpeg.encode(sim, Workload(name, data)).symbols_per_cycle > 0.97
