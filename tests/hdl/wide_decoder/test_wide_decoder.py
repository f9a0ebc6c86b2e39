"""What only the wide decoder promises. The behaviour that it shares is in test_decoders.py."""

import random

import numpy as np
import pytest
from click.testing import CliRunner

from icehuff.hdl.errors import Error
from icehuff.hdl.wide_decoder import WideDecoder
from icehuff.host.cli import cli
from icehuff.sim import reference
from icehuff.sim.driver.beats import bit_beats, table_beats
from icehuff.sim.driver.simulator import Simulator
from tests.boards.export import bench, packets
from tests.data import shared
from tests.hdl.cases import coded, random_lengths, random_symbols
from tests.hdl.decoder.test_decoders import check, errors, job, rate, simulator

CORPUS = [
    "alice29.txt",
    "asyoulik.txt",
    "cp.html",
    "kennedy.xls",
    "lcet10.txt",
    "plrabn12.txt",
    "ptt5",
    "xargs.1",
]
LATENCY = {8: 21, 16: 22}


@pytest.fixture(scope="module", params=["wide", "wide-16"])
def sim(request):
    return simulator(request.param)


def test_a_word_takes_one_cycle_or_two_if_over_four_codes_end_in_one_of_its_bytes(sim):
    rng, width = random.Random(1), sim.design.bits
    for _ in range(30):
        lengths = random_lengths(rng, 288, 15)
        symbols = random_symbols(rng, lengths, 500)
        ends = np.cumsum([lengths[symbol] for symbol in symbols])
        dense_words = set(np.flatnonzero(np.bincount(ends // 8) > 4) * 8 // width)
        run = check(sim, [job(sim, lengths, symbols)])
        cycles = run["o"].cycles[-1] - run["i"].cycles[0] + 1
        assert cycles == LATENCY[width] + ends[-1] // width + 1 + len(dense_words)


def test_one_bit_codes_fill_every_lane(sim):
    run = check(sim, [job(sim, [1, 1], random.Random(4).choices([0, 1], k=800))])
    assert set(run["o"]["count"][1:-1]) == {sim.design.lanes} == {sim.design.bits // 2}
    assert set(np.diff(run["o"].cycles)) == {1}


@pytest.mark.parametrize(("bits", "more"), [(47, 0), (48, 1)])
def test_the_gap_between_streams(sim, bits, more):
    run = check(sim, [([1, 1], b"", 0), (None, bytes(6), bits), (None, b"", 0)])
    assert run["i"].cycles[-1] - run["i"].cycles[-2] - 1 == {8: 3, 16: 2}[sim.design.bits] + more


def ending_in(width, patterns):
    """A table, and symbols whose codes end in every other word just where its pattern says."""
    ends = [0]
    for index, pattern in enumerate(patterns):
        start = (2 * index + 1) * width
        ends += [start + bit for bit in range(width) if pattern >> bit & 1] + [start + width]
    # Symbol n has a code of n + 1 bits. A longer gap begins with codes of seven bits.
    sizes = []
    for gap in np.diff(ends).tolist():
        fillers = max(-((15 - gap) // 7), 0)
        sizes += [7] * fillers + [gap - 7 * fillers]
    return [*range(1, 16), 15], [size - 1 for size in sizes]


def test_every_pattern_of_code_ends_in_each_byte(sim):
    rng, width = random.Random(5), sim.design.bits
    others = [0, 255, *(rng.getrandbits(8) for _ in range(6))] if width == 16 else [0]
    patterns = [byte | other << 8 for byte in range(256) for other in others]
    patterns += [pattern >> 8 | pattern << 8 for pattern in patterns if width == 16]
    check(sim, [job(sim, *ending_in(width, patterns))], stall=0.2)


@pytest.mark.slow
def test_every_pattern_of_code_ends_in_two_bytes():
    sim = simulator("wide-16")
    check(sim, [job(sim, *ending_in(16, range(1 << 16)))], stall=0.1)


def test_codes_either_side_of_every_change_of_length_at_every_offset(sim):
    """Several long lengths, and the unused patterns, begin within one prefix."""
    rng, gaps = random.Random(2), range(sim.design.bits)
    for _ in range(40):
        lengths = [1] + [n for n in range(9, 16) for _ in range(rng.choice([0, 1, 1, 2, 3, 5]))]
        symbols = [s for s in coded(lengths) for gap in gaps for s in [0] * gap + [s]]
        _, data, bits = job(sim, lengths, symbols)
        unused = sum(2 ** (15 - length) for length in lengths)
        first_unused = int(f"{unused:015b}"[::-1], 2)
        dead = [(None, (first_unused << gap).to_bytes(4, "little"), 32) for gap in gaps]
        run = check(sim, [(lengths, data, bits), *dead])
        assert errors(run) == [Error.NONE] + [Error.NO_SYMBOL] * len(gaps)


def test_a_new_table_leaves_a_stalled_stream_its_old_one(sim):
    rng = random.Random(3)
    tables = [[2, 2, 2, 2], [1, 2, 3, 3], [9] * 288] * 4
    jobs = [job(sim, lengths, random_symbols(rng, lengths, 40)) for lengths in tables]
    check(sim, jobs, stall={"o": 0.98})


@pytest.mark.parametrize("stall", [0, {"o": 0.98}])
def test_a_table_of_one_entry_waits_for_a_stream_of_one_beat(sim, stall):
    """Such a stream is briefly in no stage but the window, and such a table loads at once."""
    jobs = []
    for more in range(4):
        jobs += [([0, 1, 1], b"\0", 1), *[(None, b"\1", 1)] * more, ([1], b"", 0)]
        jobs += [([1, 1, 1], b"\0", 1), ([1], b"\0", 1)]
    check(sim, jobs, stall=stall)


def test_bits_past_a_last_beats_count_are_ignored(sim):
    # With the ones that follow, the stream would end in an unused pattern.
    jobs = [([1, 2], b"", 0)]
    jobs += [(None, (-1 << cut & 0xFFFFFFFF).to_bytes(4, "little"), cut + 1) for cut in range(31)]
    assert errors(check(sim, jobs)) == [Error.NONE] + [Error.TRUNCATED] * 31


def test_only_a_last_beat_is_empty(sim):
    run = check(sim, [job(sim, [15] * 4, [0, 1, 2, 3] * 5)])
    ends_in_word = np.bincount(15 * np.arange(1, 21) // sim.design.bits)
    assert run["o"]["count"].tolist() == [count for count in ends_in_word if count]


@pytest.mark.parametrize("lengths", [[15] * 286, [9] * 286, [8] * 226 + [9] * 60])
def test_tables_that_fill_slowly_load_within_1400_cycles(sim, lengths):
    design = sim.design
    run = sim.run([("table", table_beats(design.table, lengths)), ("i", bit_beats(design.i, b""))])
    assert run["o"].cycles[0] - run["table"].offered[0] <= 1400


@pytest.mark.parametrize(
    ("symbols", "max_length", "bits", "bit_order"),
    [
        (2, 1, 8, "lsb"),
        (19, 7, 8, "lsb"),
        (32, 12, 8, "lsb"),
        pytest.param(19, 7, 16, "msb", marks=pytest.mark.slow),
        pytest.param(2, 1, 16, "lsb", marks=pytest.mark.slow),
        pytest.param(32, 12, 16, "lsb", marks=pytest.mark.slow),
    ],
)
def test_small_alphabets_and_short_codes(symbols, max_length, bits, bit_order):
    rng = random.Random(symbols)
    design = WideDecoder(symbols=symbols, max_length=max_length, bits=bits, bit_order=bit_order)
    sim = Simulator(design, "amaranth")
    jobs = []
    for _ in range(2):
        lengths = random_lengths(rng, symbols, max_length)
        jobs += [job(sim, lengths, coded(lengths) * 3), (None, rng.randbytes(6), 45)]
    check(sim, jobs, stall=0.2)


@pytest.mark.slow
def test_sixteen_bits_with_byte_symbols_on_good_cut_and_damaged_streams():
    rng, sim = random.Random(6), Simulator(WideDecoder(symbols=256, bits=16))
    seen = set()
    for seed in range(300):
        lengths = random_lengths(rng, 256, 15)
        _, data, bits = job(sim, lengths, random_symbols(rng, lengths, rng.randint(1, 200)))
        damaged = bytes(byte | rng.choice([0, 0, 0, 255]) for byte in data)
        jobs = [(lengths, data, bits), (None, data, rng.randrange(bits)), (None, damaged, bits)]
        stall = rng.choice([0, 0.3, {"i": 0.8}, {"o": 0.8}])
        seen.update(errors(check(sim, jobs, stall=stall, seed=seed)))
    assert seen == {Error.NONE, Error.TRUNCATED, Error.NO_SYMBOL}


@pytest.mark.slow
def test_the_export_of_sixteen_bits_decodes_in_icarus(tmp_path):
    rng = random.Random(7)
    lengths = [1, 2, 3, 0] + [11] * 252
    messages = [bytes(random_symbols(rng, lengths, count)) for count in (*range(20), 300)]
    script = [("s_axis_table", beat) for beat in packets.table(lengths)]
    for message in messages:
        data, bits, _ = reference.encode(lengths, message)
        script += [("s_axis", beat) for beat in packets.scattered(rng, data, 2, unused=-bits % 8)]
    command = "export wide-decoder --symbols 256 --bits 16 --name wide -o -"
    verilog = CliRunner().invoke(cli, command.split()).stdout
    printed = bench.play("icarus-2012", tmp_path, {"wide": verilog}, {"wide": script})
    found = packets.gathered(bench.output_of(printed, "wide"))
    assert [(content, last["error"]) for content, last in found] == [(m, 0) for m in messages]


@pytest.mark.parametrize("file", CORPUS)
def test_the_corpus_decodes_faster_than_one_symbol_a_cycle_could(sim, file):
    content = shared(f"corpus/{file}").read_bytes()[: 2**18]
    least = {8: (1.2, 1.7), 16: (2, 3.4)}[sim.design.bits][file == "alice29.txt"]
    assert rate(sim, content, len(content)) > least


@pytest.mark.parametrize(
    "parameters",
    [
        {"symbols": 1},
        {"symbols": 289},
        {"max_length": 0},
        {"max_length": 16},
        {"bit_order": "big"},
        {"bits": 12},
        {"bits": 32},
    ],
)
def test_bad_parameters_are_rejected(parameters):
    with pytest.raises(ValueError, match=next(iter(parameters))):
        WideDecoder(**parameters)
