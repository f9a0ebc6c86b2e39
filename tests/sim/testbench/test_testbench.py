"""Each export passes its own testbench, and fails it once it has been spoilt."""

import random
import re
import subprocess

import pytest

from icehuff.boards.export.cores import CORES
from icehuff.boards.export.fixed import Table
from icehuff.boards.export.module import Export
from icehuff.host import CodeTable
from icehuff.host.tables import hpack
from icehuff.sim.testbench.vectors import VECTORS
from icehuff.sim.testbench.writer import bench_for, is_unedited
from tests.boards.verilog_tools import compile_bench, verilator
from tests.host.samples import text

SMALL = Table("small", CodeTable({"a": 1, "b": 2, "c": 3, "z": 4}).lengths)
TEXT = Table("text", CodeTable.from_data(text(3000), 15).lengths)
LONE = Table("lone", [1])
HPACK = Table("hpack", hpack.LENGTHS, "msb")
_given = CodeTable.from_codes({"a": "1", "b": "011", "c": "00", "\n": "010" * 7})
GIVEN = Table("given", _given.lengths, "lsb", tuple(_given.codes.items()), explicit=True)

OPTIONS = [
    ("encoder", {"table": GIVEN}),
    ("walking-decoder", {"table": GIVEN, "lookup_bits": 3}),
    (
        "walking-decoder",
        {"symbols": 300, "entries": 32, "lookup_bits": 5, "ans": True, "bit_order": "msb"},
    ),
    ("encoder", {"symbols": 2, "max_length": 1, "max_extra": 16, "join_extra": True}),
    ("encoder", {"symbols": 50, "max_length": 32, "explicit": True}),
    ("encoder", {"symbols": 512, "lanes": 2, "named": True, "preload": True, "tables": 3}),
    ("encoder", {"table": HPACK, "lanes": 4, "max_extra": 3}),
    ("decoder", {"table": HPACK}),
    ("decoder", {"table": SMALL, "max_extra": 9, "run_below": 99}),
    ("decoder", {"symbols": 20, "named": True, "preload": True, "bit_order": "msb"}),
    ("decoder", {"symbols": 300, "tables": 3, "lookup_bits": 4}),
    ("wide-decoder", {"table": LONE}),
    ("gzip", {"block_size": 256, "level": 2, "flush": True}),
]


def named(value):
    if isinstance(value, dict):
        return ",".join(f"{key}={getattr(one, 'name', one)}" for key, one in value.items())
    return None


def write(folder, export, verilog=None):
    (folder / "core.v").write_text(verilog or export.verilog)
    (folder / "bench.v").write_text(bench_for(export))


def verdict(command, folder):
    """The line with PASS or FAIL, which the exit status must bear out."""
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    found = re.findall("(?:PASS|FAIL).*", done.stdout + done.stderr)
    assert found and {line[:4] for line in found} == {"FAIL" if done.returncode else "PASS"}, done
    return found[0]


def in_icarus(folder, export, verilog=None):
    write(folder, export, verilog)
    return verdict(compile_bench("icarus-2005", folder, "bench.v", "core.v"), folder)


def spoilt(export, old, new):
    verilog, count = re.subn(old, new, export.verilog, count=1)
    assert count
    return verilog


def check(folder, core, options):
    export = Export(core, **options)
    assert in_icarus(folder, export) == f"PASS: {export.name}"
    assert "%Warning" not in verilator(folder, "--lint-only", "-Wall", "core.v")
    assert "%Warning" not in verilator(
        folder, "--lint-only", "-Wall", "--timing", "bench.v", "core.v"
    )
    wrong = spoilt(export, "assign m_axis_tdata = ", r"\g<0>1 ^ ")
    assert re.match(r"FAIL: output \d+ is byte", in_icarus(folder, export, wrong))


@pytest.fixture(scope="module")
def small():
    return Export("encoder", table=SMALL)


def test_every_core_has_vectors():
    assert set(VECTORS) == set(CORES), "give the core its vectors in sim/testbench/vectors.py"


def test_a_core_that_is_right_passes(small, tmp_path):
    assert in_icarus(tmp_path, small) == "PASS: icehuff_encoder"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("assign m_axis_tdata = ", r"\g<0>16'h0100 ^ ", "output 1 is byte"),
        ("assign m_axis_tdata = ", r"\g<0>16'hx ^ ", "output 0 is byte xx"),
        ("assign m_axis_tkeep = ", r"\g<0>2'b10 | ", "is byte 00, not last"),
        ("assign m_axis_tlast = ", r"\g<0>0 & ", "not last"),
        ("assign m_axis_tuser = ", r"\g<0>1 ^ ", "has tuser"),
        (
            r"\.error_cause\(error_cause\)((?s:.*?))endmodule",
            r".error_cause()\1assign error_cause = error; endmodule",
            "has error_cause 1, not 2",
        ),
        (
            r"\.error\(error\)((?s:.*?))endmodule",
            r".error()\1assign error = 0; endmodule",
            "error is 0",
        ),
        (r"\(s_axis_tvalid\)", "(1'b0)", "time-out"),
        # Only stalls and the second reset show these.
        (r"\(m_axis_tready\)", "(1'b1)", "changed before tready"),
        (r"\(s_axis_tvalid\)", "(s_axis_tvalid | |s_axis_tkeep & ~s_axis_tlast)", "output"),
        (" loaded <= ", r"\g<0>loaded | ", "output 0 is last"),
    ],
    ids=range(11),
)
def test_each_kind_of_fault_is_found_and_named(small, old, new, message, tmp_path):
    assert re.match(f"FAIL.*{message}", in_icarus(tmp_path, small, spoilt(small, old, new)))


def test_an_edit_shows_but_windows_line_ends_do_not(small):
    bench = bench_for(small).encode()
    assert is_unedited(bench) and is_unedited(bench.replace(b"\n", b"\r\n"))
    assert not is_unedited(bench.replace(b"20000", b"30000"))
    assert not is_unedited(bench.replace(b"\n", b" (mine)\n", 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("core", "options"), [*((core, {}) for core in CORES), *OPTIONS], ids=named
)
def test_every_core_passes_lints_and_fails_when_wrong(core, options, tmp_path):
    check(tmp_path, core, options)


@pytest.mark.parametrize(
    ("core", "options"),
    [
        pytest.param("encoder", {"table": SMALL}, marks=pytest.mark.slow),
        *(pytest.param(core, {}, marks=pytest.mark.exhaustive) for core in CORES),
    ],
    ids=named,
)
def test_verilator_gives_both_verdicts(core, options, tmp_path):
    export = Export(core, **options)
    fault = r'\g<0>($test$plusargs("fault") ? 1 : 0) ^ '
    write(tmp_path, export, spoilt(export, "assign m_axis_tdata = ", fault))
    command = compile_bench("verilator", tmp_path, "bench.v", "core.v")
    assert verdict(command, tmp_path).startswith("PASS")
    assert verdict([*command, "+fault"], tmp_path).startswith("FAIL: output 0 is byte")


def drawn(rng, core):
    """Options for ``core``, from the ends and the middle of each range."""
    pick = lambda *values: rng.choice(values)  # noqa: E731
    options = {"bit_order": pick("lsb", "msb")}
    if core == "walking-decoder":
        options |= {"lookup_bits": (bits := pick(1, 4, 12)), "ans": pick(False, True)}
        if rng.random() < 0.4:
            return options | {"table": GIVEN}
        return options | {"symbols": pick(2, 256, 4096), "entries": 2 ** pick(bits, bits + 1, 14)}
    if core in ("encoder", "decoder", "wide-decoder") and rng.random() < 0.4:
        options["table"] = pick(SMALL, TEXT, LONE, TEXT if core == "wide-decoder" else HPACK)
    elif core == "wide-decoder":
        options |= {"symbols": pick(2, 19, 256, 288), "max_length": pick(1, 7, 15)}
    else:
        options |= {"symbols": pick(2, 3, 256, 257, 4096), "max_length": pick(2, 9, 17, 32)}
        options |= {"tables": pick(1, 1, 2, 16), "named": pick(False, True)}
        options["preload"] = pick(False, True)
    extra = pick(0, 0, 1, 16)
    match core:
        case "encoder":
            options |= {"lanes": pick(1, 1, 2, 8), "max_extra": extra}
            return options | {"join_extra": bool(extra) and options["lanes"] == 1}
        case "decoder":
            if extra or options.get("tables", 1) > 1:
                options |= {"max_extra": extra, "preload": False, "run_below": pick(0, 98, 4096)}
            return options | {"lookup_bits": pick(1, 6, 12), "stride": pick(1, 3, 12)}
        case "wide-decoder":
            return options | {"bits": pick(8, 16)}
        case "code-builder":
            symbols = options["symbols"]
            shortest = (symbols - 1).bit_length()
            return {"symbols": symbols, "max_length": pick(shortest, 32), "count_bits": pick(1, 32)}
        case "gzip":
            sizes = {"block_size": pick(64, 512, 16384), "level": pick(None, 1, 9)}
            return sizes | {"flush": pick(False, True)}
    return {"effort": pick(1, 4, 9), "compact": pick(False, True), "flush": pick(False, True)}


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    "core",
    ["encoder", "decoder", "walking-decoder", "wide-decoder", "code-builder", "gzip", "matcher"],
)
def test_so_it_is_with_any_options(core, seed, tmp_path):
    check(tmp_path, core, drawn(random.Random(seed), core))
