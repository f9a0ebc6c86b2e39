"""Records against the reference, and against the cores' documented timing."""

import random
from functools import cache
from itertools import pairwise

import pytest
from amaranth import Value
from amaranth.hdl import Fragment

from icehuff.boards.toolchain.verilog import to_rtlil
from icehuff.hdl import Decoder, Encoder, Matcher, WideDecoder
from icehuff.hdl.jpeg.scan_decoder import ScanDecoder
from icehuff.host.bench import runner
from icehuff.host.bench.cores import find_core
from icehuff.host.bench.workloads import Workload
from icehuff.host.tables import hpack
from icehuff.host.trace import inputs
from icehuff.host.trace.probes import probed
from icehuff.host.trace.record import trace
from icehuff.sim import Simulator, reference
from icehuff.sim.driver.probes import Part, ProbeError
from icehuff.sim.simulators.hostile import HostileMemories
from tests.host.samples import text

slow, exhaustive = pytest.mark.slow, pytest.mark.exhaustive
DATA, LENGTHS = inputs.sample(Decoder(), None)


@cache
def simulator(design, engine=None, **parameters):
    return Simulator(probed(design(**parameters)), engine)


def case(design, marks=(), **parameters):
    name = " ".join([design.__name__, *(f"{key}={value}" for key, value in parameters.items())])
    return pytest.param(design, parameters, marks=marks, id=name)


CODERS = [
    case(Encoder),
    case(Encoder, lanes=4),
    case(Decoder),
    case(WideDecoder),
    case(Encoder, slow, lanes=8, symbols=256),
    case(Encoder, slow, preload=True),
    case(Decoder, slow, stride=1),
    case(Decoder, slow, preload=True),
    case(Decoder, slow, tables=2, max_extra=3, run_below=100, bit_order="msb"),
    case(WideDecoder, slow, bits=16, symbols=256),
    case(Encoder, exhaustive, max_extra=8, join_extra=True, named=True, tables=2),
    case(Encoder, exhaustive, lanes=2, explicit=True, max_extra=16, bit_order="msb"),
    case(Decoder, exhaustive, lookup_bits=3, stride=2, named=True),
    case(WideDecoder, exhaustive, bit_order="msb"),
]


def beats_at(record, stage):
    """The beats that the stage holds, as (first cycle, beat)."""
    [row] = [found for found in record["stages"] if found["name"] == stage]
    beats = {beat["number"]: beat for beat in record["beats"][row["kind"]]}
    changes = enumerate(pairwise([None, *row["beats"]]))
    return [(cycle, beats[now]) for cycle, (was, now) in changes if now not in (was, None)]


def check_accounts(record, symbols):
    lanes = record["lanes"]
    assert sum(record["work"]) == symbols
    assert record["cycles"] == -(-symbols // lanes) + sum(record["lost_cycles"].values())
    assert [cause is None for cause in record["cause"]] == [n == lanes for n in record["work"]]


@pytest.mark.parametrize(("design", "parameters"), CODERS)
@pytest.mark.parametrize("stall", [0, 0.7])
def test_every_code_is_followed_from_input_to_output(design, parameters, stall):
    record = trace(simulator(design, **parameters), DATA, LENGTHS, stall=stall, cycles=5000)
    words, bits = reference.Code(LENGTHS).words, "".join(map(str, record["stream"]["values"]))
    assert [(code["symbol"], bits[code["start"] : code["end"]]) for code in record["codes"]] == [
        (symbol, words[symbol]) for symbol in DATA
    ]
    check_accounts(record, len(DATA))
    assert stall or not {"input_stall", "output_stall"} & set(record["lost_cycles"])

    # But for a few side stages, each sees the whole stream in order, and after the one before.
    earlier = [-1] * len(bits)
    for stage in record["stages"]:
        if stage["name"] not in ("spare", "search", "fetch", "pause"):
            seen = [
                (position, cycle)
                for cycle, beat in beats_at(record, stage["name"])
                for position in range(beat["start"], beat["end"])
            ]
            positions, cycles = zip(*seen, strict=True)
            assert positions == tuple(range(len(bits))), stage["name"]
            assert all(map(int.__lt__, earlier, cycles)), stage["name"]
            earlier = cycles


@pytest.mark.parametrize("design", [Encoder, Decoder, WideDecoder])
@pytest.mark.parametrize("port", ["i", "o"])
def test_a_stall_is_blamed_on_its_own_port(design, port):
    sim = simulator(design)
    fed = inputs.feed(sim.design.core, text(3000), None, None, 10_000)
    tally = sim.run(fed.script, stall={port: 0.9})["tally"]
    blamed, other = ("input_stall", "output_stall")[:: 1 if port == "i" else -1]
    assert tally[blamed][-1] > 3000 and tally[other][-1] == 0


def test_the_decoder_loses_a_cycle_on_each_long_code():
    record = trace(simulator(Decoder), DATA, LENGTHS, cycles=1000)
    long = [code["start"] for code in record["codes"] if LENGTHS[code["symbol"]] > 10]
    looked_up = dict(beats_at(record, "lookup"))
    lost = [cycle for cycle, cause in enumerate(record["cause"]) if cause == "long_code"]
    assert long and [looked_up[cycle]["start"] for cycle in lost] == long
    assert [cycle - 1 for cycle, _ in beats_at(record, "search")] == lost


@slow
def test_the_encoder_sends_a_long_code_as_two_pieces():
    sim = simulator(Encoder, symbols=256, max_length=30, bit_order="msb")
    record = trace(sim, b"a\x16b", hpack.LENGTHS, cycles=100)
    pieces = [beat["end"] - beat["start"] for _, beat in beats_at(record, "merge")]
    assert (pieces, record["lost_cycles"]["long_code"]) == ([5, 16, 14, 6, 0], 1)


def test_the_wide_decoder_shows_a_length_at_every_offset_and_picks_the_true_ones():
    record = trace(simulator(WideDecoder), DATA, LENGTHS, cycles=1000)
    bits = "".join(map(str, record["stream"]["values"])) + "0" * 15
    words = reference.Code(LENGTHS).symbols
    guessed = [length for word in record["beats"]["word"] for length in word["lengths"]]
    picked = [bit for word in record["beats"]["word"] for bit in word["picked"]]
    assert guessed == [
        next(len(word) for word in words if bits.startswith(word, at))
        for at in range(len(bits) - 15)
    ]
    assert [at for at, bit in enumerate(picked) if bit] == [c["start"] for c in record["codes"]]
    assert {"narrow_input", "narrow_output"} < set(record["causes"])


@pytest.mark.parametrize(
    ("design", "parameters"),
    [
        case(Matcher, engine="amaranth"),
        case(Matcher, slow, effort=6),
        case(Matcher, exhaustive, effort=9, compact=True, flush=True),
    ],
)
def test_the_matchers_tokens_are_the_references(design, parameters):
    data = b"abracadabra, abracadabra" if "engine" in parameters else text(700)
    record = trace(simulator(design, **parameters), data, stall=0.3, cycles=20_000)
    tokens = [
        code["symbol"]
        if "symbol" in code
        else reference.Match(code["end"] - code["start"], code["distance"])
        for code in record["codes"]
    ]
    compact = parameters.get("compact", False)
    assert tokens == reference.match(data, parameters.get("effort", 6), compact=compact)
    assert bytes(record["stream"]["values"]) == data
    check_accounts(record, len(data))
    assert [beat["start"] for _, beat in beats_at(record, "link")] == list(range(len(data)))
    searched = {beat["start"] for _, beat in beats_at(record, "fetch")}
    assert searched >= {code["start"] for code in record["codes"]}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("encoder", {}),
        *(pytest.param(name, {}, marks=slow) for name in ("decoder", "wide-decoder")),
        *(pytest.param(name, {"preload": True}, marks=slow) for name in ("encoder", "decoder")),
    ],
)
def test_the_benchmark_counts_the_cycles_that_the_trace_marks(name, options):
    data, core = text(768), find_core(name, **options)
    record = trace(runner.simulator(core), data, block_size=256, cycles=10_000)
    counted = runner.run_trial(core, Workload("text", data), 256).trial.lost_cycles
    # The benchmark loads all 256 entries of a table, and the trace only up to the last code.
    assert 0 < record["lost_cycles"].pop("table") <= counted.pop("table")
    assert record["lost_cycles"] == pytest.approx(counted, abs=1)
    assert bytes(code["symbol"] for code in record["codes"]) == data


@pytest.mark.parametrize("design", [Encoder, Decoder, WideDecoder])
def test_a_window_is_a_slice_of_the_whole_run(design):
    data = random.Random(0).randbytes(3000)
    whole = trace(simulator(design), data, stall=0.2, cycles=10_000)
    part = trace(simulator(design), data, stall=0.2, start=300, cycles=50)
    assert (part["total_cycles"], whole["total_cycles"]) == (None, whole["cycles"])
    assert part["cause"] == whole["cause"][300:350]
    assert [s["beats"] for s in part["stages"]] == [s["beats"][300:350] for s in whole["stages"]]
    assert part["codes"] and all(code in whole["codes"] for code in part["codes"])
    assert all(b in whole["beats"][kind] for kind, beats in part["beats"].items() for b in beats)


@slow
@pytest.mark.parametrize("design", [Encoder, Decoder, WideDecoder])
def test_both_simulators_give_the_same_record(design):
    options = {"stall": 0.3, "cycles": 60}
    compiled = trace(simulator(design), DATA, LENGTHS, **options)
    assert trace(simulator(design, "amaranth"), DATA, LENGTHS, **options) == compiled


@pytest.mark.parametrize(
    "design",
    [
        Encoder,
        *(pytest.param(design, marks=slow) for design in (Decoder, WideDecoder)),
        pytest.param(Matcher, marks=exhaustive),
    ],
)
def test_probes_add_no_logic_to_a_core(design):
    """Neither the fragment that the probes read, nor what the same core is synthesized from."""

    def netlist(core, fragment):
        ports = [Value.cast(port) for _, _, port in core.signature.flatten(core)]
        return to_rtlil(fragment, ports=ports)

    plain, traced = design(), probed(design())
    untouched = netlist(plain, Fragment.get(plain, HostileMemories()))
    assert netlist(traced.core, traced.inside._fragment) == untouched
    assert to_rtlil(traced.core) == to_rtlil(design())


@slow
def test_probes_change_no_transfer():
    fed = inputs.feed(core := Decoder(), DATA, LENGTHS, None, 1000)
    stall = {"i": 0.5, "o": 0.5}
    plain, traced = (s.run(fed.script, stall=stall) for s in (Simulator(core), simulator(Decoder)))
    assert all(plain[port].cycles.tolist() == traced[port].cycles.tolist() for port in stall)


@pytest.mark.parametrize(
    ("design", "parameters"),
    [
        case(Encoder, preload=True, lanes=2, max_length=20),
        case(Encoder, join_extra=True, max_extra=4),
        case(Decoder, preload=True),
        case(Decoder, tables=2),
        case(Matcher, compact=True),
        case(ScanDecoder),
    ],
)
def test_every_probed_signal_is_still_there(design, parameters):
    assert "pipeline" in probed(design(**parameters)).causes


def test_a_missing_signal_is_named():
    with pytest.raises(ProbeError, match=r"Encoder\.packer has no signal named gone"):
        _ = simulator(Encoder).design.inside.packer.gone


def test_a_stage_that_the_probes_miss_is_noticed(monkeypatch):
    sim, signals = simulator(Encoder), Part.signals
    monkeypatch.setattr(Part, "signals", lambda part, name: signals(part, name)[1:])
    with pytest.raises(ProbeError, match="not those that fill the words"):
        trace(sim, DATA, LENGTHS, cycles=100)
