"""The DECODE and INFLATE jobs, item by item."""

import random
import zlib

import pytest

from icehuff.hdl.engines.decode import DecodeEngine
from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import LAST_LENGTH, Job, Mark
from icehuff.sim import reference
from icehuff.sim.driver.simulator import Simulator
from tests.hdl.cases import random_lengths, random_symbols
from tests.hdl.deflate.streams import dynamic_block, fixed_block, random_deflate, sample

MARK = 0x100


@pytest.fixture(scope="module")
def sim():
    return Simulator(DecodeEngine())


def serve(sim, job, items, unused=0, **options):
    """The reply to one request, without its DONE, and its error."""
    request = [MARK | job, *items, MARK | Mark.END + unused]
    run = sim.run([("i", request)], lasts=0, linger=3000, **options)
    *reply, done = run["o"].payloads.tolist()
    return reply, Error(done - (MARK | Mark.DONE))


def table(lengths):
    return [MARK | Mark.TABLE, *lengths[:-1], lengths[-1] | LAST_LENGTH]


@pytest.mark.parametrize(("job", "order"), [(Job.DECODE_LSB, "lsb"), (Job.DECODE_MSB, "msb")])
def test_decoding_with_codes_of_up_to_30_bits(sim, job, order):
    for seed in range(40):
        rng = random.Random(seed)
        lengths = random_lengths(rng, 256, 30)
        symbols = random_symbols(rng, lengths, rng.choice([0, 1, 2, 50]))
        data, bits, _ = reference.encode(lengths, symbols, bit_order=order)
        reply = serve(sim, job, [*table(lengths), *data], -bits % 8, stall=0.3, seed=seed)
        assert reply == (symbols, Error.NONE)


@pytest.mark.parametrize(
    ("items", "error"),
    [
        ([0], Error.BAD_TABLE),
        ([*table([1, 33]), 0], Error.BAD_TABLE),
        ([*table([1, 65]), 0], Error.BAD_TABLE),
        ([*table([0] * 256 + [1]), 0], Error.BAD_TABLE),
        ([MARK | Mark.TABLE, 1, 1], Error.BAD_TABLE),
        ([*table([9] * 256), 0], Error.TRUNCATED),
        ([*table([1]), 1], Error.NO_SYMBOL),
        ([*table([1]), MARK | Mark.VERBATIM], Error.BAD_JOB),
    ],
)
def test_bad_decode_requests(sim, items, error):
    assert serve(sim, Job.DECODE_LSB, items) == ([], error)


def test_a_job_leaves_the_next_nothing_but_its_table(sim):
    requests = [
        [MARK | Job.DECODE_MSB, *table([1, 1]), MARK | Mark.VERBATIM, MARK | Mark.END],
        [MARK | Job.DECODE_LSB, 0b110, MARK | Mark.END + 5],
    ]
    run = sim.run([("i", requests[0]), 1000, ("i", requests[1])], lasts=0, linger=1000)
    done = MARK | Mark.DONE
    assert run["o"].payloads.tolist() == [done + Error.BAD_JOB.value, 0, 1, 1, done]


def inflate(sim, stream, **options):
    reply, error = serve(sim, Job.INFLATE, stream, **options)
    assert reply[-4] == MARK | Mark.POSITION
    out, items = bytearray(), iter(reply[:-4])
    for item in items:
        if item < MARK:
            out.append(item)
            continue
        distance = ((item & 0x7F) << 8 | next(items)) + 1
        for _ in range(next(items) + 3):
            out.append(out[-distance])
    return bytes(out), int.from_bytes(reply[-3:], "little"), error


def test_inflate_says_where_the_stream_ended(sim):
    for seed in range(30):
        rng = random.Random(seed)
        content = sample(rng, rng.choice([0, 1, 500, 4000]))
        body = random_deflate(rng, content)
        after = rng.randbytes(rng.choice([0, 1, 8, 99]))
        assert inflate(sim, body + after, stall=0.3, seed=seed) == (content, len(body), Error.NONE)


def test_inflate_counts_past_64_kib_and_reaches_the_whole_window(sim):
    body = fixed_block([*random.Random(1).randbytes(70_000), (258, 32768)])
    assert inflate(sim, body) == (zlib.decompress(body, -15), len(body), Error.NONE)


def test_inflate_says_where_an_error_is(sim):
    assert inflate(sim, fixed_block([*b"abc", 287]) + bytes(99)) == (
        b"abc",
        4,
        Error.RESERVED_SYMBOL,
    )
    assert inflate(sim, dynamic_block([8] * 257, [0])[:50])[::2] == (b"", Error.TRUNCATED)


def test_a_cut_header_is_truncated_however_long_the_reply_waits(sim):
    body = dynamic_block([8] * 255 + [9] * 2, [0], [])
    for size in range(16):
        content, _, error = inflate(sim, body[:size], stall={"o": 0.99}, seed=size)
        assert (content, error) == (b"", Error.TRUNCATED)
