"""5,000 sessions with real images over faulty lines. Run with -s to see the totals."""

import functools
import random
from collections import Counter
from types import SimpleNamespace

import pytest

from icehuff.boards.images import configure
from icehuff.host.errors import BoardError
from icehuff.host.formats import containers
from icehuff.host.formats.format import Settings
from icehuff.host.link import Link, session
from icehuff.sim.board.rig import image_rig
from icehuff.sim.board.virtual import VirtualBoard
from icehuff.sim.board.wire import KINDS, Wire
from tests.host.samples import noise, pack, text, unpack

pytestmark = pytest.mark.exhaustive

RUNS = 100  # in each test, all with damaged bytes
# The board, the rate at its pins or None for the bytes behind them, the most data, and the tests.
LINES = [
    ("icebreaker", 12_000_000, 800, 10),
    ("hx8k", 12_000_000, 1500, 10),
    ("icestick", 12_000_000, 5000, 5),
    ("icebreaker", 3_000_000, 800, 5),
    ("icebreaker", None, 20_000, 20),
]
CONTENT = text(30_000) + noise(3000) + b"\x1d\x1e\xa7" * 300 + text(10_000, seed=1)


@functools.cache
def rig(board, baud):
    return image_rig(configure(board=board, baud=baud), uart=bool(baud), engine=None, trace=False)


def random_wire(rng, size, through_pins):
    """Mostly a few damaged bytes; one line in 20 is hopeless, and some have other flaws too."""
    hopeless = rng.random() < 0.05
    chance = rng.uniform(0.01, 0.3) if hopeless else min(rng.uniform(0.5, 6) / size, 0.005)
    to_board, to_host = rng.choice([(1, 1), (1, 1), (1, 0), (0, 1)])
    others = [
        {"noise": rng.randint(1, 40)},
        {"host_delay": rng.uniform(0, 0.001)},
        {"pause_after": rng.randrange(size), "pause": 0.001, "host_buffer": 64},
        {rng.choice(["reset_after", "vanish_after"]): rng.randrange(size)},
    ]
    return Wire(
        seed=rng.getrandbits(30),
        to_board=to_board * chance,
        to_host=to_host * chance,
        kinds=tuple(rng.sample(KINDS, rng.randint(1, len(KINDS)))),
        baud_error=rng.uniform(-0.02, 0.02) if through_pins else 0,
        **{name: value for flaw in others if rng.random() < 0.1 for name, value in flaw.items()},
    )


def must_finish(wire):
    interrupted = wire.reset_after is not None or wire.vanish_after is not None
    return not interrupted and max(wire.to_board, wire.to_host) <= 0.001


def comes_out_right(link, data, rng):
    if link.info.image == "encode" or rng.random() < 0.5:
        settings = Settings(level=rng.choice([0, None]))
        return unpack(b"".join(containers.compress(link, [data], settings=settings))) == data
    packed = pack(data, level=rng.choice([0, 1, 6]))
    return b"".join(containers.decompress(link, [packed])) == data


@pytest.fixture(scope="module")
def totals():
    by_line = {}
    yield by_line
    for line, counts in [*by_line.items(), ("in all", sum(by_line.values(), Counter()))]:
        names = ("runs", "faults", "right", "refused", "wrong")
        print(f"\n{line}:", ", ".join(f"{counts[name]:,} {name}" for name in names), end="")


@pytest.mark.parametrize(
    ("board", "baud", "most", "part"),
    [(*line, part) for *line, parts in LINES for part in range(parts)],
)
def test_the_result_is_right_or_refused(board, baud, most, part, totals, monkeypatch):
    rng = random.Random(f"{board} {baud} {part}")
    tokens = SimpleNamespace(token_hex=lambda size: rng.randbytes(size).hex())
    monkeypatch.setattr(session, "secrets", tokens)
    # Most of a noisy run is timeouts, and no engine works for long on so little data. So the
    # clock may jump ahead after a short silence.
    monkeypatch.setattr("icehuff.sim.board.virtual.IDLE", 2000)
    monkeypatch.setattr("icehuff.sim.board.virtual.SLICE", 2048)
    counts, wrong = Counter(), []
    while counts["runs"] < RUNS:
        size = round(100 * (most / 100) ** rng.random())
        data = CONTENT[rng.randrange(len(CONTENT) - size) :][:size]
        wire = random_wire(rng, size, through_pins=bool(baud))
        virtual = VirtualBoard(rig(board, baud), wire=wire)
        try:
            with Link(virtual) as link:
                outcome = "right" if comes_out_right(link, data, rng) else "wrong"
        except BoardError as error:
            assert not must_finish(wire), (wire, error)
            outcome = "refused"
        assert virtual.now() < 2, wire
        wrong += [wire] * (outcome == "wrong")
        if virtual.faults:
            counts.update({"runs": 1, "faults": virtual.faults, outcome: 1})
    totals.setdefault(f"{board}, {baud or 'no'} baud", Counter()).update(counts)
    assert wrong == []
    assert counts["right"] > 0.6 * RUNS
