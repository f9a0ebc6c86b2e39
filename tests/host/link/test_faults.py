"""The link over a wire that misbehaves."""

import random

import pytest

from icehuff.boards.catalog import BAUD_RATES
from icehuff.hdl.link.protocol import Job, Mark, escape, mark
from icehuff.host.errors import BoardError
from icehuff.host.link import Link, pipe, session
from icehuff.host.link.frames import FLUSH, FrameFinder, host_frame
from icehuff.sim.board.wire import KINDS
from tests.loopback import ECHO, EXPAND, board, connect

DATA = random.Random(0).randbytes(100_000)


def echo(link, data=DATA):
    return link.call(ECHO, escape(data)).data


@pytest.mark.parametrize("damage", KINDS)
@pytest.mark.parametrize("direction", ["to_board", "to_host"])
def test_each_kind_of_damage_is_repaired_and_counted(direction, damage):
    link = connect(kinds=(damage,), **{direction: 1 / 10_000})
    assert echo(link) == DATA
    assert 0 < link.retries <= link.transport.faults


@pytest.mark.parametrize("seed", range(3))
def test_damage_through_the_uart_with_a_late_host(seed):
    link = connect("small", seed=seed, to_board=1 / 500, to_host=1 / 500, host_delay=0.0005)
    assert echo(link, DATA[:6000]) == DATA[:6000]
    assert link.retries > 5


def test_damage_is_repaired_when_a_burst_is_less_than_the_credit(monkeypatch):
    monkeypatch.setattr(pipe, "BURST_BYTES", 100)
    link = connect("small", to_board=1 / 500, to_host=1 / 500, send_buffer=16)
    assert echo(link, DATA[:6000]) == DATA[:6000]
    assert 5 < link.retries <= link.transport.faults


class Spoiler:
    """Damages one chosen byte of one direction."""

    def __init__(self, place, damage):
        self.place, self.damage, self.count = place, damage, 0

    def apply(self, data):
        place, self.place = self.place, self.place - len(data)
        if not 0 <= place < len(data):
            return data
        self.count += 1
        return data[:place] + self.damage(data[place]) + data[place + 1 :]


@pytest.mark.parametrize("direction", ["_to_board", "_to_host"])
@pytest.mark.parametrize(
    "damage", [lambda b: bytes([b ^ 0x40]), lambda b: b"", lambda b: bytes([b, b])], ids=KINDS
)
def test_a_fault_at_every_byte_of_a_session(direction, damage):
    for place in range(1000):
        virtual = board()
        setattr(virtual, direction, Spoiler(place, damage))
        with Link(virtual) as link:
            assert echo(link, b"\x1d\x1e payload") == b"\x1d\x1e payload"
            assert link.counters().symbols == 10
        if not virtual.faults:
            break
    assert 60 < place < 999


@pytest.mark.parametrize("chance", [1 / 100, 1 / 20, 1 / 3, 1])
@pytest.mark.parametrize("direction", ["to_board", "to_host"])
def test_at_any_rate_the_result_is_right_or_an_error(direction, chance):
    virtual = board(**{direction: chance})
    try:
        assert echo(Link(virtual), DATA[:3000]) == DATA[:3000]
    except BoardError as error:
        assert "too many errors" in str(error) or "no answer" in str(error)
    assert virtual.now() < 1


@pytest.mark.parametrize("error", [-0.02, 0.02])
@pytest.mark.parametrize("kind", ["small", "fast"])
def test_baud_mismatch(kind, error):
    link = connect(kind, baud_error=error)
    assert echo(link, DATA[:5000]) == DATA[:5000]
    assert link.retries == 0


@pytest.mark.parametrize("host_delay", [0.001, 0.016])
def test_a_clean_line_at_12_mbaud_is_full_and_needs_no_retry(host_delay):
    link = connect("fast", host_delay=host_delay)
    assert echo(link, DATA[:24_000]) == DATA[:24_000]
    assert (link.retries, link.transport.overflowed) == (0, 0)
    assert link.transport.now() < 24_000 / 1.1e6 + 3 * host_delay


@pytest.mark.parametrize("kind", ["large", "small", "fast"])
def test_noise_before_the_first_frame(kind):
    for seed in range(8):
        assert echo(connect(kind, seed=seed, noise=40 * seed + 1), b"hello") == b"hello"


def test_a_host_that_stops_reading_for_a_second():
    link = connect(pause_after=5000, pause=1.0, host_buffer=4096)
    assert link.call(EXPAND, b"x" * 2000).data == b"x" * 128_000
    assert link.transport.overflowed > 0
    assert link.retries == 1


@pytest.mark.parametrize("kind", ["large", "small"])
def test_the_next_host_works_wherever_the_last_was_killed(kind):
    virtual = board(kind)
    rng = random.Random(1)
    frame = host_frame(b"half a frame", sequence=1)
    for cut in range(len(frame)):
        link = Link(virtual)
        assert echo(link, b"%d" % cut) == b"%d" % cut
        job = link.start(EXPAND)
        job.write(escape(DATA[: rng.randrange(1, 400)]))
        next(job.settle())
        virtual.write(frame[:cut])
        virtual.sleep(rng.random() / 2000)


@pytest.mark.parametrize("cut", range(20))
def test_the_flush_ends_any_partial_frame(cut):
    virtual = board()
    virtual.write(host_frame(b"\x1d\x00" * 5)[:cut] + FLUSH + host_frame())
    virtual.sleep(0.0001)
    assert FrameFinder().feed(virtual.read(0))


def test_a_dead_hosts_unread_replies_are_not_taken_for_the_next_hosts():
    virtual = board()
    greeting = mark(Job.INFO) + b"0123456789ab" + mark(Mark.END)
    request = mark(ECHO) + b"stale" + mark(Mark.END)
    for frame in (host_frame(reset=1), host_frame(greeting), host_frame(request, sequence=1)):
        virtual.write(frame)
        virtual.sleep(0.0001)
    assert echo(Link(virtual), b"fresh") == b"fresh"


def test_frames_beyond_the_credit_cannot_overwrite_the_buffer():
    link = connect()
    virtual, slots = link.transport, link.info.slots
    # With nothing acknowledged the replies back up, and the engine stops taking input.
    bodies = [mark(EXPAND) + b"a" * 400] + [bytes([48 + n]) * 4 for n in range(slots + 5)]
    for n, body in enumerate(bodies, start=1):
        virtual.write(host_frame(body, sequence=n, received=1))
    virtual.sleep(0.005)
    virtual.read(0)
    reply = b""
    received = 1
    for turn in range(1, 16):
        virtual.write(host_frame(received=received % 64, resend=turn % 2))
        virtual.sleep(0.001)
        for frame in FrameFinder().feed(virtual.read(0)):
            assert frame.received == 1 + slots
            if frame.items and frame.sequence == received % 64:
                reply += frame.items
                received += 1
    kept = b"".join(bodies[:slots])[2:]
    assert reply == bytes(byte for byte in kept for _ in range(64))


@pytest.mark.parametrize(
    ("flaw", "message"), [("reset_after", "was reset"), ("vanish_after", "lost the connection")]
)
def test_a_board_that_resets_or_vanishes_is_noticed(flaw, message):
    for after in (100, 20_000, 99_000):
        with pytest.raises(BoardError, match=message):
            echo(connect(**{flaw: after}))


def test_a_board_that_falls_silent_is_noticed():
    link = connect()
    link.transport.write = lambda data: None
    with pytest.raises(BoardError, match="stopped answering"):
        echo(link)


def test_the_host_finds_the_baud_rate():
    virtual = board("small")
    link = Link(virtual, rates=[3_000_000, 115_200, 6_000_000, 1_000_000])
    assert virtual.baud == 6_000_000
    assert echo(link, b"found") == b"found"
    with pytest.raises(BoardError, match="no answer from virtual board at 2000000, 3000000 baud"):
        Link(board("small"), rates=[3_000_000, 2_000_000])


@pytest.mark.parametrize(("kind", "baud"), [("small", 6_000_000), ("fast", 12_000_000)])
def test_trying_every_rate_in_turn_leaves_a_board_unharmed(kind, baud):
    link = Link(board(kind), rates=BAUD_RATES)
    assert link.transport.baud == baud
    assert (echo(link, b"found"), link.retries) == (b"found", 0)


@pytest.mark.parametrize(("ours", "remedy"), [(0, "upgrade icehuff, or reload"), (2, ": reload")])
def test_wrong_protocol_version(monkeypatch, ours, remedy):
    monkeypatch.setattr(session, "VERSION", ours)
    with pytest.raises(BoardError, match=f"version 1, and this icehuff speaks {ours}") as caught:
        connect()
    assert remedy in str(caught.value)
