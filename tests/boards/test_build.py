"""Real builds, through the command."""

import json
import re
from dataclasses import replace

import pytest
from click.testing import CliRunner

from icehuff.boards import bitstream
from icehuff.boards.catalog import BOARDS
from icehuff.boards.images import IMAGES, configure
from icehuff.boards.toolchain import flow
from icehuff.host.cli import cli

slow, exhaustive = pytest.mark.slow, pytest.mark.exhaustive


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def build(*arguments):
    return CliRunner().invoke(cli, ["build", *arguments])


@pytest.mark.parametrize(
    ("board", "image", "baud", "least_mhz"),
    [
        pytest.param("icebreaker", "codec", 3_000_000, 30, marks=slow),
        pytest.param("hx8k", "codec", 3_000_000, 60, marks=slow),
        pytest.param("icestick", "encode", 3_000_000, 24, marks=slow),
        pytest.param("icebreaker", "gzip", 3_000_000, 24, marks=slow),
        pytest.param("icebreaker", "gunzip", 3_000_000, 24, marks=slow),
        pytest.param("icebreaker", "jpeg", 3_000_000, 24, marks=exhaustive),
        pytest.param("icebreaker", "explicit", 3_000_000, 30, marks=exhaustive),
        pytest.param("hx8k", "explicit", 3_000_000, 60, marks=exhaustive),
        pytest.param("icebreaker", "mp3", 3_000_000, 24, marks=exhaustive),
        pytest.param("icebreaker", "bench", 3_000_000, 24, marks=exhaustive),
        pytest.param("icebreaker", "codec", 6_000_000, 30, marks=exhaustive),
        pytest.param("icebreaker", "codec", 12_000_000, 24, marks=exhaustive),
        pytest.param("hx8k", "codec", 12_000_000, 60, marks=exhaustive),
        pytest.param("icestick", "encode", 12_000_000, 60, marks=exhaustive),
        pytest.param("icesugar", "codec", 115_200, 30, marks=exhaustive),
    ],
)
def test_an_image_meets_timing(board, image, baud, least_mhz, tmp_path):
    result = build("--board", board, "--image", image, "--baud", str(baud), "--json")
    assert result.exit_code == 0, result.stderr
    report = json.loads(result.stdout)
    assert report["fmax_mhz"] >= report["clock_mhz"] >= least_mhz
    assert 500 < report["logic_cells"] <= BOARDS[board].device.logic_cells

    # nextpnr works the clock out from the crystal and the PLL's settings by itself.
    placed = bitstream.build(configure(image, board, baud)).placement.folder
    log = (placed / "nextpnr.log").read_text()
    derived = re.findall(r"Derived frequency constraint of ([\d.]+) MHz", log)
    clocks = [report["clock_mhz"]]
    if (board, baud) == ("icebreaker", 12_000_000):
        assert report["receiver_fmax_mhz"] >= report["receiver_clock_mhz"] == 48
        clocks.append(48)
    assert sorted(set(map(float, derived))) == clocks

    # Unpacking checks the bitstream's CRC, and tells which chip it is for.
    flow.run("icepack", ["-u", report["bitstream"], "unpacked.asc"], tmp_path)
    chip = re.search(r"\.device (\w+)", (tmp_path / "unpacked.asc").read_text())[1]
    assert BOARDS[board].device.name.endswith(chip)


@pytest.mark.parametrize(
    ("main_mhz", "fast_mhz", "crossing_ns", "fault"),
    [
        (24.1, 48.1, 20, None),
        (23.9, 90, 5, "reaches 23.9 MHz, and the clock is 24 MHz"),
        (35, 47.9, 5, "reaches 47.9 MHz in the UART's receiver"),
        (35, 90, 21, "takes 21.0 ns from one clock to the other"),
    ],
)
def test_both_clocks_and_the_paths_between_them_must_meet_timing(
    main_mhz, fast_mhz, crossing_ns, fault, monkeypatch, tmp_path
):
    paths = [("posedge clock.fast_clk", "posedge clk", crossing_ns), ("posedge clk", "<async>", 99)]
    report = {
        "fmax": {"clk": {"achieved": main_mhz}, "clock.fast_clk": {"achieved": fast_mhz}},
        "critical_paths": [{"from": a, "to": b, "path": [{"delay": ns}]} for a, b, ns in paths],
        "utilization": {"ICESTORM_LC": {"used": 1}, "ICESTORM_RAM": {"used": 0}},
    }
    (tmp_path / "report.json").write_text(json.dumps(report))
    for name in ("critical_path.txt", "top.bin"):
        (tmp_path / name).touch()
    monkeypatch.setattr(flow, "cached", lambda *_: tmp_path)
    monkeypatch.setattr(bitstream, "netlist", lambda _: bitstream.Netlist(tmp_path, "sg48", "", ""))
    result = build("--board", "icebreaker", "--baud", "12000000")
    assert result.exit_code == (3 if fault else 0)
    assert (fault or "receiver runs at 48 MHz") in result.stderr


@pytest.mark.parametrize("command", ["build", "flash", "serve"])
def test_a_rate_beyond_the_boards_bridge_is_refused(command, tmp_path):
    result = CliRunner().invoke(cli, [command, "--board", "icesugar", "--baud", "12000000"])
    assert result.exit_code == 3
    assert "not known to reach 12,000,000 baud" in result.stderr
    assert not list(tmp_path.iterdir())


@slow
def test_only_a_bitstream_is_replaced_without_force(tmp_path):
    assert build("--board", "icestick", "-o", "out").exit_code == 0
    assert build("--board", "icestick", "-o", "out").exit_code == 0
    (tmp_path / "out").write_text("notes")
    assert build("--board", "icestick", "-o", "out").exit_code == 1
    assert (tmp_path / "out").read_text() == "notes"


@slow
def test_a_build_that_misses_timing_fails_and_writes_nothing(monkeypatch, tmp_path):
    monkeypatch.setitem(IMAGES, "encode", replace(IMAGES["encode"], clock_mhz=240))
    monkeypatch.setattr(bitstream, "SEEDS", (1, 2))
    result = build("--board", "icestick")
    assert result.exit_code == 3
    assert "timing is not met: the best of 2 seeds" in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("board", "image", "reason"),
    [
        ("hx8k", "gzip", "it needs SPRAM, and the HX8K has none"),
        pytest.param("icestick", "codec", "block RAMs, and the HX1K has 16", marks=slow),
    ],
)
def test_an_image_that_cannot_fit_is_refused_with_the_reason(board, image, reason, tmp_path):
    result = build("--board", board, "--image", image)
    assert result.exit_code == 3
    assert f"the {image} image does not fit" in result.stderr
    assert reason in result.stderr
    assert not list(tmp_path.iterdir())
