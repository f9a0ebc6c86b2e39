"""The MATCH job and the matches of the ENCODE jobs, item by item, on the default image."""

import bisect
import random

import pytest

from icehuff.hdl.deflate.constants import DISTANCE_BASE, DISTANCE_EXTRA, LENGTH_BASE, LENGTH_EXTRA
from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import Job, Mark, escape, mark
from icehuff.host.link import Link
from icehuff.host.tables.jobs import table_items
from icehuff.sim import reference
from icehuff.sim.board.virtual import VirtualBoard
from icehuff.sim.reference import Match
from tests.hdl.cases import complete_lengths
from tests.hdl.matcher.inputs import repetitive


@pytest.fixture(scope="module")
def link():
    with Link(VirtualBoard()) as link:
        yield link


def items(tokens):
    def one(token):
        if isinstance(token, int):
            return escape(bytes([token]))
        high, low = divmod(token.distance - 1, 256)
        return mark(Mark.MATCH + high) + escape(bytes([low, token.length - 3]))

    return b"".join(map(one, tokens))


@pytest.mark.parametrize("level", [1, 4, 9])
def test_a_stream_goes_on_through_requests_and_other_jobs(link, level):
    data, cuts = repetitive(random.Random(level), 6000), [0, 1, 1, 700, 3000, 6000]
    replies = b""
    for n in range(len(cuts) - 1):
        opening = mark(Mark.LEVEL + level) * (n == 0)
        reply = link.call(Job.MATCH, opening + escape(data[cuts[n] : cuts[n + 1]]))
        assert reply.error is Error.NONE
        replies += reply.items
        link.call(Job.INFO)
    assert replies == items(reference.match(data, level, flushes=cuts))


def test_a_level_starts_afresh_and_counts_only_at_the_start(link):
    opening, data = mark(Mark.LEVEL + 6), b"icehuff"
    assert link.call(Job.MATCH, opening + data) == (data, Error.NONE)
    assert link.call(Job.MATCH, data) == (items([Match(7, 7)]), Error.NONE)
    assert link.call(Job.MATCH, opening + data) == (data, Error.NONE)
    assert link.call(Job.MATCH, opening + data + opening) == (data, Error.BAD_JOB)
    assert link.call(Job.MATCH, opening) == (b"", Error.NONE)


def test_the_encoder_codes_every_length_and_the_ends_of_every_distance_symbol(link):
    rng = random.Random(0)
    lengths, far = complete_lengths(rng, 286, 286, 15), complete_lengths(rng, 30, 30, 15)
    distances = [base - n for base in (*DISTANCE_BASE, 32769) for n in (1, 0)][1:-1]
    tokens = [Match(length, distances[length % 60]) for length in range(3, 259)] + [*range(256)]
    rng.shuffle(tokens)

    writer, code, far_code = reference.Writer(), reference.Code(lengths), reference.Code(far)
    for token in tokens:
        if isinstance(token, int):
            writer.symbol(code, token)
            continue
        for value, table, first, bases, extras in (
            (token.length, code, 257, LENGTH_BASE, LENGTH_EXTRA),
            (token.distance, far_code, 0, DISTANCE_BASE, DISTANCE_EXTRA),
        ):
            n = bisect.bisect(bases, value) - 1
            writer.symbol(table, first + n)
            writer.raw(value - bases[n], extras[n])
    writer.raw(1, 1)
    tables = table_items(bytes(far), Mark.DISTANCES) + table_items(bytes(lengths))
    raw_bit = mark(Mark.SYMBOLS) + mark(Mark.RAW_BITS + 1)
    reply = link.call(Job.ENCODE_LSB, tables + mark(Mark.TOKENS) + items(tokens) + raw_bit)
    assert (reply.data, reply.error) == (writer.data, Error.NONE)


@pytest.mark.parametrize("kept", [2, 3])
@pytest.mark.parametrize("then", [b"", mark(Mark.SYMBOL_256) + b"\0"])
def test_a_match_that_breaks_off_is_a_bad_job(link, kept, then):
    tables = table_items(bytes([1] + [0] * 256 + [1])) + table_items(b"\1\1", Mark.DISTANCES)
    start, match = tables + mark(Mark.TOKENS), items([Match(3, 2)])
    assert link.call(Job.ENCODE_LSB, start + match[:kept] + then) == (b"", Error.BAD_JOB)
    assert link.call(Job.ENCODE_LSB, start + match) == (b"\3", Error.NONE)
