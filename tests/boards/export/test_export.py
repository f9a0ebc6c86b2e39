"""The exported Verilog, driven through its AXI4-Stream ports and judged by the reference."""

import gzip
import json
import pkgutil
import random
import re
from collections import Counter
from pathlib import Path

import pytest
from click.testing import CliRunner

from icehuff.boards.export.module import CORES, export
from icehuff.boards.toolchain import flow
from icehuff.boards.toolchain.measure import netlist
from icehuff.hdl.errors import Error
from icehuff.host import CodeTable
from icehuff.host.cli import cli
from icehuff.sim import reference
from tests.boards.verilog_tools import compile_bench, run, verilator
from tests.host.samples import flipped, text

MESSAGE = text(203)
LENGTHS = [*CodeTable.from_data(MESSAGE, 15).lengths]
COUNTS = [30, 20, 15, 10, 9, 8, 7, 1]
EXTRAS = [(random.Random(n).getrandbits(n % 6), n % 6) for n in range(len(MESSAGE))]

EXPORTS = {
    "narrow": ("encoder", {"max_extra": 5, "tables": 2}),
    "wide": ("encoder", {"symbols": 256, "lanes": 4, "bit_order": "msb"}),
    "icehuff_decoder": ("decoder", {}),
    "icehuff_wide_decoder": ("wide-decoder", {"symbols": 256}),
    "icehuff_code_builder": ("code-builder", {"symbols": 8}),
    "icehuff_gzip": ("gzip", {"block_size": 64}),
    "icehuff_gunzip": ("gunzip", {}),
}


@pytest.fixture(scope="module")
def verilog():
    return {name: export(core, name, **options) for name, (core, options) in EXPORTS.items()}


def ports(verilog, name):
    """The width of each port of the module ``name``."""
    body = re.search(rf"(?ms)^module {name}\(.*?^endmodule", verilog)[0]
    found = re.findall(r"(?m)^  (?:in|out)put (?:\[(\d+):0\] )?(\w+);", body)
    return {port: int(high or 0) + 1 for high, port in found}


def beats(content, size=1, **at_end):
    """``content`` as a packet of ``size``-byte beats."""
    pieces = [content[start : start + size] for start in range(0, len(content), size)] or [b""]
    packet = [
        {"tdata": int.from_bytes(piece, "little"), "tkeep": (1 << len(piece)) - 1}
        for piece in pieces
    ]
    packet[-1] |= {"tlast": 1, **at_end}
    return packet


def symbols16(content):
    return b"".join(symbol.to_bytes(2, "little") for symbol in content)


def stimuli():
    """For each module, its input beats in order, as (port, beat)."""
    coded, bits, _ = reference.encode(LENGTHS, MESSAGE)
    packed = gzip.compress(MESSAGE, mtime=0)
    table = [("s_axis_table", beat) for beat in beats(bytes(LENGTHS))]
    with_extras = [
        beat | {"tuser": 1 | value << 8 | count << 16}
        for beat, (value, count) in zip(beats(symbols16(MESSAGE), 2), EXTRAS, strict=True)
    ]
    data = {
        "narrow": with_extras,
        "wide": beats(MESSAGE, 4) + beats(b"\xff", 4) + beats(b"", 4),
        "icehuff_decoder": beats(coded, 2, tuser=-bits % 8) + beats(b"", 2),
        "icehuff_wide_decoder": beats(coded, 1, tuser=-bits % 8),
        "icehuff_code_builder": beats(symbols16(COUNTS), 2),
        "icehuff_gzip": beats(b"") + beats(MESSAGE),
        "icehuff_gunzip": beats(flipped(packed, len(packed) - 6)) + beats(packed),
    }
    tables = dict.fromkeys(["wide", "icehuff_decoder", "icehuff_wide_decoder"], table)
    tables["narrow"] = [(port, beat | {"tuser": 1}) for port, beat in table]
    return {
        name: tables.get(name, []) + [("s_axis", beat) for beat in data[name]] for name in EXPORTS
    }


def bench_for(name, widths, inputs):
    """A block that plays ``inputs`` into one module, stalls its output, and prints each beat."""
    lines = [f"wire [{width - 1}:0] {name}_{port};" for port, width in widths.items()]
    lines.append(f"{name} {name}_dut({', '.join(f'.{port}({name}_{port})' for port in widths)});")
    lines.append(f"integer {name}_at = 0;")
    lines.append(f"assign {name}_clk = clk, {name}_rst = rst, {name}_m_axis_tready = willing;")
    taken = []
    for port in (port for port in widths if port.startswith("s_axis")):
        prefix, field = port.rsplit("_", 1)
        if field == "tready":
            taken.append(f"{name}_{prefix}_tvalid && {name}_{port}")
            continue
        values = [(beat | {"tvalid": 1}).get(field, 0) * (to == prefix) for to, beat in inputs]
        width = widths[port]
        rom = sum(value << width * index for index, value in enumerate(values))
        lines.append(f"wire [{width * (len(values) + 1) - 1}:0] {name}_{port}_rom = ")
        lines.append(f"  {width * (len(values) + 1)}'h{rom:x};")
        lines.append(f"assign {name}_{port} = rst ? 0 : {name}_{port}_rom[{name}_at * {width} +: ")
        lines.append(f"  {width}];")
    lines.append(f"always @(posedge clk) if ({' || '.join(taken)}) {name}_at <= {name}_at + 1;")

    shown = [port for port in widths if re.match("m_axis_t[^vr]|error|cost", port)]
    layout = " ".join(f"{port.removeprefix('m_axis_')}=%h" for port in shown)
    lines.append(f"always @(posedge clk) if (!rst && willing && {name}_m_axis_tvalid)")
    lines.append(f'  $display("beat {name} {layout}", {", ".join(f"{name}_{p}" for p in shown)});')
    return lines


BENCH = """
module bench;
  reg clk = 0, rst = 1;
  integer cycle = 0, failed_for = 0;
  wire willing = cycle % 7 != 0 && cycle % 3 != 1;
  always #1 clk = ~clk;
  {blocks}
  always @(posedge clk) begin
    cycle <= cycle + 1;
    rst <= 0;
    if (!rst && icehuff_gunzip_error) failed_for <= failed_for + 1;
    if (cycle == 16000) begin
      $display("failed_for %0d", failed_for);
      $finish;
    end
  end
endmodule
"""


@pytest.fixture(
    scope="module", params=["icarus-2012", pytest.param("verilator", marks=pytest.mark.slow)]
)
def printed(request, verilog, tmp_path_factory):
    """What one simulation of all the exports, side by side in one design, prints."""
    folder = tmp_path_factory.mktemp("export")
    blocks = []
    for name, inputs in stimuli().items():
        (folder / f"{name}.v").write_text(verilog[name])
        blocks += bench_for(name, ports(verilog[name], name), inputs)
    (folder / "bench.v").write_text(BENCH.format(blocks="\n  ".join(blocks)))
    sources = ["bench.v", *(f"{name}.v" for name in EXPORTS)]
    return run(compile_bench(request.param, folder, *sources), folder)


def packets(printed, name):
    """Each output packet of a module: its kept bytes, and its last beat."""
    found, content = [], b""
    for line in re.findall(rf"(?m)^beat {name} (.*)", printed):
        beat = {key: int(value, 16) for key, value in re.findall(r"(\w+)=(\w+)", line)}
        content += beat["tdata"].to_bytes(8, "little")[: beat.get("tkeep", 1).bit_count()]
        if beat["tlast"]:
            found.append((content, beat))
            content = b""
        else:
            assert not beat.get("error")
    return found


def test_the_encoder_takes_its_table_and_extra_bits_from_tuser(printed):
    coded, bits, _ = reference.encode(LENGTHS, MESSAGE, extras=EXTRAS)
    [(content, last)] = packets(printed, "narrow")
    assert (content, last["tuser"], last["error"]) == (coded, -bits % 8, 0)


def test_the_four_lane_encoder_follows_tkeep_and_reports_an_error(printed):
    coded, bits, _ = reference.encode(LENGTHS, MESSAGE, bit_order="msb")
    seen = [
        (content, last["tuser"], last["error"], Error(last["error_cause"]))
        for content, last in packets(printed, "wide")
    ]
    assert seen == [
        (coded, -bits % 8, 0, Error.NONE),
        (b"", 0, 1, Error.NO_CODE),
        (b"", 0, 0, Error.NONE),
    ]


def test_the_decoders_stop_at_the_last_used_bit(printed):
    assert reference.encode(LENGTHS, MESSAGE)[1] % 8
    narrow, wide = packets(printed, "icehuff_decoder"), packets(printed, "icehuff_wide_decoder")
    assert [content for content, _ in narrow + wide] == [symbols16(MESSAGE), b"", MESSAGE]
    assert not any(last["error"] for _, last in narrow + wide)


def test_the_code_builder_gives_optimal_lengths(printed):
    [(lengths, last)] = packets(printed, "icehuff_code_builder")
    assert CodeTable(list(lengths)).cost(COUNTS) == last["cost"] == 274


def test_gzip_writes_what_python_reads(printed):
    members = [content for content, _ in packets(printed, "icehuff_gzip")]
    assert [gzip.decompress(member) for member in members] == [b"", MESSAGE]


def test_gunzip_holds_its_error_until_the_next_stream_comes_out(printed):
    (_, bad), (content, good) = packets(printed, "icehuff_gunzip")
    assert (bad["error"], Error(bad["error_cause"])) == (1, Error.CRC)
    assert (content, good["error"], good["error_cause"]) == (MESSAGE, 0, 0)
    assert int(re.search(r"failed_for (\d+)", printed)[1]) > 20


@pytest.mark.parametrize("name", ["icehuff_gzip", "icehuff_gunzip"])
def test_the_fixed_port_names(verilog, name):
    stream = {"tdata": 8, "tkeep": 1, "tlast": 1, "tvalid": 1, "tready": 1}
    both = {f"{side}_axis_{port}": width for side in "sm" for port, width in stream.items()}
    assert ports(verilog[name], name) == {"clk": 1, "rst": 1, "error": 1, "error_cause": 5, **both}


def test_every_core_is_portable_and_keeps_to_its_own_module_names(verilog, tmp_path):
    assert {core for core, _ in EXPORTS.values()} == set(CORES)
    for name, source in verilog.items():
        assert not re.search(r"SB_|\.py\b|site-packages", source)
        assert str(Path(__file__).resolve().parents[3]) not in source
        modules = re.findall(r"(?m)^module \\?([^ (]+)", source)
        assert {module.split(".")[0] for module in modules} == {name}
        (tmp_path / "core.v").write_text(source)
        assert "%Warning" not in verilator(tmp_path, "--lint-only", "core.v")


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
    direct = cells(netlist(pkgutil.resolve_name(CORES[core])(), "up5k"))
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


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gunzip", "--lanes", "2"], "gunzip has no --lanes"),
        (["encoder", "--lanes", "3"], "lanes must be one of 1, 2, 4"),
        (["wide-decoder", "--max-length", "16"], "max_length must be"),
        (["gzip", "--name", "my core"], "letters, digits and _"),
        (["lzw"], "'lzw' is not one of"),
    ],
)
def test_bad_options_are_usage_errors(arguments, message, tmp_path):
    result = invoke(*arguments, "-o", str(tmp_path / "core.v"))
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(tmp_path.iterdir())
