"""The virtual board's wire and clock, around designs that only echo."""

import functools
import random

import pytest

from icehuff.hdl.streams import Skid
from icehuff.sim.board.rig import design_rig
from icehuff.sim.board.virtual import VirtualBoard
from icehuff.sim.board.wire import KINDS, Damage, Wire
from tests.sim.designs import Loopback

CLOCK = 30_000_000
BAUD = 3_000_000
DATA = random.Random(0).randbytes(6000)


@functools.cache
def rig(uart, engine=None):
    if uart:
        return design_rig(Loopback(), CLOCK, BAUD, engine=engine)
    return design_rig(Skid(8), CLOCK, engine=engine)


def drain(board):
    """What arrives before the line goes silent, and when the last of it does."""
    received, when = b"", 0.0
    while piece := board.read(board.latency):
        received, when = received + piece, board.now()
    return received, when


def echo(wire, data=DATA, uart=False):
    board = VirtualBoard(rig(uart), wire=wire)
    board.queue(data)
    return board, *drain(board)


@pytest.mark.parametrize("error", [0, 0.02, -0.02])
def test_through_the_pins_a_byte_takes_ten_bits_of_the_hosts_clock(error):
    _, received, when = echo(Wire(baud_error=error), uart=True)
    assert received == DATA
    assert when == pytest.approx(10 * len(DATA) / BAUD / (1 + error), rel=0.003)


def test_the_host_can_change_its_rate():
    board = VirtualBoard(rig(True))
    board.baud = 115_200
    board.write(DATA[:100])
    board.sleep(0.005)
    assert board.read(0) == DATA[:57]


def test_both_engines_keep_the_same_time():
    def run(engine):
        board = VirtualBoard(rig(True, engine), wire=Wire(baud_error=0.02, noise=2))
        board.write(DATA[:9])
        return [(board.read(1e-4), board.now()) for _ in range(3)]

    slow = run("amaranth")
    assert slow == run(None)
    assert b"".join(piece for piece, _ in slow).endswith(DATA[:9])


def test_a_late_host_sees_everything_that_much_later():
    _, _, prompt = echo(Wire())
    _, received, late = echo(Wire(host_delay=0.016))
    assert received == DATA
    assert late - prompt == pytest.approx(0.016, abs=1e-6)


def test_an_idle_board_waits_out_an_hour_and_still_answers():
    board = VirtualBoard(rig(False))
    assert board.read(3600) == b""
    assert board.now() == pytest.approx(3600)
    assert board.idle
    board.write(b"x")
    assert not board.idle
    assert board.read(1) == b"x"


def test_a_host_that_stops_reading_keeps_only_its_buffer():
    board, received, when = echo(Wire(pause_after=0))
    assert received == DATA[:4096]
    assert board.overflowed == len(DATA) - 4096
    assert when >= 1


@pytest.mark.parametrize("send_buffer", [256, 1500])
def test_a_write_waits_for_the_line_and_replies_overflow_meanwhile(send_buffer):
    board = VirtualBoard(rig(True), wire=Wire(send_buffer=send_buffer))
    board.write(DATA)
    waited_for = len(DATA) - send_buffer
    assert board.now() == pytest.approx(10 * waited_for / BAUD, rel=0.001)
    assert board.overflowed == pytest.approx(waited_for - 4096, abs=2)
    assert drain(board)[0] == DATA[:4096] + DATA[4096 + board.overflowed :]


def test_behind_the_uart_a_write_does_not_wait():
    board = VirtualBoard(rig(False))
    board.write(DATA)
    assert (board.now(), drain(board)[0]) == (0, DATA)


def test_noise_comes_first_in_both_directions():
    _, received, _ = echo(Wire(noise=50), b"frame")
    assert len(received) == 105
    assert received.endswith(b"frame")


def test_a_board_that_vanishes_raises():
    board = VirtualBoard(rig(False), wire=Wire(vanish_after=1))
    board.write(b"x")
    assert board.read(1) == b"x"
    for call in (lambda: board.read(1), lambda: board.write(b"x")):
        with pytest.raises(OSError, match="unplugged"):
            call()
    board.close()


def test_a_reset_loses_what_was_on_its_way():
    data = DATA * 5
    _, received, _ = echo(Wire(reset_after=1), data)
    assert 0 < len(data) - len(received) < 10


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
@pytest.mark.parametrize(("kind", "growth"), [("flip", 0), ("drop", -1), ("duplicate", 1)])
def test_each_kind_of_damage_in_each_direction(direction, kind, growth):
    board, received, _ = echo(Wire(seed=1, kinds=(kind,), **{direction: 0.02}))
    assert 80 < board.faults < 160
    assert len(received) == len(DATA) + growth * board.faults
    if kind == "flip":
        difference = int.from_bytes(received) ^ int.from_bytes(DATA)
        assert difference.bit_count() == board.faults


def test_damage_depends_on_the_seed_and_not_on_the_pieces():
    whole = Damage(0.01, KINDS, "1").apply(DATA)
    damage = Damage(0.01, KINDS, "1")
    assert b"".join(damage.apply(DATA[at : at + 7]) for at in range(0, len(DATA), 7)) == whole
    assert Damage(0.01, KINDS, "2").apply(DATA) != whole
    assert Damage(1, ("drop",), "1").apply(DATA) == b""


@pytest.mark.parametrize("flaw", [{"to_host": 2}, {"kinds": ("melt",)}, {"baud_error": 2}])
def test_impossible_flaws_are_refused(flaw):
    with pytest.raises(ValueError, match=next(iter(flaw))):
        Wire(**flaw)
