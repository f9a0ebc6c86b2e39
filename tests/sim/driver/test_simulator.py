import functools
import logging
import os
import random
import subprocess
import sys

import numpy as np
import pytest

from icehuff.boards.errors import ToolError
from icehuff.sim.driver.beats import pack
from icehuff.sim.driver.simulator import Hang, Simulator, StreamRuleError, simulate
from icehuff.sim.simulators import choice, verilate
from tests.sim.designs import Mixed

needs_verilator = pytest.mark.skipif(not verilate.find_tools(), reason="no Verilator or compiler")
ONLY_O = {"o": 1}


@functools.cache
def simulator(engine):
    return Simulator(Mixed(), engine)


@pytest.fixture(params=["amaranth", pytest.param("verilator", marks=needs_verilator)])
def sim(request):
    return simulator(request.param)


def words(count, seed=0):
    rng = random.Random(seed)
    return [
        {"word": [rng.getrandbits(30) for _ in range(3)], "last": int(n == count - 1)}
        for n in range(count)
    ]


def read_words(sim, accesses, seed=0):
    accesses = [*accesses[:-1], accesses[-1] | {"last": 1}]
    return sim.run([("access", accesses)], lasts={"word": 1}, seed=seed)["word"]["value"].tolist()


def test_wide_payloads_arrive_with_their_cycles(sim):
    run = sim.run([("i", words(5))], lasts=ONLY_O, watch=["taken"])
    assert run["o"].beats() == words(5)
    assert run["i"].cycles.tolist() == [1, 2, 3, 4, 5]  # the buffer is not ready in cycle 0
    assert run["o"].cycles.tolist() == [2, 3, 4, 5, 6]
    assert run.cycles == 7
    assert run["taken"].payloads[:8].tolist() == [0, 0, 1, 2, 3, 4, 5, 5]


def test_steps_take_turns_and_a_mapping_runs_at_once(sim):
    reads = [{}, {}, {"last": 1}]
    run = sim.run([("i", words(3)), ("access", reads), {"i": words(3), "access": reads}], lasts=2)
    assert run["i"].cycles.tolist() == [1, 2, 3, 7, 8, 9]
    assert run["access"].cycles.tolist() == [4, 5, 6, 7, 8, 9]
    assert [len(stream) for stream in run["o"].streams()] == [3, 3]


def test_a_number_rests_until_the_design_is_quiet(sim):
    run = sim.run([10, ("i", words(30)), 20, ("i", words(1))], lasts={"o": 2})
    assert run["i"].cycles[0] == 10
    assert run["i"].cycles[-1] - run["o"].cycles[-2] == 21


def test_a_port_alongside_starts_at_once_and_need_not_drain(sim):
    run = sim.run([("access", [{"last": 1}])], lasts={"word": 1}, alongside={"i": words(9)},
                  pins={"fault": 1})  # fmt: skip
    assert run["i"].offered.tolist() == [0, 2]


def test_beats_after_the_last_are_kept(sim):
    run = sim.run([("i", words(1) + words(3)[:2])], lasts=ONLY_O)
    assert [len(stream) for stream in run["o"].streams()] == [1, 2]


def test_stalls_follow_the_seed_and_fall_on_the_port_named(sim):
    def run(seed, stall):
        return sim.run([("i", words(200))], lasts=ONLY_O, stall=stall, seed=seed)

    slow_sink, slow_source = run(1, {"o": 0.5}), run(1, {"i": 0.5})
    assert slow_sink["o"].beats() == slow_source["o"].beats() == words(200)
    assert (slow_sink["o"].cycles - slow_sink["o"].offered).sum() > 50
    assert (slow_source["o"].cycles == slow_source["o"].offered).all()
    assert slow_source.cycles > 250
    assert np.array_equal(run(1, {"o": 0.5})["o"].cycles, slow_sink["o"].cycles)
    assert not np.array_equal(run(2, {"o": 0.5})["o"].cycles, slow_sink["o"].cycles)


@needs_verilator
@pytest.mark.parametrize("seed", range(4))
def test_the_engines_agree_on_every_cycle_stall_and_garbage_bit(seed):
    rng = np.random.default_rng(seed)
    access = pack(
        simulator("amaranth").design.access,
        write=rng.random(150) < 0.1,
        write_at=rng.integers(0, 16, 150),
        value=rng.integers(0, 1 << 16, 150),
        read_at=rng.integers(0, 16, 150),
        last=np.arange(150) == 149,
    )
    script = [("i", words(40)), {"access": access, "i": words(90, seed)}]
    options = {"lasts": {"o": 2, "word": 1}, "stall": 0.4, "seed": seed, "watch": ["taken"]}
    one, other = (simulator(name).run(script, **options) for name in ("amaranth", "verilator"))
    for name, transfers in one.ports.items():
        for column in ("payloads", "offered", "cycles"):
            assert np.array_equal(getattr(transfers, column), getattr(other[name], column))


def test_a_stuck_design_raises_with_what_moved(sim):
    with pytest.raises(Hang, match="nothing has moved since cycle 3") as caught:
        sim.run([("i", words(5))], lasts=ONLY_O, pins={"fault": 1}, patience=100)
    assert len(caught.value.run["i"]) == 2


def test_endless_output_meets_the_cycle_limit(sim):
    with pytest.raises(Hang, match="not finished after 300 cycles"):
        sim.run([("i", words(5))], lasts=ONLY_O, pins={"fault": 4}, max_cycles=300)


@pytest.mark.parametrize("fault", [2, 3])
def test_an_unsteady_output_breaks_the_rules(sim, fault):
    with pytest.raises(StreamRuleError, match="'o' withdrew or changed"):
        sim.run([("i", words(50))], lasts=ONLY_O, pins={"fault": fault}, stall={"o": 0.5})


def test_unwritten_ram_holds_seeded_garbage(sim):
    reads = [{"read_at": address} for address in range(16)]
    garbage = read_words(sim, reads, seed=1)
    assert len(set(garbage)) == 16
    assert read_words(sim, reads, seed=1) == garbage != read_words(sim, reads, seed=2)


def test_a_read_during_a_write_is_neither_word(sim):
    _, elsewhere, during, after = read_words(
        sim,
        [
            {"write": 1, "write_at": 3, "value": 111},
            {"write": 1, "write_at": 4, "value": 999, "read_at": 3},
            {"write": 1, "write_at": 3, "value": 222, "read_at": 3},
            {"read_at": 3},
        ],
    )
    assert (elsewhere, after) == (111, 222)
    assert during not in (111, 222)


def test_the_waveform_shows_inner_signals(sim, tmp_path):
    sim.run([("i", words(3))], lasts=ONLY_O, vcd=tmp_path / "run.vcd")
    header, changes = (tmp_path / "run.vcd").read_text().split("$enddefinitions")
    assert " write_slot " in header
    assert f"{words(3)[1]['word'][0]:b}" in changes


@pytest.mark.parametrize(
    ("script", "options", "cause"),
    [
        ([("o", [0])], {}, "no input stream named 'o'"),
        ([("i", [0])], {"stall": {"x": 0.1}}, "no stream named 'x'"),
        ([("i", [0])], {"stall": 1}, "stall must be"),
        ([("i", [0])], {"alongside": {"i": [0]}}, "both in the script"),
        ([("i", [0])], {"pins": {"taken": 1}}, "no plain input named 'taken'"),
        ([("i", [0])], {"watch": ["nothing"]}, "no plain port named 'nothing'"),
        ([("access", [{"read_at": 16}])], {}, "does not fit read_at"),
        ([("access", [1 << 40])], {}, "does not fit"),
    ],
)
def test_mistakes_are_named(script, options, cause):
    with pytest.raises(ValueError, match=cause):
        simulator("amaranth").run(script, **options)


def test_with_no_compiler_amaranth_takes_over_with_a_notice(monkeypatch, caplog):
    monkeypatch.setenv("CXX", "no-such-compiler")
    monkeypatch.delenv("ICEHUFF_ENGINE", raising=False)
    monkeypatch.setattr(choice, "find_tools", verilate.find_tools.__wrapped__)
    choice._announce_fallback.cache_clear()
    with caplog.at_level(logging.WARNING):
        assert simulate(Mixed(), [("i", words(2))], lasts=ONLY_O)["o"].beats() == words(2)
    assert "Amaranth's simulator" in caplog.text
    with pytest.raises(ToolError, match="needs Verilator and a C"):
        choice.choose_tools("verilator")


@needs_verilator
@pytest.mark.slow
def test_two_first_runs_at_once_share_one_compilation(tmp_path):
    program = (
        "from icehuff.hdl.streams import Skid; from icehuff.sim.driver.simulator import simulate;"
        "print(simulate(Skid(8), [('i', [4, 5])], lasts=0, engine='verilator')['o'].payloads)"
    )
    environment = os.environ | {"ICEHUFF_CACHE": str(tmp_path / "a cache")}
    runs = [
        subprocess.Popen([sys.executable, "-c", program], env=environment, stdout=subprocess.PIPE)
        for _ in range(2)
    ]
    assert [run.communicate()[0] for run in runs] == [b"[4 5]\n"] * 2
    assert len([path for path in tmp_path.glob("*/model/*") if path.is_dir()]) == 1
