"""Gunzip, and through it the block parser and the history, with zlib as the judge."""

import gzip
import random
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from icehuff.hdl.deflate.decompress.gunzip import Gunzip
from icehuff.hdl.errors import Error
from icehuff.sim.driver.beats import byte_beats
from icehuff.sim.driver.simulator import Simulator
from tests.data import shared
from tests.hdl.cases import coded, complete_lengths
from tests.hdl.deflate.streams import (
    deflate,
    dynamic_block,
    fixed_block,
    member,
    mutate,
    random_deflate,
    sample,
)

GOOD = member(deflate(b"the next stream works " * 3), b"the next stream works " * 3)


@pytest.fixture(scope="module")
def sim():
    return Simulator(Gunzip())


def gunzip(sim, streams, **options):
    """Each stream's bytes and error, back to back with no reset."""
    script = [("i", byte_beats(sim.design.i, stream)) for stream in streams]
    run = sim.run(script, lasts=len(streams), max_cycles=10**8, **options)
    for out in run["o"].streams():
        assert out["keep"][:-1].all()
        assert out["keep"][-1] == (out.error == Error.NONE and len(out.data()) > 0)
    return [(out.data(), out.error) for out in run["o"].streams()]


def check_bodies(sim, bodies, **options):
    contents = [zlib.decompress(body, -15) for body in bodies]
    streams = [member(body, content) for body, content in zip(bodies, contents, strict=True)]
    assert gunzip(sim, streams, **options) == [(content, Error.NONE) for content in contents]
    return contents


@settings(max_examples=60)
@given(seed=st.integers(0, 2**32 - 1), stall=st.sampled_from([0, 0.3, {"o": 0.9}, {"i": 0.9}]))
def test_what_zlib_writes(sim, seed, stall):
    rng = random.Random(seed)
    sizes = [rng.choice([0, 1, 3, rng.randint(4, 3000)]) for _ in range(4)]
    bodies = [random_deflate(rng, sample(rng, size)) for size in sizes]
    check_bodies(sim, bodies, stall=stall, seed=seed)


@pytest.mark.parametrize("stall", [0, 0.4])
def test_matches_of_every_length_near_and_far(sim, stall):
    rng = random.Random(3)
    near = [*range(1, 10), *range(508, 517)]
    far = [32768, 32767, 32766, *(rng.randint(1, 32768) for _ in range(40))]
    tokens = [*rng.randbytes(32768), (258, 32768)]
    for length in [*range(3, 259), *[3, 4, 5] * 1000]:
        tokens += [(length, rng.choice(rng.choice([near, far]))), *rng.randbytes(rng.randint(0, 2))]
    check_bodies(sim, [fixed_block(tokens)], stall=stall)


def test_far_matches_at_every_alignment_leave_the_window_right(sim):
    """Their reads compete with the writes of the bytes before them, which are then read back."""
    rng = random.Random(6)
    tokens = [*rng.randbytes(700)]
    for _ in range(3000):
        tokens += [*rng.randbytes(rng.randint(0, 3)), (rng.randint(3, 12), rng.randint(500, 700))]
    for stall in (0, {"o": 0.3}, {"o": 0.7}):
        check_bodies(sim, [fixed_block(tokens)], stall=stall)


@pytest.mark.parametrize("length", [3, 4, 8])
def test_far_matches_that_ask_too_much_of_the_windows_port_wait_for_it(sim, length):
    """From an odd address, reads and writes together take more cycles than there are bytes."""
    rng = random.Random(length)
    # A long match lets the short ones queue up, so that they are copied with no gap.
    burst = [(258, 1000), (258, 999), *[(length, 513)] * 300, *rng.randbytes(2)]
    check_bodies(sim, [fixed_block([*rng.randbytes(1000), *burst * 3])])


@pytest.mark.parametrize("distance", [1, 2, 512])
def test_a_match_follows_a_match_or_a_literal_with_no_gap(sim, distance):
    def cycles(matches):
        body = fixed_block([*bytes(512), *[(9, distance), (9, distance), 7] * matches])
        stream = member(body, zlib.decompress(body, -15))
        return sim.run([("i", byte_beats(sim.design.i, stream))]).cycles

    assert cycles(600) - cycles(300) == 300 * 19


def test_nothing_comes_out_after_a_match_that_reaches_too_far(sim):
    stream = member(fixed_block([*b"abc", (258, 3), (9, 262), *[(258, 1), 7] * 200]), b"")
    for stall in (0, {"o": 0.9}):
        found = gunzip(sim, [stream, GOOD], stall=stall)
        assert found == [(b"abc" * 87, Error.DISTANCE), (gzip.decompress(GOOD), Error.NONE)]


@pytest.mark.parametrize(
    ("fault", "error"), [((3, 32768), Error.DISTANCE), (286, Error.RESERVED_SYMBOL)]
)
def test_the_input_stands_near_a_fault_however_much_is_still_to_be_copied(sim, fault, error):
    before = [0, *[(258, 1)] * 100]
    stream = member(fixed_block([*before, fault, *bytes(1000)]), b"")
    run = sim.run([("i", byte_beats(sim.design.i, stream))])
    assert (run["o"].data(), run["o"].error) == (bytes(25801), error)
    taken = (run["i"].cycles <= run["o"].cycles[-1]).sum()
    assert 0 < taken - len(member(fixed_block(before), b"")[:-8]) < 28


def test_the_first_match_after_the_window_fills_may_reach_all_of_it(sim):
    def body(size):
        return fixed_block([1, *[(258, 1)] * 126, *bytes(size - 32509), (3, 32768)])

    check_bodies(sim, [body(32768), body(32769), body(65536)])
    assert gunzip(sim, [member(body(32767), b"")])[0][1] == Error.DISTANCE


def test_deep_tables_that_zlib_would_not_write(sim):
    rng, bodies = random.Random(4), []
    for _ in range(20):
        literals, distances = complete_lengths(rng, 286, 286, 15), complete_lengths(rng, 30, 30, 15)
        tokens = [*rng.choices(coded(literals[:256]), k=600)]
        tokens += [(rng.randint(3, 258), rng.randint(1, 600)) for _ in range(20)]
        bodies.append(dynamic_block(literals, distances, tokens))
    check_bodies(sim, bodies, stall=0.1)


def lengths(codes, size=257):
    return [codes.get(symbol, 0) for symbol in range(size)]


def test_streams_that_have_broken_other_decoders(sim):
    bodies = {
        bytes.fromhex("05c0070600000080400fff37a0ca"): b"",  # no distance code
        bytes.fromhex("edfdb5b56ddbb66ddbfa6f758c9ec46888"): b"\xff",  # a repeat across the lists
        dynamic_block(lengths({256: 1}), [0], []): b"",
        dynamic_block(lengths({0: 2, 256: 2, 257: 1}, 258), [1], [0, (3, 1)]): bytes(4),
        dynamic_block([0] + [8] * 256, [0], [255, 1]): b"\xff\1",
        dynamic_block([9] * 258 + [2, 3, 4, 5, 6, 7, 8], [1, 1], [7, (3, 1)]): b"\7" * 4,
    }
    assert check_bodies(sim, list(bodies)) == list(bodies.values())


def test_the_distance_list_may_start_by_repeating_the_last_literal_length(sim):
    literals = lengths({0: 1, 256: 2, 257: 2}, 258)
    body = dynamic_block(literals, [2] * 4, [0, 0, (3, 2)], listing=[*literals, (16, 1)])
    assert check_bodies(sim, [body]) == [bytes(5)]


def test_empty_beats_may_come_anywhere(sim):
    rng = random.Random(7)
    beats = []
    for byte in GOOD:
        beats += [{"data": 0xEE}] * rng.randint(0, 2) + [{"data": byte, "keep": 1}]
    run = sim.run([("i", [*beats, {"data": 0xEE, "last": 1}])] * 2, lasts=2, stall=0.2)
    for out in run["o"].streams():
        assert (out.data(), out.error) == (gzip.decompress(GOOD), Error.NONE)


@pytest.mark.parametrize("size", [0, 1, 255, 256, 65535, 65536])
def test_stored_blocks(sim, size):
    check_bodies(sim, [deflate(random.Random(size).randbytes(size), level=0)], stall=0.1)


def test_every_set_of_header_fields_several_members_and_padding(sim):
    members = [
        member(deflate(b"%d" % n), b"%d" % n, extra=extra, name=name, comment=note, header_crc=crc)
        for n, (extra, name, note, crc) in enumerate(
            (extra, name, note, crc)
            for extra in (None, b"", b"\0x" * 150)
            for name in (None, b"", b"name")
            for note in (None, b"comment")
            for crc in (False, True)
        )
    ]
    joined = b"".join(members)
    streams = [*members, joined, joined + bytes(1), joined + bytes(100)]
    expected = [(gzip.decompress(stream), Error.NONE) for stream in streams]
    assert gunzip(sim, streams, stall=0.2) == expected


def changed(stream, at, flip=1):
    return stream[:at] + bytes([stream[at] ^ flip]) + stream[at:][1:]


TWO = lengths({0: 1, 256: 1})
BODY_FAULTS = {
    "block type": (b"\7", Error.BLOCK_TYPE),
    "stored low byte": (b"\1\1\0\xff\xffx", Error.STORED_LENGTH),
    "stored high byte": (b"\1\1\0\xfe\xfex", Error.STORED_LENGTH),
    "287 literals": (dynamic_block(TWO + [0] * 30, [0]), Error.TOO_MANY_CODES),
    "31 distances": (dynamic_block(TWO, [0] * 31), Error.TOO_MANY_CODES),
    "repeat first": (dynamic_block(TWO, [0], listing=[(16, 0)]), Error.BAD_REPEAT),
    "repeat too long": (dynamic_block(TWO, [0, 0], listing=[*TWO, (17, 0)]), Error.BAD_REPEAT),
    "header code over": (dynamic_block(TWO, [0], listing=[], code=[4] * 19), Error.BAD_TABLE),
    "header code under": (dynamic_block(TWO, [0], code=[5] * 19), Error.INCOMPLETE_TABLE),
    "one header code": (
        dynamic_block(TWO, [0], listing=[], code=[1] + [0] * 18),
        Error.INCOMPLETE_TABLE,
    ),
    "literals over": (dynamic_block([8] * 257, [0]), Error.BAD_TABLE),
    "literals under": (dynamic_block([9] * 257, [0]), Error.INCOMPLETE_TABLE),
    "distances over": (dynamic_block(TWO, [1, 1, 1]), Error.BAD_TABLE),
    "distances under": (dynamic_block(TWO, [2]), Error.INCOMPLETE_TABLE),
    "no end code": (dynamic_block([8] * 256 + [0], [0]), Error.NO_END_CODE),
    "no distance code": (
        dynamic_block(lengths({256: 1, 257: 1}, 258), [0], [257]),
        Error.NO_SYMBOL,
    ),
    "symbol 286": (fixed_block([286]), Error.RESERVED_SYMBOL),
    "distance 30": (fixed_block([0, 257], raw=(0b01111, 5)), Error.RESERVED_SYMBOL),
    "match first": (fixed_block([(3, 1)]), Error.DISTANCE),
    "one too far": (fixed_block([*bytes(300), (3, 301)]), Error.DISTANCE),
}
FAULTS = {
    "empty": (b"", Error.TRUNCATED),
    "only zeros": (bytes(20), Error.NOT_GZIP),
    "magic": (changed(GOOD, 1), Error.NOT_GZIP),
    "method": (changed(GOOD, 2), Error.GZIP_HEADER),
    "reserved flag": (changed(GOOD, 3, 0x20), Error.GZIP_HEADER),
    "header crc": (changed(member(b"\3\0", b"", header_crc=True), 11), Error.GZIP_HEADER),
    "garbage after": (GOOD + b"xyz", Error.NOT_GZIP),
    "garbage after zeros": (GOOD + b"\0\0x", Error.NOT_GZIP),
    "match into the member before": (GOOD + member(fixed_block([(3, 1)]), b"   "), Error.DISTANCE),
    "match into a full window before": (
        gzip.compress(bytes(40_000), mtime=0) + member(fixed_block([(3, 1)]), bytes(3)),
        Error.DISTANCE,
    ),
    **{f"crc byte {n}": (changed(GOOD, n - 8), Error.CRC) for n in range(4)},
    **{f"length byte {n}": (changed(GOOD, n - 4), Error.LENGTH) for n in range(4)},
    **{name: (member(body, b""), error) for name, (body, error) in BODY_FAULTS.items()},
}


@pytest.mark.parametrize(("stream", "error"), FAULTS.values(), ids=FAULTS)
def test_each_fault_has_its_cause_between_streams_that_work(sim, stream, error):
    for stall in (0, 0.5):
        before, (_, found), after = gunzip(sim, [GOOD, stream, GOOD], stall=stall)
        assert found == error
        assert before == after == (gzip.decompress(GOOD), Error.NONE)


@pytest.mark.parametrize("body", [body for body, _ in BODY_FAULTS.values()], ids=BODY_FAULTS)
def test_zlib_refuses_those_faults_too(body):
    with pytest.raises(zlib.error, match=r"invalid|too many"):
        zlib.decompress(body + bytes(8), -15)


def test_a_stream_cut_at_every_byte_is_truncated(sim):
    content = sample(random.Random(5), 400)
    bodies = [deflate(content), deflate(content[:30], 0), deflate(content[:90], 6, zlib.Z_FIXED)]
    for body in bodies:
        whole = member(body, zlib.decompress(body, -15), extra=b"ab", name=b"n", header_crc=True)
        cuts = [whole[:size] for size in range(len(whole))]
        for cut, (data, error) in zip(cuts, gunzip(sim, cuts), strict=True):
            assert (data, error) == (zlib.decompressobj(31).decompress(cut), Error.TRUNCATED)


def judge(body):
    """zlib's verdict on a raw stream: the bytes and the stream without what follows it, or None."""
    inflater = zlib.decompressobj(-15)
    try:
        content = inflater.decompress(body)
    except zlib.error:
        return None
    return (content, body[: len(body) - len(inflater.unused_data)]) if inflater.eof else None


@pytest.mark.parametrize(
    "seed", [*range(5), *(pytest.param(n, marks=pytest.mark.exhaustive) for n in range(5, 205))]
)
def test_mutated_streams_give_zlibs_bytes_or_both_refuse(sim, seed, record_property):
    rng = random.Random(seed)
    contents = [sample(rng, rng.randint(1, 700)) for _ in range(500)]
    bodies = [mutate(rng, random_deflate(rng, content)) + bytes(8) for content in contents]
    verdicts = [judge(body) for body in bodies]
    # A refused body gets no trailer. Wrongly accepted, it would fail on the CRC of its zeros.
    streams = [
        member(verdict[1], verdict[0]) if verdict else member(body, b"")[:-8]
        for body, verdict in zip(bodies, verdicts, strict=True)
    ]
    results = gunzip(sim, streams, stall=0.1 * (seed % 5), seed=seed)
    for body, verdict, (data, error) in zip(bodies, verdicts, results, strict=True):
        if verdict:
            assert (data, error) == (verdict[0], Error.NONE), body.hex()
        else:
            assert error not in (Error.NONE, Error.CRC, Error.LENGTH), body.hex()
    accepted = sum(map(bool, verdicts))
    record_property("accepted", accepted)
    assert 100 < accepted < 400


@pytest.mark.parametrize(
    ("strategy", "least"), [(zlib.Z_HUFFMAN_ONLY, 0.9), (zlib.Z_DEFAULT_STRATEGY, 0.98)]
)
def test_bytes_a_cycle_on_lcet10(sim, strategy, least):
    content = shared("corpus/lcet10.txt").read_bytes()
    run = sim.run([("i", byte_beats(sim.design.i, member(deflate(content, 6, strategy), content)))])
    assert (run["o"].data(), run["o"].error) == (content, Error.NONE)
    assert len(content) / run.cycles >= least
