"""The Decoder's `stride` and `preload`."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from icehuff.hdl.decoder import Decoder
from icehuff.hdl.errors import Error
from icehuff.sim import reference
from icehuff.sim.driver.beats import bit_beats, pack, table_beats
from icehuff.sim.driver.simulator import Hang, Simulator
from tests.hdl.cases import random_lengths, random_symbols


def random_input(rng, lengths):
    """Codes, perhaps cut short, and perhaps followed by bits that are mostly ones."""
    symbols = random_symbols(rng, lengths, rng.choice([0, 1, rng.randint(2, 100)]))
    data, bits, _ = reference.encode(lengths, symbols)
    if rng.random() < 0.5:
        data += bytes(rng.getrandbits(8) | rng.getrandbits(8) for _ in range(rng.randint(0, 12)))
        bits = rng.randint(0, 8 * len(data))
    return data, bits


def outcome(lengths, data, bits):
    expected = reference.decode(lengths, data, bits)
    return expected.symbols, expected.error


def outcomes(run):
    return [(stream.symbols(), stream.error) for stream in run["o"].streams()]


@pytest.mark.parametrize(
    ("symbols", "max_length", "lookup_bits", "stride"),
    [
        (300, 32, 4, 3),  # The last round is not full, and the window is narrower than a rank.
        pytest.param(2, 2, 1, 1, marks=pytest.mark.slow),
        pytest.param(4096, 20, 1, 1, marks=pytest.mark.slow),
        pytest.param(16, 24, 12, 12, marks=pytest.mark.slow),
        pytest.param(256, 17, 8, 8, marks=pytest.mark.slow),
    ],
)
def test_any_stride_agrees_with_the_reference(symbols, max_length, lookup_bits, stride):
    core = Decoder(symbols=symbols, max_length=max_length, lookup_bits=lookup_bits, stride=stride)
    rng, script, expected = random.Random(stride), [], []
    for _ in range(40):
        lengths = random_lengths(rng, min(symbols, 600), max_length)
        script.append(("table", table_beats(core.table, lengths)))
        for data, bits in (random_input(rng, lengths) for _ in range(5)):
            script.append(("i", bit_beats(core.i, data, bits)))
            expected.append(outcome(lengths, data, bits))
    sim = Simulator(core)
    for stall in (0, 0.4):
        assert outcomes(sim.run(script, lasts=len(expected), stall=stall)) == expected


@pytest.fixture(scope="module")
def sim():
    return Simulator(Decoder(max_length=20, preload=True))


def stream(core, data, bits, next_table):
    """Only the first beat's `next_table` counts, so the others say the opposite."""
    beats = bit_beats(core.i, data, bits)
    return beats | pack(core.i, next_table=(np.arange(len(beats)) == 0) == next_table)


@settings(max_examples=40)
@given(
    seed=st.integers(0, 2**32 - 1),
    stall=st.sampled_from([0, 0.3, {"table": 0.8}, {"o": 0.95}, {"i": 0.95}]),
)
def test_each_stream_uses_the_table_that_it_asks_for(sim, seed, stall):
    core, rng = sim.design, random.Random(seed)
    tables, script, expected = [], [("i", stream(core, b"ab", 16, False))], [([], Error.BAD_TABLE)]
    for _ in range(5):
        lengths = random_lengths(rng, rng.randint(2, 288), core.max_length)
        inputs = [random_input(rng, lengths) for _ in range(rng.randint(1, 3))]
        lengths = [1, 1, 1] if rng.random() < 0.15 else lengths
        tables.append(table_beats(core.table, lengths))
        for number, (data, bits) in enumerate(inputs):
            script.append(("i", stream(core, data, bits, number == 0)))
            expected.append(outcome(lengths, data, bits))
    alongside = {"table": np.concatenate(tables)}
    run = sim.run(script, alongside=alongside, lasts=len(expected), stall=stall, seed=seed)
    assert outcomes(run) == expected


def test_a_load_behind_a_stream_costs_no_cycle(sim):
    core, tables = sim.design, [[8] * 256, [7] * 128, [8] * 256]
    inputs = [reference.encode(lengths, [*range(100)] * 12) for lengths in tables]
    script = [("i", stream(core, data, bits, True)) for data, bits, _ in inputs]
    loads = np.concatenate([table_beats(core.table, lengths) for lengths in tables])
    run = sim.run(script, alongside={"table": loads}, lasts=3)
    assert np.diff([out.cycles[0] for out in run["o"].streams()]).tolist() == [1203, 1203]


def test_tables_queue_one_deep(sim):
    table = ("table", table_beats(sim.design.table, [1, 1]))
    asks = ("i", stream(sim.design, b"\1", 1, True))
    assert outcomes(sim.run([asks, table, table, asks], lasts=2)) == [([1], Error.NONE)] * 2
    with pytest.raises(Hang):
        sim.run([table, table, asks], patience=3000)
