"""The encoder against the reference: every width, table shape, stall and fault."""

import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from icehuff.hdl.encoder import Encoder
from icehuff.hdl.errors import Error
from icehuff.host.tables.code_table import CodeTable
from icehuff.sim import reference
from icehuff.sim.driver.beats import symbol_beats, table_beats
from icehuff.sim.driver.simulator import Simulator, simulate
from tests.data import shared
from tests.hdl.cases import complete_lengths, random_symbols
from tests.hdl.encoder.session import CORES, Session, random_session, simulator

PLAIN = ["1-lane", "2-lane", "4-lane", "8-lane"]
LONG = ["long", "everything", "joined-preload"]


@pytest.fixture(params=CORES)
def session(request):
    return Session(simulator(request.param))


@pytest.mark.parametrize("name", CORES)
@settings(max_examples=25)
@given(
    seed=st.integers(0, 2**31),
    starved=st.sampled_from([0, 0.3, 0.8]),
    blocked=st.sampled_from([0, 0.5, 0.9]),
)
def test_random_tables_streams_and_stalls(name, seed, starved, blocked):
    session = Session(simulator(name))
    random_session(session, random.Random(seed), streams=12, beats=150)
    session.check(seed=seed, stall={"table": starved, "i": starved, "o": blocked})


@pytest.mark.parametrize(
    "options",
    [
        {"symbols": 2, "max_length": 1},
        {"symbols": 5, "max_length": 3, "max_extra": 7, "lanes": 2},
        {"symbols": 19, "max_length": 7, "tables": 2, "lanes": 4},
        {"symbols": 40, "max_length": 17, "lanes": 2},
        {"symbols": 40, "max_length": 32, "bit_order": "msb", "max_extra": 1},
        {"symbols": 6, "max_length": 3, "lanes": 8, "max_extra": 2, "preload": True},
        {"symbols": 2, "max_length": 1, "max_extra": 1, "join_extra": True, "preload": True},
        {"symbols": 9, "max_length": 9, "max_extra": 11, "join_extra": True, "bit_order": "msb"},
    ],
    ids=str,
)
def test_odd_parameters(options):
    session = Session(Simulator(Encoder(**options), "amaranth"))
    random_session(session, random.Random(1), streams=10, beats=60)
    session.check(stall=0.3)


@pytest.mark.parametrize("name", ["1-lane", "everything"])
def test_simulators_agree_cycle_for_cycle(name):
    runs = []
    for sim in (simulator(name), Simulator(Encoder(**CORES[name]), "amaranth")):
        session = Session(sim)
        random_session(session, random.Random(2), streams=6, beats=40)
        runs.append(session.check(stall=0.3, seed=2))
    for port in ("table", "i", "o"):
        assert np.array_equal(runs[0][port].cycles, runs[1][port].cycles)
    assert runs[0]["o"].beats() == runs[1]["o"].beats()


def test_cases_that_have_broken_other_codecs(session):
    session.load([8] * 256)
    for content in (b"", b"a", b"abc", bytes(9), bytes(range(256))):
        session.stream(content)
    session.load([1])
    session.stream(bytes(100))
    if session.core.symbols >= 258:
        session.load([9] * 258)
        session.stream(range(258))
    session.load([*range(1, 16), 15])
    session.stream([15, 14] * 40)
    session.load([2, 4, 6, 8, 10, 12, 14, 15])  # incomplete: no run of ones anywhere
    session.stream(range(8))
    assert set(session.errors) == {Error.NONE}
    session.check()
    session.check(stall={"o": 0.8})


def test_streams_end_at_every_offset(session):
    session.load([1, 1])
    for size in range(2 * 16 * session.core.lanes + 2):
        session.stream([1] * size)
    session.check()


def test_every_bad_table_is_followed_by_a_good_stream(session):
    core = session.core
    session.stream([0, 1])  # before any table
    session.stream([])
    limit = core.max_length
    bad = [[1, 1, 1], [*range(1, limit + 1), limit, limit], [1] * core.symbols]
    if limit < 2 ** len(core.table.p.length) - 1:
        bad.append([1, limit + 1])
    for lengths in [*bad, [9] * (core.symbols + 1)]:
        order = [symbol % core.symbols for symbol in range(len(lengths))]
        session.load(lengths, order=order, bad=True)
        session.stream([0] * 9)
        session.stream([1])
        session.load([1, 2, 2])
        session.stream([2, 1, 0])
    failed = [Error.BAD_TABLE, Error.BAD_TABLE, Error.NONE] * (len(bad) + 1)
    assert session.errors == [Error.BAD_TABLE, Error.NONE, *failed]
    session.check()
    session.check(stall=0.5, seed=1)


def test_a_symbol_with_no_code_in_every_lane(session):
    highest = session.core.symbols - 1
    session.load([9] * session.core.symbols)
    session.stream([highest])
    session.load([1, 0, 2, 2])
    for missing in (1, 4, highest, 2 ** len(session.core.i.p.symbol[0]) - 1):
        for place in range(9):
            session.stream([*[3] * place, missing, *[2] * (8 - place)])
            session.stream([0, 2])
    assert session.errors == [Error.NONE, *[Error.NO_CODE, Error.NONE] * 36]
    session.check()
    session.check(stall=0.5)


def test_an_error_does_not_wait_for_the_end_of_the_input(session):
    session.load([1, 1])
    for symbol in (1, 1, 2):
        session.beat([symbol])
    out = session.sim.run(session.script)["o"]
    assert (out.bits, out.error) == (2, Error.NO_CODE)


@pytest.mark.parametrize("name", [name for name in CORES if "preload" not in CORES[name]])
def test_the_table_wins_when_both_are_offered(name):
    sim = simulator(name)
    core = sim.design
    script = [
        ("table", table_beats(core.table, [1, 1])),
        ("i", symbol_beats(core.i, [1], last=False)),
        {"table": table_beats(core.table, [1, 5]), "i": symbol_beats(core.i, [1])},
    ]
    assert sim.run(script)["o"].bits == 1 + 5


def test_tables_are_independent_and_raw_bits_need_none():
    session = Session(simulator("everything"))
    session.beat(extra=0x1234, extra_bits=13, last=True)
    session.load([1, 1], table=0)
    session.load([1, 1, 1], table=1, bad=True)
    session.load([2, 1], table=2, order=[7, 287])
    session.stream([1, 0], table=0)
    session.stream([287, 7], table=2)
    session.stream([0], table=1)
    session.stream([0], table=3)
    session.load([1], table=2, order=[300], bad=True)
    session.stream([7], table=2)
    assert session.errors == [*[Error.NONE] * 3, *[Error.BAD_TABLE] * 3]
    session.check()


@pytest.mark.parametrize("name", LONG)
def test_long_codes(name):
    session = Session(simulator(name))
    session.load([*range(1, 31), 30])
    session.stream([*range(31), *range(30, -1, -1)])
    for run in (9, 17, 22):  # 256 codes that share the shortest run of ones
        session.load([*range(1, run + 1), *[run + 8] * 256])
        session.stream(range(run + 256))
    session.load([*range(1, 9), 17, 24])  # just enough ones
    session.stream(range(10))
    session.load([*range(1, 17), 25])
    session.stream([16])
    for lengths in ([17], [*range(1, 8), 17], [*range(1, 16), 25], [1, 30]):
        session.load(lengths, bad=True)
        session.stream([0])
        session.load([16])
        session.stream([0])
    session.check()
    session.check(stall=0.4)


@pytest.mark.parametrize(("name", "latency"), [*zip(PLAIN, (6, 9, 12, 16), strict=True)])
def test_no_input_slows_a_plain_encoder(name, latency):
    session = Session(simulator(name))
    session.load([*range(1, 16), 15])
    session.stream([15] * 1000)
    run = session.check()
    assert set(np.diff(run["i"].cycles)) == {1}
    assert run["o"].cycles[0] - run["i"].cycles[1] == latency


def test_long_codes_and_extra_bits_take_one_more_cycle_each():
    session = Session(simulator("everything"))
    session.load([*range(1, 31), 30])
    beats = [([15] * 4, 0), ([], 13), ([0], 1), ([16, 0, 30, 0], 0), ([29] * 4, 13)]
    for symbols, extra_bits in beats * 20:
        session.beat(symbols, extra_bits=extra_bits)
    session.beat(last=True)
    cycles = session.check()["i"].cycles
    assert cycles[100] - cycles[5] == 19 * (1 + 1 + 2 + 3 + 6)


def test_joined_extra_bits_take_a_cycle_only_where_they_overfill_a_word():
    sim = simulator("joined-preload")
    for length in (1, 7, 15, 16):
        for extra_bits in range(17):
            session = Session(sim)
            session.load([length])
            for _ in range(20):
                session.beat([0], extra=0xB5A7, extra_bits=extra_bits)
            session.beat(last=True)
            gaps = set(np.diff(session.check()["i"].cycles[3:]))
            assert gaps == {1 if length + extra_bits <= 16 else 2}


def test_a_full_table_loads_quickly(session):
    size = min(286, session.core.symbols)
    session.load(complete_lengths(random.Random(0), size, size, session.core.max_length))
    session.stream([0])
    run = session.check()
    assert run["i"].cycles[0] - run["table"].cycles[0] <= 1000


@pytest.mark.parametrize("name", PLAIN)
@pytest.mark.parametrize("file", ["alice29.txt", "kennedy.xls"])
def test_whole_files_at_full_rate(name, file):
    content = shared(f"corpus/{file}").read_bytes()
    sim, lengths = simulator(name), CodeTable.from_data(content, 15).lengths
    core = sim.design
    script = [("table", table_beats(core.table, lengths)), ("i", symbol_beats(core.i, content))]
    run = sim.run(script)
    assert (run["o"].data(), run["o"].bits, run["o"].error) == reference.encode(lengths, content)
    assert run.cycles - run["i"].cycles[0] <= len(content) / core.lanes + 20
    assert run["i"].cycles[0] <= 1000


def test_a_new_table_every_32_kib():
    sim, rng = simulator("1-lane"), random.Random(3)
    script, bits = [], 0
    for block in range(3):
        lengths = complete_lengths(rng, 286, 286, 15)
        symbols = random_symbols(rng, lengths, 32768)
        bits += sum(lengths[symbol] * count for symbol, count in Counter(symbols).items())
        script.append(("table", table_beats(sim.design.table, lengths)))
        script.append(("i", symbol_beats(sim.design.i, symbols, last=block == 2)))
    run = sim.run(script)
    assert run["o"].bits == bits
    assert 3 * 32768 / run.cycles >= 0.97


def test_a_known_answer():
    """The example of RFC 1951, section 3.2.2: A is 010, F is 00 and H is 1111."""
    core = Encoder(symbols=8, max_length=4, bit_order="msb")
    table = table_beats(core.table, [3, 3, 3, 3, 3, 2, 4, 4])
    script = [("table", table), ("i", symbol_beats(core.i, [0, 5, 7]))]
    out = simulate(core, script, engine="amaranth")["o"]
    assert (out.data(), out.bits) == (bytes([0b010_00_111, 0b1_0000000]), 9)


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("symbols", 1),
        ("max_length", 33),
        ("tables", 0),
        ("bit_order", "big"),
        ("max_extra", 17),
        ("lanes", 3),
        ("lanes", 2.0),
        ("lanes", 16),
        ("preload", "yes"),
        ("join_extra", 2),
        ("join_extra", True),  # with no extra bits
    ],
)
def test_bad_parameters_are_refused(name, value):
    with pytest.raises(ValueError, match=name):
        Encoder(**{name: value})


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_extra_bits_are_joined_in_one_lane_only():
    with pytest.raises(ValueError, match="join_extra needs one lane"):
        Encoder(lanes=2, max_extra=8, join_extra=True)
