"""Gzip with matches, and with flushes."""

import functools
import random
import shutil
import subprocess
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from icehuff.hdl import Gunzip, Gzip
from icehuff.hdl.deflate.constants import DYNAMIC, FIXED, STORED
from icehuff.hdl.matcher.rules import EFFORTS
from icehuff.sim import Simulator, byte_beats, reference
from tests.data import shared
from tests.hdl.matcher.inputs import PLANTED, flushed_beats, planted, repetitive
from tests.host.samples import noise, text, unpack
from tools import slow_matches

WORDS = 256  # in a block of the small core
MARKER = b"\0\0\xff\xff"


@functools.cache
def simulator(**parameters):
    return Simulator(Gzip(**parameters))


def small(level=5):
    return simulator(block_size=2 * WORDS, level=level, flush=True)


def run_all(sim, contents, flushes=None, **options):
    flushes = flushes or [()] * len(contents)
    port = sim.design.i
    script = [
        (
            "i",
            flushed_beats(port, content, places) if sim.design.flush else byte_beats(port, content),
        )
        for content, places in zip(contents, flushes, strict=True)
    ]
    run = sim.run(script, lasts=len(contents), max_cycles=10**9, patience=2_000_000, **options)
    assert [unpack(stream.data()) for stream in run["o"].streams()] == contents
    return run


def compress(sim, contents, flushes=None, **options):
    return [one.data() for one in run_all(sim, contents, flushes, **options)["o"].streams()]


def block_type(member):
    return member[10] >> 1 & 3


def mixed(rng):
    kinds = (repetitive, repetitive, random.Random.randbytes)
    return b"".join(rng.choice(kinds)(rng, rng.choice([0, 5, 300, 2500])) for _ in range(3))


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.sampled_from([0.3, {"i": 0.9}, {"o": 0.95}]))
def test_stalls_and_earlier_streams_do_not_change_the_member(seed, stall):
    rng = random.Random(seed)
    contents = [mixed(rng) for _ in range(3)]
    stalled = compress(small(), contents, stall=stall, seed=seed)
    assert stalled == compress(small(), contents[::-1])[::-1]


@pytest.mark.parametrize("level", [5, pytest.param(None, marks=pytest.mark.slow)])
@settings(max_examples=15)
@given(st.integers(0, 2**32), st.sampled_from([0, 0.5]))
def test_each_flush_makes_all_input_so_far_readable(level, seed, stall):
    rng = random.Random(seed)
    content = mixed(rng)
    places = sorted(rng.choices(range(len(content) + 1), k=6))
    sim = small(level)
    beats = flushed_beats(sim.design.i, content, places)
    [whole] = compress(sim, [content], [places], stall=stall, seed=seed)

    # Stop the input at one of the flushes, and see what has come out.
    flush_bit = sim.design.i.p.shape()["flush"].offset
    which = rng.randrange(len(places))
    end = [n for n, beat in enumerate(beats.tolist()) if beat >> flush_bit & 1][which]
    so_far = sim.run([("i", beats[: end + 1])], lasts=0, linger=20_000)["o"].data()
    assert zlib.decompressobj(31).decompress(so_far) == content[: places[which]]
    assert so_far.endswith(MARKER) and whole.startswith(so_far)


def test_the_window_survives_a_flush():
    line = noise(100)
    [once], [twice] = (compress(small(), [line * n], [[100, 100 * n][:n]]) for n in (1, 2))
    assert len(twice) - len(once) <= 9  # a match in the fixed codes, and the marker


def test_a_match_at_every_place_around_the_end_of_a_block():
    start = noise(WORDS + 3)
    contents = [start[:size] + start[:20] + start[30:50] for size in range(WORDS - 4, WORDS + 3)]
    compress(small(), contents)


def test_the_extremes_of_length_and_distance():
    compress(small(), [planted(*match) for match in PLANTED])


def test_blocks_with_one_distance_code_or_none():
    pairs = bytes(byte for a in range(11) for b in range(11, 22) for byte in (a, b))
    runs = b"".join(bytes([n]) * 9 for n in range(80))
    for content, distances in ((pairs, set()), (runs, {1})):
        tokens = reference.match(content, 5)
        assert {token.distance for token in tokens if not isinstance(token, int)} == distances
        assert block_type(compress(small(), [content])[0]) == DYNAMIC


def test_each_type_of_block_is_chosen():
    members = compress(small(), [noise(200), b"\xf0\xf1" * 100, text(600)])
    assert [block_type(member) for member in members] == [STORED, FIXED, DYNAMIC]


@pytest.mark.parametrize("reader", ["gzip", "pigz", pytest.param("Gunzip", marks=pytest.mark.slow)])
def test_other_readers_take_the_output(reader):
    rng = random.Random(1)
    contents = [b"", text(3000), *(mixed(rng) for _ in range(4)), planted(*PLANTED[-1])]
    members = b"".join(compress(small(), contents, [[len(one) // 2] for one in contents]))
    if reader == "Gunzip":
        core = Gunzip()
        read = Simulator(core).run([("i", byte_beats(core.i, members))])["o"].data()
    elif shutil.which(reader):
        read = subprocess.check_output([reader, "-d"], input=members)
    else:
        pytest.skip(f"{reader} is not installed")
    assert read == b"".join(contents)


@pytest.mark.slow
@pytest.mark.parametrize("level", [1, 9])
def test_noise_grows_by_under_a_thousandth(level):
    [member] = compress(simulator(level=level), [noise(300_000)])
    assert len(member) <= 300_000 * 1.001 + 18


@pytest.mark.slow
@pytest.mark.parametrize(("level", "rate"), [(1, 0.4), (9, 0.1)])
def test_bytes_a_cycle_of_english(level, rate):
    content = shared("corpus/lcet10.txt").read_bytes()
    assert len(content) / run_all(simulator(level=level), [content]).cycles > rate


@pytest.mark.slow
@pytest.mark.parametrize("level", [1, 9])
def test_no_input_takes_more_than_the_stated_cycles(level):
    size = 20_000 if level == 1 else 9000
    for data in slow_matches.all_of(size).values():
        cycles = run_all(simulator(level=level), [data]).cycles
        assert cycles <= (EFFORTS[level].most_cycles + 1) * size + 50_000


@pytest.mark.parametrize(
    ("level", "most"),
    [
        pytest.param(1, 810_000, marks=pytest.mark.slow),
        pytest.param(9, 725_000, marks=pytest.mark.exhaustive),
    ],
)
def test_the_size_of_the_corpus(level, most):
    contents = [path.read_bytes() for path in sorted(shared("corpus").iterdir())]
    assert sum(map(len, compress(simulator(level=level), contents))) <= most


@pytest.mark.parametrize("level", [0, 10, "best"])
def test_bad_levels_are_refused(level):
    with pytest.raises(ValueError, match="level"):
        Gzip(level=level)
