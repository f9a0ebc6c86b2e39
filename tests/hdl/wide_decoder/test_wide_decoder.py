"""What only the wide decoder promises. The behaviour that it shares is in test_decoders.py."""

import random

import numpy as np
import pytest

from icehuff.hdl.errors import Error
from icehuff.hdl.wide_decoder import WideDecoder
from icehuff.sim.driver.beats import bit_beats, table_beats
from icehuff.sim.driver.simulator import Simulator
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
LATENCY = 21


@pytest.fixture(scope="module")
def sim():
    return simulator("wide")


def test_a_byte_takes_one_cycle_or_two_if_over_four_codes_end_in_it(sim):
    rng = random.Random(1)
    for _ in range(30):
        lengths = random_lengths(rng, 288, 15)
        symbols = random_symbols(rng, lengths, 500)
        ends_in_byte = np.bincount(np.cumsum([lengths[symbol] for symbol in symbols]) // 8)
        run = check(sim, [job(sim, lengths, symbols)])
        cycles = run["o"].cycles[-1] - run["i"].cycles[0] + 1
        assert cycles == LATENCY + len(ends_in_byte) + sum(ends_in_byte > 4)


def test_every_pattern_of_code_ends_in_a_byte(sim):
    # Symbol n has a code of n + 1 bits, so any set of ends can be had.
    lengths, symbols = [*range(1, 16), 15], []
    for pattern in range(256):
        ends = [0, *(8 + bit for bit in range(8) if pattern >> bit & 1), 16]
        symbols += [int(length) - 1 for gap in np.diff(ends) for length in _parts(gap)]
    check(sim, [job(sim, lengths, symbols)], stall=0.2)


def _parts(bits):
    return [bits] if bits <= 15 else [7, bits - 7]


def test_codes_either_side_of_every_change_of_length_at_every_offset(sim):
    """Several long lengths, and the unused patterns, begin within one prefix."""
    rng = random.Random(2)
    for _ in range(40):
        lengths = [1] + [n for n in range(9, 16) for _ in range(rng.choice([0, 1, 1, 2, 3, 5]))]
        symbols = [s for s in coded(lengths) for gap in range(8) for s in [0] * gap + [s]]
        _, data, bits = job(sim, lengths, symbols)
        unused = sum(2 ** (15 - length) for length in lengths)
        first_unused = int(f"{unused:015b}"[::-1], 2)
        dead = [(None, (first_unused << gap).to_bytes(3, "little"), 24) for gap in range(8)]
        run = check(sim, [(lengths, data, bits), *dead])
        assert errors(run) == [Error.NONE] + [Error.NO_SYMBOL] * 8


def test_a_new_table_leaves_a_stalled_stream_its_old_one(sim):
    rng = random.Random(3)
    tables = [[2, 2, 2, 2], [1, 2, 3, 3], [9] * 288] * 4
    jobs = [job(sim, lengths, random_symbols(rng, lengths, 40)) for lengths in tables]
    check(sim, jobs, stall={"o": 0.98})


def test_only_a_last_beat_is_empty(sim):
    run = check(sim, [job(sim, [15] * 4, [0, 1, 2, 3] * 5)])
    assert run["o"]["count"].tolist() == [1] * 20


@pytest.mark.parametrize("lengths", [[15] * 286, [9] * 286, [8] * 226 + [9] * 60])
def test_tables_that_fill_slowly_load_within_1400_cycles(sim, lengths):
    design = sim.design
    run = sim.run([("table", table_beats(design.table, lengths)), ("i", bit_beats(design.i, b""))])
    assert run["o"].cycles[0] - run["table"].offered[0] <= 1400


@pytest.mark.parametrize(("symbols", "max_length"), [(2, 1), (19, 7), (32, 12)])
def test_small_alphabets_and_short_codes(symbols, max_length):
    rng = random.Random(symbols)
    sim = Simulator(WideDecoder(symbols=symbols, max_length=max_length), "amaranth")
    jobs = []
    for _ in range(2):
        lengths = random_lengths(rng, symbols, max_length)
        jobs += [job(sim, lengths, coded(lengths) * 3), (None, rng.randbytes(6), 45)]
    check(sim, jobs, stall=0.2)


@pytest.mark.parametrize("file", CORPUS)
def test_the_corpus_decodes_faster_than_one_symbol_a_cycle_could(sim, file):
    content = shared(f"corpus/{file}").read_bytes()[: 2**18]
    assert rate(sim, content, len(content)) > (1.7 if file == "alice29.txt" else 1.2)


@pytest.mark.parametrize(
    "parameters",
    [{"symbols": 1}, {"symbols": 289}, {"max_length": 0}, {"max_length": 16}, {"bit_order": "big"}],
)
def test_bad_parameters_are_rejected(parameters):
    with pytest.raises(ValueError, match=next(iter(parameters))):
        WideDecoder(**parameters)
