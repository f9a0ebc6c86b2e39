"""Tables that load while the encoder codes, and the beats that put them into use."""

import random

import numpy as np
import pytest

from icehuff.hdl.errors import Error
from icehuff.sim.driver.beats import symbol_beats, table_beats
from icehuff.sim.driver.simulator import Hang
from tests.hdl.cases import complete_lengths, random_symbols
from tests.hdl.encoder.session import CORES, Session, random_session, simulator

REST = 2000  # cycles in which any table loads


@pytest.fixture(params=[name for name in CORES if "preload" in CORES[name]])
def sim(request):
    return simulator(request.param)


def table(sim, lengths):
    return "table", table_beats(sim.design.table, lengths)


def zero(sim, next_table=0):
    """A stream of symbol 0, so that the bits out tell the table by that symbol's length."""
    return "i", symbol_beats(sim.design.i, [0], next_table=next_table)


def outcomes(run):
    return [(out.bits, out.error) for out in run["o"].streams()]


@pytest.mark.parametrize("seed", range(9))
def test_random_streams_with_every_table_offered_early(sim, seed):
    session = Session(sim, early=True)
    random_session(session, random.Random(seed), streams=12, beats=300)
    starved, blocked = [0, 0.3, 0.8][seed % 3], [0, 0.5, 0.9][seed // 3]
    session.check(seed=seed, stall={"table": starved, "i": starved, "o": blocked})


def test_a_loaded_table_is_not_used_until_a_beat_asks(sim):
    script = [table(sim, [3]), REST, zero(sim), zero(sim, 1), table(sim, [5]), zero(sim), REST]
    script += [zero(sim), zero(sim, 1), zero(sim)]
    good = [(bits, Error.NONE) for bits in (3, 3, 3, 5, 5)]
    assert outcomes(sim.run(script, lasts=6)) == [(0, Error.BAD_TABLE), *good]


def test_a_bad_table_spoils_only_its_own_turn(sim):
    script = [table(sim, [3]), zero(sim, 1), table(sim, [1, 1, 1]), REST, zero(sim), zero(sim, 1)]
    script += [table(sim, [5]), REST, zero(sim), zero(sim, 1)]
    good, bad = (3, Error.NONE), (0, Error.BAD_TABLE)
    assert outcomes(sim.run(script, lasts=5)) == [good, good, bad, bad, (5, Error.NONE)]


def test_tables_queue_one_deep(sim):
    tables = np.concatenate([table(sim, [length])[1] for length in (2, 4, 6)])
    script = [REST, zero(sim, 1), REST, zero(sim, 1), zero(sim, 1)]
    run = sim.run(script, lasts=3, alongside={"table": tables})
    assert [bits for bits, _ in outcomes(run)] == [2, 4, 6]
    assert list(run["table"].cycles[1:]) == list(run["i"].cycles[:2] + 3)


def test_a_beat_waits_for_a_table_that_has_not_come(sim):
    with pytest.raises(Hang) as waited:
        sim.run([table(sim, [3]), zero(sim, 1), zero(sim, 1)], lasts=2, patience=REST)
    assert len(waited.value.run["i"]) == 1


def test_a_beat_that_is_discarded_still_takes_its_table(sim):
    session = Session(sim, early=True)
    session.load([1])
    session.beat([1])
    session.load([7])
    session.stream([0] * 9)
    session.stream([0])
    assert session.errors == [Error.NO_CODE, Error.NONE]
    session.check()


def test_full_tables_every_1024_beats_cost_no_cycle(sim):
    session, rng = Session(sim, early=True), random.Random(4)
    core = session.core
    for _ in range(4):
        lengths = complete_lengths(rng, core.symbols, core.symbols, 15)
        session.load(lengths)
        for _ in range(1024):
            session.beat(random_symbols(rng, lengths[:20], core.lanes))
    session.beat(last=True)
    assert set(np.diff(session.check()["i"].cycles)) == {1}
