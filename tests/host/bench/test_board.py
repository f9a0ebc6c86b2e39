"""The bench image on the virtual board, through its client and through raw requests."""

import random

import pytest

from icehuff.hdl.engines.bench import BUFFER_BYTES, REPORT, TABLE_BYTES, USE_DECODER
from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import Job, Mark, escape, mark
from icehuff.host.bench import board
from icehuff.host.bench.board import CORES, checksum, time_core
from icehuff.host.errors import BoardError, DataError
from icehuff.host.link import Link
from icehuff.sim import reference
from icehuff.sim.board.virtual import VirtualBoard
from tests.hdl.cases import random_lengths, random_symbols

FLAT = [8] * 256
DECODE = mark(USE_DECODER)


@pytest.fixture(scope="module")
def link():
    with Link(VirtualBoard("bench")) as link:
        yield link


def table(lengths):
    return escape(bytes(lengths).ljust(TABLE_BYTES, b"\0"))


def report(reply):
    return REPORT.from_bits(int.from_bytes(reply.data, "little"))


@pytest.mark.parametrize("core", CORES)
def test_random_tables_and_sizes_match_the_reference(link, core):
    rng = random.Random(core)
    for size in [*range(1, 10), 64, 255, 256, 257, 3000]:
        lengths = random_lengths(rng, 256, 15)
        content = bytes(random_symbols(rng, lengths, size))
        timing = time_core(link, core, content, lengths)
        assert (timing.symbols, timing.coded_bits) == (size, sum(lengths[s] for s in content))
        assert 256 < timing.load_cycles <= 1400


@pytest.mark.parametrize(("core", "per_cycle"), [("encoder", 4), ("wide-decoder", 2)])
def test_the_buffer_never_holds_a_core_back(link, core, per_cycle):
    content = bytes(random.Random(1).choices(range(16), k=8000))
    short, long = (time_core(link, core, content[:size], [4] * 16) for size in (4000, 8000))
    assert long.cycles - short.cycles == 4000 // per_cycle
    assert 0 < short.cycles - 4000 // per_cycle < 30


@pytest.mark.parametrize("core", CORES)
def test_a_file_goes_in_blocks_that_fit_even_with_the_longest_codes(link, core):
    done = []
    content = random.Random(2).randbytes(board.BLOCK_SYMBOLS + 5)
    timing = time_core(link, core, content, [15] * 256, done.append)
    assert done == [board.BLOCK_SYMBOLS, 5]
    assert timing.coded_bits == 15 * len(content)


@pytest.mark.parametrize("core", CORES)
def test_output_that_differs_from_the_reference_is_noticed(link, core, monkeypatch):
    encode = reference.encode
    monkeypatch.setattr(
        reference, "encode", lambda lengths, symbols: encode(lengths, symbols[::-1])
    )
    with pytest.raises(BoardError, match="differs from the reference"):
        time_core(link, core, b"ab")


def test_the_buffer_can_be_filled_to_the_last_byte(link):
    coded = random.Random(3).randbytes(BUFFER_BYTES - TABLE_BYTES)
    reply = link.call(Job.BENCH, DECODE + table(FLAT) + escape(coded))
    assert report(reply).checksum == checksum(reference.decode(FLAT, coded).symbols)


FAULTS = {
    "nothing": (b"", Error.BAD_JOB),
    "half a table": (bytes(100), Error.BAD_JOB),
    "no block": (table(FLAT), Error.BAD_JOB),
    "a length of 16": (table([1, 16]) + b"\0", Error.BAD_JOB),
    "a foreign mark": (table(FLAT) + mark(Mark.VERBATIM) + b"a", Error.BAD_JOB),
    "a byte too many": (table(FLAT) + bytes(BUFFER_BYTES - TABLE_BYTES + 1), Error.BAD_JOB),
    "over-subscribed, encoder": (table([1, 1, 1]) + bytes(500), Error.BAD_TABLE),
    "over-subscribed, decoder": (DECODE + table([1, 1, 1]) + bytes(500), Error.BAD_TABLE),
    "no code": (table([1, 1]) + b"\2" + bytes(500), Error.NO_CODE),
    "no symbol": (DECODE + table([1]) + b"\2" + bytes(500), Error.NO_SYMBOL),
    "ends inside a code": (DECODE + table([3] * 8) + b"a", Error.TRUNCATED),
}


@pytest.mark.parametrize(("items", "error"), FAULTS.values(), ids=FAULTS)
def test_the_next_job_works_after_a_fault(link, items, error):
    reply = link.call(Job.BENCH, items)
    assert reply.error == error
    assert len(reply.data) == (0 if error == Error.BAD_JOB else REPORT.size // 8)
    for core in CORES:
        assert time_core(link, core, b"abracadabra").coded_bits == 23


@pytest.mark.parametrize(
    ("content", "lengths", "message"),
    [
        (b"", None, "empty"),
        (b"\0", [1, 16], "up to 15 bits"),
        (b"\0", [9] * 257, "byte codes"),
        (b"\2", [1, 1], "no code"),
    ],
)
def test_the_client_names_what_it_cannot_send(link, content, lengths, message):
    with pytest.raises(DataError, match=message):
        time_core(link, "encoder", content, lengths)
