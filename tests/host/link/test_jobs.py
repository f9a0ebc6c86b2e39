"""Jobs over a clean link."""

import dataclasses
import random

import pytest

from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import ESCAPE, SYNC, Job, Mark, escape, mark, unescape
from icehuff.host.errors import BoardError
from icehuff.host.link import Counters
from tests.loopback import COPIES, ECHO, EXPAND, FAIL, HANG, connect, device

KINDS = ["large", "small"]


def test_the_board_describes_itself():
    info = connect().info
    assert info == device().info
    assert (info.board, info.image, info.build_id) == ("icebreaker", "loopback", "1d00a71e")
    assert (info.clock_hz, info.slots, info.slot_bytes) == (30_000_000, 32, 512)
    assert info.jobs == {Job.INFO, Job.COUNTERS, ECHO, EXPAND}


@pytest.mark.parametrize("kind", KINDS)
def test_every_byte_and_every_engine_mark_passes(kind):
    items = escape(bytes(range(256))) + b"".join(map(mark, range(Mark.ENGINE, 256)))
    link = connect(kind)
    assert link.call(ECHO, items) == (items, Error.NONE)
    assert link.retries == 0


@pytest.mark.parametrize("kind", KINDS)
def test_pairs_and_false_frame_ends_at_every_place_in_a_frame(kind):
    link = connect(kind)
    awkward = bytes([ESCAPE, Mark.FRAME_END, SYNC, ESCAPE, ESCAPE, 0, Mark.DONE])
    for lead in range(link.info.slot_bytes - 20, link.info.slot_bytes + 4):
        data = bytes([Mark.FRAME_END]) * lead + awkward
        assert link.call(ECHO, escape(data)).data == data
    for byte in (ESCAPE, Mark.FRAME_END):  # long enough for each header byte to equal ESCAPE
        data = bytes([byte]) * 70 * link.info.slot_bytes
        assert link.call(ECHO, escape(data)).data == data
    assert link.retries == 0


def test_a_batch_takes_one_round_trip():
    link = connect(host_delay=0.016)
    strings = [random.Random(n).randbytes(n % 9) for n in range(1000)]
    started = link.transport.now()
    replies = list(link.batch((ECHO, escape(string)) for string in strings))
    assert [reply.data for reply in replies] == strings
    assert link.counters().symbols == sum(map(len, strings))
    assert link.transport.now() - started < 2 * 0.016


def test_a_batch_reads_its_requests_lazily():
    link = connect()
    requests = iter([(ECHO, b"x" * 100)] * 10_000)
    assert next(link.batch(requests)).data == b"x" * 100
    assert len(list(requests)) > 9000


@pytest.mark.parametrize("kind", KINDS)
def test_a_reply_that_outgrows_its_request_comes_in_bounded_pieces(kind):
    link = connect(kind)
    buffer = link.info.slots * link.info.slot_bytes
    data = random.Random(1).randbytes(buffer // 4)
    pieces = list(link.start(EXPAND).stream([escape(data)]))
    assert b"".join(map(unescape, pieces)) == bytes(b for b in data for _ in range(COPIES))
    assert max(map(len, pieces)) <= buffer
    assert link.retries == 0


def test_pump_keeps_the_unsent_request_small():
    link = connect()
    job = link.start(ECHO)
    returned = 0
    for n in range(1, 31):
        job.write(b"x" * 10_000)
        returned += sum(map(len, job.pump()))
        assert n * 10_000 - returned < 2 * 16384 + 1024
    assert returned + sum(map(len, job.finish())) == 300_000


@pytest.mark.parametrize("kind", KINDS)
def test_settle_delivers_everything_while_the_request_stays_open(kind):
    job = connect(kind).start(ECHO)
    for piece in (b"a", b"", b"bc" * 700, b"", b"d"):
        job.write(piece)
        assert b"".join(job.settle()) == piece
    assert not job.done
    assert list(job.finish()) == []


def test_an_idle_source_does_not_wear_out_the_link():
    job = connect().start(ECHO)
    assert b"".join(job.stream([b"a", *[b""] * 100, b"b"])) == b"ab"


def test_a_reply_may_end_before_its_request():
    link = connect()
    chunks = iter([b"good" + mark(FAIL), *[b"x" * 1000] * 1000])
    job = link.start(ECHO)
    assert b"".join(job.stream(chunks)) == b"good"
    assert job.error is Error.BAD_TABLE
    assert len(list(chunks)) > 900
    assert link.call(ECHO, b"next") == (b"next", Error.NONE)


def test_a_new_job_cancels_an_open_one():
    link = connect()
    first = link.start(ECHO)
    first.write(escape(bytes([ESCAPE])) * 20_000)
    next(first.pump())
    assert link.call(ECHO, b"second").data == b"second"
    assert link.counters().symbols < 20_000
    with pytest.raises(ValueError, match="abandoned"):
        first.write(b"more")


def test_a_missing_engine_names_the_flash_command():
    with pytest.raises(BoardError, match="`icehuff flash --board icebreaker --image jpeg`"):
        connect().call(Job.JPEG_DECODE)
    with pytest.raises(BoardError, match=r"has the loopback image.*--image codec`"):
        connect().start(Job.INFLATE)


@pytest.mark.parametrize(
    ("board", "job", "remedy"),
    [
        ("icestick", Job.INFLATE, "the iCEstick has no room for it"),
        ("icestick", Job.DECODE_EXPLICIT, "the iCEstick has no room for it"),
        ("icestick", Job.JPEG_PROGRESSIVE, "the iCEstick has no room for it"),
        ("hx8k", Job.JPEG_DECODE, "has no room for it"),
        ("hx8k", Job.DECODE_EXPLICIT, "flash --board hx8k --image explicit"),
        ("homemade", Job.JPEG_DECODE, "flash --board homemade --image jpeg"),
    ],
)
def test_a_board_is_not_sent_to_flash_an_image_that_it_cannot_hold(board, job, remedy):
    link = connect()
    link.info = dataclasses.replace(link.info, board=board)
    with pytest.raises(BoardError, match=remedy):
        link.start(job)


def test_the_board_itself_refuses_an_unknown_job():
    link = connect()
    link.info = dataclasses.replace(link.info, jobs=frozenset(Job))
    requests = [(Job.INFLATE, b"data" + mark(Mark.TABLE)), (ECHO, b"next")]
    assert list(link.batch(requests)) == [(b"", Error.BAD_JOB), (b"next", Error.NONE)]


def test_counters_add_up_over_jobs():
    link = connect()
    assert link.counters() == Counters(0, 0, 0)
    link.call(ECHO, b"x" * 300)
    first = link.counters()
    assert first.symbols == 300
    assert 4 * 300 <= first.cycles <= 4 * 300 + 20
    assert link.counters() == first

    link.call(EXPAND, b"x" * 1100)  # the count passes 2**16
    cycles, symbols, stalls = (b - a for a, b in zip(first, link.counters(), strict=True))
    assert symbols == 1100 * COPIES
    assert 0 <= cycles - symbols - stalls < 4 * 1100  # the rest is waiting for input
    assert connect("small").counters() is None


def test_a_stuck_engine_ends_in_an_error_and_the_next_job_works(monkeypatch):
    monkeypatch.setattr("icehuff.host.link.pipe.STUCK_SECONDS", 0.01)
    link = connect()
    with pytest.raises(BoardError, match="its engine has stopped"):
        link.call(ECHO, mark(HANG))
    assert link.call(ECHO, b"again").data == b"again"


def test_an_interrupt_cannot_mix_two_replies(monkeypatch):
    link = connect()
    job = link.start(ECHO)
    job.write(b"x" * 5000)

    def interrupt(items):
        if items:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(link, "_route", interrupt)
        list(job.finish())
    assert link.call(ECHO, b"next").data == b"next"
    with pytest.raises(BoardError):
        list(job.finish())
