"""The MP3 engine and its two cores, against a plain software coder."""

import random

import numpy as np
import pytest

from icehuff.hdl.engines.mp3 import Mp3Mark
from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import Job, Mark, mark
from icehuff.hdl.mp3.spectrum_decoder import Ending
from icehuff.hdl.mp3.tables import QUADS, TABLES
from icehuff.host import BoardError
from icehuff.host.formats.mp3 import jobs
from icehuff.host.formats.mp3.reservoir import Bits
from icehuff.host.formats.mp3.side_info import PAIRS
from icehuff.host.link import Link
from icehuff.host.self_test import self_test
from icehuff.sim.board.virtual import VirtualBoard
from tests.host.formats.mp3.files import PAIR_TABLES, coded, largest, random_values

pytestmark = pytest.mark.slow

NONE = (0, 0)


@pytest.fixture(scope="module")
def link():
    with Link(VirtualBoard("mp3")) as link:
        yield link


def spectra(granules):
    return np.array([values + [0] * (2 * PAIRS - len(values)) for values in granules]).reshape(
        -1, PAIRS, 2
    )


def assert_both_ways(link, plans, granules):
    bits = [coded(values, plan) for values, plan in zip(granules, plans, strict=True)]
    assert jobs.encode(link, plans, spectra(granules)) == bits
    found = jobs.decode(link, list(zip(plans, bits, strict=True)))
    assert np.array_equal(found.values, spectra(granules))
    assert found.pairs == [len(values) // 2 for values in granules]
    assert set(found.endings) == {Ending.EXACT}


def test_every_code_of_every_table(link):
    rng, plans, granules = random.Random(1), [], []
    for table in PAIR_TABLES:
        sizes = [*range(min(largest(table), 15)), largest(table)]
        granules.append([rng.choice([n, -n]) for x in sizes for y in sizes for n in (x, y)])
        plans.append((NONE, (len(sizes) ** 2, table), NONE, (0, QUADS)))
    for table in (QUADS, QUADS + 1):
        granules.append([n // 3**place % 3 - 1 for n in range(81) for place in range(4)])
        plans.append((NONE, NONE, NONE, (81, table)))
    assert_both_ways(link, plans, granules)


def random_plan(rng):
    pairs = [(rng.choice([0, 1, rng.randrange(60)]), rng.choice(PAIR_TABLES)) for _ in range(3)]
    return *pairs, (rng.choice([0, 1, rng.randrange(50)]), QUADS + rng.randrange(2))


def test_random_regions(link):
    rng = random.Random(2)
    plans = [random_plan(rng) for _ in range(400)]
    assert_both_ways(link, plans, [random_values(rng, plan) for plan in plans])


def test_bits_may_end_anywhere(link):
    plan, values = ((2, 23), (1, 0), (1, 1), (2, QUADS)), [8206, -15, 0, 3, 0, 0, 1, 0]
    values += [1, -1, 1, 1, 0, 0, 0, -1]
    bits = coded(values, plan).then(Bits(0x5A5A5, 20))
    ends = [coded(values, (*plan[:3], (quads, QUADS))).length for quads in range(3)]
    found = jobs.decode(link, [(plan, bits.cut(0, n)) for n in range(bits.length + 1)])
    for length, (got, pairs, ending) in enumerate(zip(*found, strict=True)):
        unequal = Ending.SPARE if length > ends[-1] else Ending.CUT
        assert ending == (Ending.EXACT if length in ends else unequal)
        assert got.ravel().tolist()[: 2 * pairs] == values[: 2 * pairs]
        assert (pairs >= 4) == (length >= ends[0])


@pytest.mark.parametrize("table", TABLES)
def test_a_value_that_its_table_cannot_hold_has_no_code(link, table):
    plan = (NONE, NONE, *(((1, table), (0, QUADS)) if table < QUADS else (NONE, (1, table))))
    for place in range(2 if table < QUADS else 4):
        with pytest.raises(BoardError, match="symbol with no code"):
            jobs.encode(link, [plan], spectra([[0] * place + [largest(table) + 1]]))


def test_malformed_requests_fail_and_do_no_harm(link):
    granule, rng = mark(Mp3Mark.GRANULE), random.Random(3)
    two_pairs = granule + bytes([2, 4]) + bytes(6)
    assert link.call(Job.MP3_ENCODE, mark(Mark.TABLE) + bytes(7)).error is Error.BAD_JOB
    assert link.call(Job.MP3_ENCODE, two_pairs + bytes(2)).error is Error.BAD_TABLE
    assert [result for result in self_test(link) if result.failure] == []
    for pairs, error in enumerate([Error.NO_CODE, Error.NO_CODE, Error.NONE, Error.NO_CODE]):
        assert link.call(Job.MP3_ENCODE, two_pairs + bytes(pairs)).error is error
    for job in (Job.MP3_DECODE, Job.MP3_ENCODE):
        for request in (b"x", granule, granule + bytes(7), mark(Mark.VERBATIM)):
            assert link.call(job, request).error is Error.BAD_JOB
        for _ in range(100):
            items = [mark(rng.choice([0, 0x18, 0x40, 0x47, 0x80, 0xBF, 0xFF])) for _ in range(3)]
            items += [bytes([byte]) for byte in rng.randbytes(40) if byte != 0x1D]
            link.call(job, granule + b"".join(rng.sample(items, len(items))))
    assert [result for result in self_test(link) if result.failure] == []
