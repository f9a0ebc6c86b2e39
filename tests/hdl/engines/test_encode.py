"""The ENCODE jobs, item by item."""

import functools
import random

import pytest

from icehuff.hdl.engines.encode import EncodeEngine
from icehuff.hdl.errors import Error
from icehuff.hdl.link.dispatcher import Dispatcher
from icehuff.hdl.link.protocol import LAST_LENGTH, Job, Mark
from icehuff.sim import reference
from icehuff.sim.driver.simulator import Simulator, simulate
from tests.hdl.cases import coded, complete_lengths

MARK = 1 << 8


@functools.cache
def simulator(max_length):
    return Simulator(Dispatcher([], EncodeEngine(max_length=max_length)))


@pytest.fixture(params=[15, 30])
def max_length(request):
    return request.param


def table(lengths):
    return [MARK | Mark.TABLE, *lengths[:-1], LAST_LENGTH | lengths[-1]]


def request(items, job=Job.ENCODE_LSB):
    return [MARK | job, *items, MARK | Mark.END]


def reply(data=b"", error=Error.NONE):
    return [*data, MARK | Mark.DONE + error.value]


def check(max_length, exchanges, **options):
    """Send the requests back to back, and compare every item of the replies."""
    items = [item for asked, _ in exchanges for item in asked]
    run = simulator(max_length).run([("i", items)], lasts=0, linger=2000, **options)
    assert run["o"].payloads.tolist() == [item for _, answer in exchanges for item in answer]


@pytest.mark.parametrize("stall", [0, 0.7])
def test_random_jobs(max_length, stall):
    rng, exchanges, lengths = random.Random(stall), [], None
    for _ in range(150):
        items, writer, verbatim = [], reference.Writer("lsb"), False
        for _ in range(rng.choice([0, 1, 2, 3, 60])):
            action = rng.random()
            if lengths is None or action < 0.02:
                size = rng.choice([19, 257, 288])
                lengths = complete_lengths(rng, size, rng.randint(18, size), max_length)
                code = reference.Code(lengths)
                items += table(lengths)
            elif action < 0.1:
                verbatim = rng.random() < 0.5
                items.append(MARK | (Mark.VERBATIM if verbatim else Mark.SYMBOLS))
            elif action < 0.3:
                bits, value = rng.randint(1, 4), rng.getrandbits(4)
                items.append(MARK | Mark.RAW_BITS + ((bits - 1) << 4) + value)
                writer.raw(value, bits)
            elif action < 0.35 and 256 in code.words:
                items.append(MARK | Mark.SYMBOL_256)
                writer.symbol(code, 256)
            elif verbatim:
                items.append(rng.getrandbits(8))
                writer.raw(items[-1], 8)
            else:
                items.append(rng.choice(coded(lengths[:256])))
                writer.symbol(code, items[-1])
        if rng.random() < 0.5:
            exchanges.append((request(items), reply(writer.data)))
        else:
            mirrored = [int(f"{byte:08b}"[::-1], 2) for byte in writer.data]
            exchanges.append((request(items, Job.ENCODE_MSB), reply(mirrored)))
    check(max_length, exchanges, stall=stall)


def test_replies_end_at_every_bit(max_length):
    exchanges = [(request(table([1, 1])), reply())]
    for size in range(35):
        data = reference.encode([1, 1], [1] * size, bit_order="msb").data
        exchanges.append((request([1] * size, Job.ENCODE_MSB), reply(data)))
    check(max_length, exchanges)


def test_every_failure_is_followed_by_a_good_job(max_length):
    good = (request([*table([1, 2, 2]), 2, 0, 1]), reply([0b01_0_11]))
    failures = [
        ([0], b"", Error.BAD_TABLE),  # none loaded
        ([2, 3, *[0] * 40], [3], Error.NO_CODE),
        ([2, MARK | Mark.SYMBOL_256], [3], Error.NO_CODE),
        ([3, MARK | Mark.ENGINE], b"", Error.NO_CODE),  # the first cause counts
        ([2, *table([1, 1, 1]), 0], [3], Error.BAD_TABLE),
        ([*table([9] * 289), 0], b"", Error.BAD_TABLE),
        ([*table([0]), 0], b"", Error.NO_CODE),
        ([MARK | Mark.TABLE], b"", Error.BAD_JOB),
        ([2, MARK | Mark.TABLE, 1, MARK | Mark.SYMBOLS, 0], [3], Error.BAD_JOB),
    ]
    for code in (Job.ENCODE_MSB, Mark.POSITION, Mark.DONE, Mark.ENGINE, 0xC0, 0xFF):
        failures.append(([2, MARK | code, 2, *table([0]), 1], [3], Error.BAD_JOB))
    for length in (max_length + 1, max_length + 2, 33, 65, 127):
        for lengths in ([length], [length, 1], [1, length]):
            failures.append(([*table(lengths), 0, *table([1]), 0], b"", Error.BAD_TABLE))
    exchanges = []
    for items, data, error in failures:
        exchanges += [(request(items), reply(data, error)), good]
    check(max_length, exchanges)
    check(max_length, exchanges, stall=0.6)


def test_a_table_that_broke_off_is_bad(max_length):
    broken = request([MARK | Mark.TABLE, 2, 2])
    exchanges = [(broken, reply(error=Error.BAD_JOB)), (request([0]), reply(error=Error.BAD_TABLE))]
    check(max_length, exchanges)


def test_strobes_and_rate():
    items = request([*table([1, 1]), *[1] * 50, MARK | Mark.RAW_BITS, MARK | Mark.VERBATIM, 7])
    run = simulate(
        EncodeEngine(max_length=15),
        [("i", items)],
        engine="amaranth",
        lasts=0,
        linger=400,
        stall={"o": 0.1},
        watch=["symbol", "stall"],
    )
    assert run["symbol"].payloads.sum() == 50
    assert run["stall"].payloads.sum() == (run["o"].cycles - run["o"].offered).sum() > 0
    assert run["i"].cycles[14] - run["i"].cycles[4] == 30
