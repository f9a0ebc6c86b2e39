"""The exported Verilog, driven through its AXI4-Stream ports and judged by the reference."""

import gzip
import json
import random
import re
import zlib
from collections import Counter
from importlib import metadata
from pathlib import Path

import pytest
from click.testing import CliRunner

from icehuff import hdl
from icehuff.boards.export.axi import AxiCore
from icehuff.boards.export.cores import CORES, defaults
from icehuff.boards.export.module import export, module_name
from icehuff.boards.toolchain import flow
from icehuff.boards.toolchain.measure import netlist
from icehuff.hdl.errors import Error
from icehuff.hdl.logic import KEPT
from icehuff.host import CodeTable
from icehuff.host.cli import cli
from icehuff.host.cli.export import command
from icehuff.sim import reference
from tests.boards.export.bench import output_of, play, ports
from tests.boards.export.packets import beats, gathered, scattered, symbols16, table
from tests.boards.verilog_tools import compile_bench, run, verilator
from tests.host.samples import flipped, text

MESSAGE = text(203)
PIECES = [MESSAGE, *(MESSAGE[n : n + n % 12] for n in range(24))]
LENGTHS = [*CodeTable.from_data(MESSAGE, 15).lengths]
COUNTS = [30, 20, 15, 10, 9, 8, 7, 1]
EXTRAS = [(random.Random(n).getrandbits(n % 6), n % 6) for n in range(len(MESSAGE))]

EXPORTS = {
    "narrow": ("encoder", {"max_extra": 5, "tables": 2}),
    "wide": ("encoder", {"symbols": 256, "lanes": 4, "bit_order": "msb"}),
    "ahead": ("encoder", {"symbols": 256, "lanes": 8, "preload": True}),
    "icehuff_decoder": ("decoder", {}),
    "primed": ("decoder", {"preload": True, "stride": 2}),
    "icehuff_wide_decoder": ("wide-decoder", {"symbols": 256}),
    "eight": ("encoder", {"symbols": 256, "lanes": 8, "preload": True}),
    "sixteen": ("wide-decoder", {"symbols": 256, "bits": 16}),
    "preloading": ("decoder", {"symbols": 256, "preload": True}),
    "icehuff_code_builder": ("code-builder", {"symbols": 8}),
    "icehuff_gzip": ("gzip", {"block_size": 64}),
    "icehuff_gunzip": ("gunzip", {}),
    "icehuff_matcher": ("matcher", {"flush": True}),
}
# A core that has no script here yet is still held to what every export promises.
UNSCRIPTED = {core for core in CORES if all(core != named for named, _ in EXPORTS.values())}


@pytest.fixture(scope="module")
def verilog():
    every = EXPORTS | {module_name(core): (core, {}) for core in UNSCRIPTED}
    return {name: export(core, name, **options) for name, (core, options) in every.items()}


def flushed(rng):
    """A packet of the message twice, with a flush on a null beat between the two."""
    first = [beat | {"last": 0} for beat in scattered(rng, MESSAGE)]
    return [*first, {"user": 1}, *scattered(rng, MESSAGE)]


def scripts():
    """For each module, its input beats in order, as (port, beat)."""
    rng = random.Random(1)

    def coded(message, size):
        content, bits, _ = reference.encode(LENGTHS, message)
        return scattered(rng, content, size, unused=-bits % 8)

    def joined(packets):
        return [beat for packet in packets for beat in packet]

    preloaded = joined(coded(piece, 2) for piece in PIECES)
    preloaded[0]["user"] = 1 << 8  # next_table
    packed = gzip.compress(MESSAGE, mtime=0)
    with_extras = [
        beat | {"user": 1 | value << 8 | count << 16}
        for beat, (value, count) in zip(beats(symbols16(MESSAGE), 2), EXTRAS, strict=True)
    ]
    data = {
        "narrow": with_extras
        + [beat | {"user": 1} for beat in scattered(rng, symbols16(MESSAGE), 2, 2)],
        "wide": joined(scattered(rng, piece, 4) for piece in [b"\xff", *PIECES]),
        "ahead": beats(b"a", 8) + beats(b"", 8, user=1) + scattered(rng, MESSAGE, 8),
        "icehuff_decoder": joined(coded(piece, 2) for piece in PIECES),
        "primed": beats(b"a", 2) + beats(b"", 2, user=0) + coded(MESSAGE, 2),
        "icehuff_wide_decoder": joined(coded(piece, 1) for piece in PIECES),
        "eight": [{"user": 1}, *joined(scattered(rng, piece, 8) for piece in PIECES)],
        "sixteen": joined(coded(piece, 2) for piece in PIECES),
        "preloading": preloaded,
        "icehuff_code_builder": beats(symbols16(COUNTS), 2),
        "icehuff_gzip": scattered(rng, b"") + scattered(rng, MESSAGE),
        "icehuff_matcher": flushed(rng),
        "icehuff_gunzip": beats(flipped(packed, len(packed) - 6)) + scattered(rng, packed),
    }
    data["primed"][1]["user"] = 1 << 8
    tables = {name: table(LENGTHS) for name, (core, _) in EXPORTS.items() if "coder" in core}
    tables["ahead"] = table(LENGTHS)
    tables["narrow"] = table(LENGTHS, user=1)
    return {
        name: [("s_axis_table", beat) for beat in tables.get(name, [])]
        + [("s_axis", beat) for beat in data[name]]
        for name in EXPORTS
    }


@pytest.fixture(
    scope="module", params=["icarus-2012", pytest.param("verilator", marks=pytest.mark.slow)]
)
def printed(request, verilog, tmp_path_factory):
    """What one simulation of all the exports, side by side in one design, prints."""
    return play(request.param, tmp_path_factory.mktemp("export"), verilog, scripts())


def packets(printed, name):
    return gathered(output_of(printed, name))


def endings(printed, name):
    """Each packet of an encoder: its bytes, its unused bits and its cause of error."""
    found = packets(printed, name)
    assert all(last["error"] == bool(last["error_cause"]) for _, last in found)
    return [(content, last["user"], Error(last["error_cause"])) for content, last in found]


def encoded(message, **options):
    content, bits, _ = reference.encode(LENGTHS, message, **options)
    return content, -bits % 8, Error.NONE


def test_the_encoder_takes_its_table_and_extra_bits_from_tuser(printed):
    assert endings(printed, "narrow") == [encoded(MESSAGE, extras=EXTRAS), encoded(MESSAGE)]


def test_the_four_lane_encoder_follows_tkeep_and_reports_an_error(printed):
    good = [encoded(piece, bit_order="msb") for piece in PIECES]
    assert endings(printed, "wide") == [(b"", 0, Error.NO_CODE), *good]


def test_the_eight_lane_encoder_takes_next_table_from_tuser(printed):
    too_early = (b"", 0, Error.BAD_TABLE)
    assert endings(printed, "ahead") == [too_early, encoded(b""), encoded(MESSAGE)]


def test_the_eight_lane_encoder_follows_tkeep_and_takes_next_table_from_a_null_beat(printed):
    assert endings(printed, "eight") == [encoded(piece) for piece in PIECES]


@pytest.mark.parametrize(
    ("name", "widen"),
    [
        ("icehuff_decoder", symbols16),
        ("icehuff_wide_decoder", bytes),
        ("sixteen", bytes),
        ("preloading", bytes),
    ],
)
def test_the_decoders_follow_tkeep_and_stop_at_the_last_used_bit(printed, name, widen):
    seen = [(content, last["error"]) for content, last in packets(printed, name)]
    assert seen == [(widen(piece), 0) for piece in PIECES]


def test_the_decoder_takes_next_table_from_tuser(printed):
    seen = [(content, Error(last["error_cause"])) for content, last in packets(printed, "primed")]
    assert seen == [(b"", Error.BAD_TABLE), (b"", Error.NONE), (symbols16(MESSAGE), Error.NONE)]


def test_the_wires_that_a_core_keeps_are_marked(verilog):
    declared = re.findall(rf"(?m)^.*\bwire .*{KEPT}.*", verilog["icehuff_decoder"])
    assert len(declared) > 10
    assert all(line.startswith("  (* keep *) wire") for line in declared)


def test_the_code_builder_gives_optimal_lengths(printed):
    [(lengths, last)] = packets(printed, "icehuff_code_builder")
    assert CodeTable(list(lengths)).cost(COUNTS) == last["cost"] == 274


def test_gzip_writes_what_python_reads(printed):
    members = [content for content, _ in packets(printed, "icehuff_gzip")]
    assert [gzip.decompress(member) for member in members] == [b"", MESSAGE]


def test_the_matchers_tokens_spell_its_input_and_mark_the_flush(printed):
    content, flushes = bytearray(), []
    for beat in output_of(printed, "icehuff_matcher"):
        back, is_match = beat["user"] & 0x7FFF, beat["user"] >> 16 & 1
        if beat["keep"] and is_match:
            for _ in range(beat["data"] + 3):
                content.append(content[-1 - back])
        elif beat["keep"]:
            content.append(beat["data"])
        flushes += [len(content)] * (beat["user"] >> 24)
    assert (content, flushes) == (2 * MESSAGE, [len(MESSAGE)])


@pytest.mark.slow
def test_gzip_with_matches_flushes_on_a_null_beat(tmp_path):
    source = {"live": export("gzip", "live", block_size=1024, level=1, flush=True)}
    script = [("s_axis", beat) for beat in flushed(random.Random(2))]
    [(member, _)] = packets(play("icarus-2012", tmp_path, source, {"live": script}), "live")
    assert gzip.decompress(member) == 2 * MESSAGE
    so_far = member[: member.index(b"\0\0\xff\xff") + 4]
    assert zlib.decompressobj(31).decompress(so_far) == MESSAGE


def test_gunzip_holds_its_error_until_the_next_stream_comes_out(printed):
    (_, bad), (content, good) = packets(printed, "icehuff_gunzip")
    assert (bad["error"], Error(bad["error_cause"])) == (1, Error.CRC)
    assert (content, good["error"], good["error_cause"]) == (MESSAGE, 0, 0)
    assert printed.count("failed icehuff_gunzip") > 20


@pytest.mark.parametrize("name", ["icehuff_gzip", "icehuff_gunzip"])
def test_the_fixed_port_names(verilog, name):
    stream = {"tdata": 8, "tkeep": 1, "tlast": 1, "tvalid": 1, "tready": 1}
    both = {f"{side}_axis_{port}": width for side in "sm" for port, width in stream.items()}
    assert ports(verilog[name], name) == {"clk": 1, "rst": 1, "error": 1, "error_cause": 5, **both}


def test_every_core_is_portable_and_keeps_to_its_own_module_names(verilog, tmp_path):
    for name, source in verilog.items():
        assert not re.search(r"SB_|\.py\b|site-packages", source)
        assert str(Path(__file__).resolve().parents[3]) not in source
        modules = re.findall(r"(?m)^module \\?([^ (]+)", source)
        assert {module.split(".")[0] for module in modules} == {name}
        (tmp_path / "core.v").write_text(source)
        assert "%Warning" not in verilator(tmp_path, "--lint-only", "-Wall", "core.v")


def test_the_cores_are_the_public_components():
    assert {"code-builder": hdl.CodeBuilder, "gzip": hdl.Gzip}.items() <= CORES.items()
    assert not {"action", "error"} & set(CORES)


def test_no_loop_is_too_long_for_quartus_or_left_for_it_to_see(verilog):
    for source in verilog.values():
        loops = re.findall(r"for \(\w+ = 0; \w+ <=? (\d+); \w+ = \w+ \+ (\d+)\)", source)
        assert len(loops) == source.count("for (") > 0
        assert max(int(end) // int(step) for end, step in loops) < 5000
        hidden = r"(?s)// synthesis translate_off.*?// synthesis translate_on"
        assert "for (" not in re.sub(hidden, "", source)


def test_a_simulator_starts_with_every_word_of_a_large_ram_clear(verilog, tmp_path):
    ram = re.search(r"(?s)reg \[15:0\] words \[16383:0\];.*?`endif", verilog["icehuff_gunzip"])[0]
    count = "for (at = 0; at < 16384; at = at + 1) clear = clear + (words[at] === 0);"
    show = f'integer at, clear = 0; initial begin #1 {count} $display("%0d", clear); end'
    (tmp_path / "ram.v").write_text(f"module ram; {ram}\n{show} endmodule")
    assert run(compile_bench("icarus-2005", tmp_path, "ram.v"), tmp_path) == "16384\n"


@pytest.mark.slow
@pytest.mark.parametrize("core", ["decoder", "gunzip"])
def test_yosys_infers_the_same_memories_from_the_verilog(core, tmp_path):
    def cells(path):
        top = json.loads(path.read_text())["modules"]["top"]
        return Counter(cell["type"] for cell in top["cells"].values())

    (tmp_path / "top.v").write_text(export(core, "top"))
    script = "read_verilog top.v; synth_ice40 -spram -top top -json top.json"
    flow.run("yosys", ["-q", "-p", script], tmp_path)
    exported = cells(tmp_path / "top.json")
    direct = cells(netlist(AxiCore(CORES[core]()), "up5k"))
    for memory in ("SB_RAM40_4K", "SB_SPRAM256KA"):
        assert exported[memory] == direct[memory]
    assert exported["SB_LUT4"] < 1.15 * direct["SB_LUT4"]


def invoke(*arguments):
    return CliRunner().invoke(cli, ["export", *arguments])


def test_the_command_passes_options_and_replaces_only_its_own_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small = ["code-builder", "--symbols", "4"]
    assert invoke(*small).exit_code == 0
    assert invoke(*small, "--count-bits", "20").exit_code == 0
    written = Path("icehuff_code_builder.v").read_text()
    assert ports(written, "icehuff_code_builder")["s_axis_tdata"] == 24

    Path("mine.v").write_text("module mine; endmodule")
    assert invoke(*small, "-o", "mine.v").exit_code == 1
    assert Path("mine.v").read_text() == "module mine; endmodule"
    assert invoke(*small, "-o", "mine.v", "--name", "mine", "-f").exit_code == 0
    assert "s_axis_tdata" in ports(Path("mine.v").read_text(), "mine")


def test_the_first_lines_give_the_version_and_a_command_that_writes_the_same_file(verilog):
    first, second, *_ = verilog["wide"].splitlines()
    assert metadata.version("icehuff") in first
    assert second.split()[:3] == ["//", "icehuff", "export"]
    assert invoke(*second.split()[3:], "-o", "-").stdout == verilog["wide"]


def test_every_parameter_of_a_core_has_an_option():
    options = {option.name for option in command.params}
    assert {parameter for core in CORES for parameter in defaults(core)} <= options


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gunzip", "--lanes", "2"], "gunzip has no --lanes"),
        (["encoder", "--lanes", "3"], "lanes must be one of 1, 2, 4"),
        (["wide-decoder", "--max-length", "16"], "max_length must be"),
        (["gzip", "--name", "my core"], "letters, digits and _"),
        (["code-builder", "--name", "table"], "keyword of Verilog"),
        (["lzw"], "'lzw' is not one of"),
    ],
)
def test_bad_options_are_usage_errors(arguments, message, tmp_path):
    result = invoke(*arguments, "-o", str(tmp_path / "core.v"))
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(tmp_path.iterdir())
