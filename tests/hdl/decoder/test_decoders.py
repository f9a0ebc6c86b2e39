"""One suite for every decoder: the same tables, streams and faults, judged by the reference."""

import functools
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from icehuff.hdl.decoder import Decoder
from icehuff.hdl.errors import Error
from icehuff.hdl.wide_decoder import WideDecoder
from icehuff.host.tables.code_table import CodeTable
from icehuff.sim import reference
from icehuff.sim.driver.beats import bit_beats, table_beats
from icehuff.sim.driver.simulator import Simulator, simulate
from tests.data import shared
from tests.hdl.cases import coded, complete_lengths, random_lengths, random_symbols

CORES = {
    "decoder": Decoder,
    "decoder-30-msb": functools.partial(Decoder, symbols=288, max_length=30, bit_order="msb"),
    "wide": WideDecoder,
    "wide-msb": functools.partial(WideDecoder, bit_order="msb"),
    "wide-16": functools.partial(WideDecoder, bits=16),
}


@functools.cache
def simulator(name):
    return Simulator(CORES[name]())


@pytest.fixture(scope="module", params=CORES)
def sim(request):
    return simulator(request.param)


def script_for(design, jobs):
    """Each job is (lengths, data, bits); lengths of None keep the table that is loaded."""
    script = []
    for lengths, data, bits in jobs:
        if lengths is not None:
            script.append(("table", table_beats(design.table, lengths)))
        script.append(("i", bit_beats(design.i, data, bits)))
    return script


def check(sim, jobs, **options):
    """Run the jobs back to back with no reset, and compare each with the reference."""
    run = sim.run(script_for(sim.design, jobs), lasts=len(jobs), **options)
    streams = run["o"].streams()
    assert len(streams) == len(jobs)
    table = None
    for stream, (lengths, data, bits) in zip(streams, jobs, strict=True):
        table = table if lengths is None else lengths
        expected = reference.decode(table, data, bits, bit_order=sim.design.bit_order)
        assert (stream.symbols(), stream.error) == (expected.symbols, expected.error)
        assert not stream["error"][:-1].any()
    return run


def job(sim, lengths, symbols):
    data, bits, _ = reference.encode(lengths, symbols, bit_order=sim.design.bit_order)
    return lengths, data, bits


def errors(run):
    return [stream.error for stream in run["o"].streams()]


STALLS = st.sampled_from([0, 0.2, {"i": 0.85}, {"o": 0.85}])


@settings(max_examples=60)
@given(seed=st.integers(0, 2**32 - 1), stall=STALLS)
def test_random_tables_back_to_back(sim, seed, stall):
    rng = random.Random(seed)
    jobs = []
    for _ in range(4):
        lengths = random_lengths(rng, rng.randint(2, 288), sim.design.max_length)
        for reload in (True, False):
            count = rng.choice([0, 1, 2, 3, rng.randint(4, 300)])
            _, data, bits = job(sim, lengths, random_symbols(rng, lengths, count))
            jobs.append((lengths if reload else None, data, bits))
    assert set(errors(check(sim, jobs, stall=stall, seed=seed))) == {Error.NONE}


@settings(max_examples=60)
@given(seed=st.integers(0, 2**32 - 1), stall=STALLS)
def test_arbitrary_bits_give_the_references_symbols_and_error(sim, seed, stall):
    rng = random.Random(seed)
    jobs = []
    for _ in range(3):
        lengths = random_lengths(rng, 288, sim.design.max_length)
        for reload in (True, False, False):
            # Mostly ones, where the long codes and the unused ones are.
            data = bytes(rng.getrandbits(8) | rng.getrandbits(8) for _ in range(rng.randint(0, 40)))
            jobs.append((lengths if reload else None, data, rng.randint(0, 8 * len(data))))
    check(sim, jobs, stall=stall, seed=seed)


AWKWARD = {
    "one symbol": [0, 0, 1],
    "one long code": [15],
    "only NUL and one more": [1] + [0] * 254 + [1],
    "256 codes of one length": [8] * 256,
    "258 codes of one length": [9] * 258,
    "288 codes of 15 bits": [15] * 288,
    "every length": [*range(1, 16), 15],
}


@pytest.mark.parametrize("lengths", AWKWARD.values(), ids=AWKWARD)
def test_awkward_tables(sim, lengths):
    symbols = coded(lengths)
    streams = [[], symbols[:1], symbols[-1:] * 3, symbols * 2, symbols[:1] * 200]
    run = check(sim, [job(sim, lengths, stream) for stream in streams], stall=0.1)
    assert [stream.symbols() for stream in run["o"].streams()] == streams


def test_a_stream_cut_at_every_bit(sim):
    lengths = [*range(1, 16), 15]
    symbols = [0, 15, 3, 10, 9, 14, 1, 11, 0]
    _, data, bits = job(sim, lengths, symbols)
    run = check(sim, [(None if cut else lengths, data, cut) for cut in range(bits + 1)])
    ends = {0, *np.cumsum([lengths[symbol] for symbol in symbols])}
    assert errors(run) == [Error.NONE if n in ends else Error.TRUNCATED for n in range(bits + 1)]


FAULTS = {
    "over-subscribed": (([1, 1, 1], b"\0" * 50, 400), Error.BAD_TABLE),
    "over-subscribed by one long code": (([*range(1, 16), 15, 15], b"\0", 8), Error.BAD_TABLE),
    "over-subscribed many times": (([1] * 288, b"", 0), Error.BAD_TABLE),
    "unused short pattern": (([1, 2], b"\0" * 9 + b"\xff" * 50, 472), Error.NO_SYMBOL),
    "unused long pattern": (([*range(1, 16)], b"\xff" * 50, 400), Error.NO_SYMBOL),
    "no codes": (([0, 0], b"\0", 1), Error.NO_SYMBOL),
    "ends inside a code": (([8] * 256, b"abc", 23), Error.TRUNCATED),
}


@pytest.mark.parametrize(("faulty", "error"), FAULTS.values(), ids=FAULTS)
def test_the_next_stream_works_after_an_error(sim, faulty, error):
    good = job(sim, [2, 2, 2, 3, 3], [0, 4, 3, 2, 1])
    run = check(sim, [good, faulty, (None, *faulty[1:]), good], stall=0.2)
    assert errors(run) == [Error.NONE, error, error, Error.NONE]


def test_no_table_and_an_overlong_table_are_bad(sim):
    jobs = [(None, b"ab", 16), ([9] * 289, b"ab", 9), ([9] * 288, b"\0\0", 9)]
    run = sim.run(script_for(sim.design, jobs), lasts=3)
    assert errors(run) == [Error.BAD_TABLE, Error.BAD_TABLE, Error.NONE]
    assert run["o"].symbols() == [0]


def test_an_error_does_not_wait_for_the_end_of_the_input(sim):
    design = sim.design
    unending = bit_beats(design.i, b"\xff" * 400)[:-1]
    run = sim.run([("table", table_beats(design.table, [1, 2])), ("i", unending)])
    assert run["o"].error == Error.NO_SYMBOL


def test_a_table_offered_with_a_stream_goes_first(sim):
    design = sim.design
    _, data, bits = job(sim, [2, 2, 1], [2, 0, 1])
    both = {"table": table_beats(design.table, [2, 2, 1]), "i": bit_beats(design.i, data, bits)}
    run = sim.run([*script_for(design, [([1, 1], b"", 0)]), both], lasts=2)
    assert run["o"].symbols() == [2, 0, 1]


def test_286_codes_load_within_1400_cycles(sim):
    rng = random.Random(1)
    slowest_fill = [1, 2, 3, 4, 5, 6] + [15] * 280
    for lengths in [slowest_fill, *(complete_lengths(rng, 286, 286, 15) for _ in range(10))]:
        run = check(sim, [job(sim, lengths, [0])])
        assert run["o"].cycles[0] - run["table"].cycles[0] <= 1400


@pytest.mark.parametrize(
    "name", ["decoder", "wide", pytest.param("wide-16", marks=pytest.mark.slow)]
)
def test_both_simulators_agree_cycle_for_cycle(name):
    sim, lengths = simulator(name), [*range(1, 15), 15]
    symbols = random.Random(2).choices(range(15), k=40)
    jobs = [job(sim, lengths, symbols), (None, b"\xff" * 4, 32)]
    compiled = check(sim, jobs, stall=0.3, seed=5)
    design = CORES[name]()
    slow = simulate(design, script_for(design, jobs), engine="amaranth", lasts=2, stall=0.3, seed=5)
    for port in ("table", "i", "o"):
        assert slow[port].cycles.tolist() == compiled[port].cycles.tolist()
    assert slow["o"].symbols() == compiled["o"].symbols()


def rate(sim, content, block):
    """Symbols a cycle, table loads included, with an optimal table for each block."""
    blocks = [content[start : start + block] for start in range(0, len(content), block)]
    jobs = [job(sim, CodeTable.from_data(part, 15).lengths, part) for part in blocks]
    run = sim.run(script_for(sim.design, jobs), lasts=len(jobs))
    assert bytes(run["o"].symbols()) == content
    return len(content) / run.cycles


@pytest.mark.parametrize(
    ("file", "block", "least"),
    [("alice29.txt", 2**20, 0.98), ("kennedy.xls", 2**20, 0.75), ("alice29.txt", 32768, 0.93)],
)
def test_the_decoders_rate_on_the_corpus(file, block, least):
    assert rate(simulator("decoder"), shared(f"corpus/{file}").read_bytes(), block) >= least


@pytest.mark.parametrize("name", ["decoder", "decoder-30-msb"])
def test_a_long_code_costs_a_cycle_for_each_five_bits_past_the_lookup(name):
    sim = simulator(name)
    longest = sim.design.max_length
    lengths = [*range(1, longest + 1), longest]
    for symbol, length in enumerate(lengths):
        run = check(sim, [job(sim, lengths, [symbol] * 40)])
        cycles = 1 + max(-(-(length - 10) // 5), 0)
        assert set(np.diff(run["o"].cycles[:40])) == {cycles}


def test_a_stream_costs_three_cycles_more_than_its_symbols():
    sim, lengths = simulator("decoder-30-msb"), [5] * 31
    texts = [[size % 31] * size for size in range(40)]
    jobs = [(None, *job(sim, lengths, text)[1:]) for text in texts]
    run = check(sim, [(lengths, b"", 0), *jobs])
    ends = [stream.cycles[-1] for stream in run["o"].streams()]
    assert np.diff(ends).tolist() == [len(text) + 3 for text in texts]


@pytest.mark.parametrize(
    "parameters",
    [
        {"symbols": 1},
        {"max_length": 33},
        {"tables": 0},
        {"bit_order": "big"},
        {"max_extra": 17},
        {"stride": 0},
        {"preload": 2},
        {"preload": True, "tables": 2},
    ],
)
def test_bad_parameters_are_rejected(parameters):
    with pytest.raises(ValueError, match=next(iter(parameters))):
        Decoder(**parameters)
