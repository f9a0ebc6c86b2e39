"""The matcher against its reference, and the reference against what a match means."""

import functools
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from icehuff.hdl import Matcher
from icehuff.hdl.matcher.rules import EFFORTS, MAX_DISTANCE
from icehuff.sim import Simulator, byte_beats, reference
from icehuff.sim.reference import Match
from tests.data import shared
from tests.hdl.matcher.inputs import PLANTED, expand, flushed_beats, planted, repetitive
from tests.host.samples import noise, text
from tools import slow_matches


@functools.cache
def simulator(compact=False):
    return Simulator(Matcher(effort=None, compact=compact, flush=True))


def check(contents, effort, compact=False, flushes=None, **options):
    """Send the streams back to back. Returns the run and the first stream's tokens."""
    sim = simulator(compact)
    flushes = flushes or [()] * len(contents)
    script = [
        ("i", flushed_beats(sim.design.i, *one)) for one in zip(contents, flushes, strict=True)
    ]
    limit = 10_000 + 4 * EFFORTS[effort].most_cycles * sum(map(len, contents))
    run = sim.run(
        script, lasts=len(contents), pins={"effort": effort}, max_cycles=limit * 9, **options
    )
    streams = run["o"].streams()
    for stream, content, places in zip(streams, contents, flushes, strict=True):
        tokens = stream.tokens()
        assert expand(tokens) == content
        assert tokens == reference.match(content, effort, compact=compact, flushes=places)
        sizes = np.where(stream["is_match"], stream["data"] + 3, stream["keep"])
        assert np.cumsum(sizes)[stream["flush"] == 1].tolist() == sorted(places)
    return run, streams[0].tokens()


@pytest.mark.parametrize("effort", EFFORTS)
def test_text_runs_and_noise(effort):
    rng = random.Random(effort)
    check([text(12_000), repetitive(rng, 12_000), noise(1500), b"", bytes(1000)], effort)


@pytest.mark.parametrize("effort", [1, 6])
def test_every_short_length(effort):
    check([(b"ab" * 300)[:size] for size in (*range(12), *range(255, 268), 516, 520)], effort)


@pytest.mark.parametrize("stall", [0.3, {"i": 0.9}, {"o": 0.9}], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_stalls_power_up_and_earlier_streams_change_nothing(stall, seed):
    # A stream that comes again finds its own future in every RAM.
    content = text(3000) + repetitive(random.Random(seed), 3000)
    check([content, content, content[1:], content[::-1]], 4 + seed, stall=stall, seed=seed)


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.sampled_from(list(EFFORTS)), st.sampled_from([0, 0.5]))
def test_flushes_anywhere(seed, effort, stall):
    rng = random.Random(seed)
    contents = [repetitive(rng, rng.choice([3, 20, 300, 1500])) for _ in range(3)]
    flushes = [rng.choices(range(len(one) + 1), k=rng.choice([1, 3, 30])) for one in contents]
    check(contents, effort, flushes=flushes, stall=stall, seed=seed)


def test_the_window_survives_a_flush():
    line = noise(40)
    _, tokens = check([2 * line], 6, flushes=[[40]])
    assert tokens == [*line, Match(40, 40)]


@pytest.mark.parametrize(("length", "distance"), PLANTED)
def test_the_extremes_of_length_and_distance(length, distance):
    assert Match(length, distance) in check([planted(length, distance)], 6)[1]


def test_nothing_is_found_past_the_edge_of_the_window():
    _, tokens = check([planted(258, MAX_DISTANCE + 1)], 9)
    assert max(token.distance for token in tokens if isinstance(token, Match)) < 1000


def test_a_longer_match_a_byte_later_wins_only_if_the_effort_is_lazy():
    content = b"abcd.bcdefgh:abcdefgh!"
    assert check([content], 3)[1][-3:] == [Match(4, 13), Match(4, 9), ord("!")]
    assert check([content], 4)[1][-3:] == [ord("a"), Match(7, 9), ord("!")]


@pytest.mark.parametrize("start", [b"", b"#"])
def test_a_held_match_is_not_beaten_by_what_an_earlier_stream_left_past_the_end(start):
    longer = start + b"abcd.bcdeXYZ:abcdeXYZ"
    run, _ = check([longer, longer[:-3]], 4)
    assert run["o"].streams()[1].tokens()[-2:] == [Match(4, 13), ord("e")]


def test_a_short_match_in_noise_is_put_down_to_chance():
    start = noise(400)
    for length, found in ((4, False), (7, True)):
        _, tokens = check([start + start[9 : 9 + length] + noise(300, 1)], 6)
        assert (Match(length, 391) in tokens) == found


@pytest.mark.parametrize(
    ("effort", "compact"),
    [(1, False), (5, False), pytest.param(6, True, marks=pytest.mark.slow)],
)
def test_a_stream_past_the_wrap_of_every_counter(effort, compact):
    # Positions wrap at 65,536, so a copy from that far back leaves heads that look fresh.
    once = text(30_000) + repetitive(random.Random(0), 35_536 - 700) + noise(700)
    check([2 * once + once[:9000], once[:2000]], effort, compact)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_compact_matcher_under_stalls_and_flushes(seed):
    rng = random.Random(seed)
    contents = [text(20_000), repetitive(rng, 20_000), b"abc"]
    flushes = [rng.choices(range(len(one) + 1), k=9) for one in contents]
    check(contents, 1 + 2 * seed, True, flushes, stall=0.3, seed=seed)


@pytest.mark.parametrize(
    "effort", [n if n < 5 else pytest.param(n, marks=pytest.mark.slow) for n in EFFORTS]
)
def test_no_input_takes_more_than_the_stated_cycles(effort):
    size = 4000 if effort < 5 else 20_000
    costs = [check([data], effort)[0].cycles / size for data in slow_matches.all_of(size).values()]
    assert max(costs) <= EFFORTS[effort].most_cycles
    assert max(costs) > 0.75 * EFFORTS[effort].candidates + 4  # most of a chain for every byte


@pytest.mark.parametrize(("effort", "cycles"), [(1, 2.3), (9, 8.5)])
def test_cycles_a_byte_of_english(effort, cycles):
    content = shared("corpus/lcet10.txt").read_bytes()[:100_000]
    assert check([content], effort)[0].cycles < cycles * len(content)


@pytest.mark.exhaustive
@pytest.mark.parametrize("effort", [1, 6, 9])
def test_the_corpus(effort):
    check([path.read_bytes() for path in sorted(shared("corpus").iterdir())], effort)


def test_an_effort_that_is_none_of_the_nine_gives_literals():
    sim = simulator()
    for effort in (0, 10, 15):
        run = sim.run([("i", byte_beats(sim.design.i, bytes(600)))], pins={"effort": effort})
        assert run["o"].tokens() == [0] * 600


def test_the_default_core_in_amaranths_simulator():
    core = Matcher()
    run = Simulator(core, "amaranth").run([("i", byte_beats(core.i, b"abracadabra, abracadabra"))])
    assert run["o"].tokens() == [*b"abracad", Match(4, 7), *b", ", Match(11, 13)]


@pytest.mark.parametrize("effort", [0, 10, "6"])
def test_bad_efforts_are_refused(effort):
    with pytest.raises(ValueError, match="effort"):
        Matcher(effort=effort)
    with pytest.raises(ValueError, match="effort"):
        reference.match(b"", effort)
