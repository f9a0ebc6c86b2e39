"""`flash` against stand-ins that record what they are asked to do."""

import getopt
import json
import shlex
import sys
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from icehuff.boards import bitstream
from icehuff.host.cli import cli

# The options that each program's own help lists, of those that bear on writing, as getopt takes
# them; and the set that means "write this file to the board's flash memory".
DOCUMENTED = {
    # With no mode option, iceprog writes the flash and verifies it.
    "iceprog": ("d:I:o:skvi:XrR:ctSbe:np", [], {}),
    "icesprog": ("wrepo:l:", ["write", "read", "erase", "probe", "offset="], {"--write": ""}),
    "openFPGALoader": (
        "b:fmr",
        ["board=", "write-flash", "write-sram", "verify", "reset"],
        {"--board": "ice40_generic", "--write-flash": "", "--verify": ""},
    ),
}

STAND_IN = """#!{python}
import json, pathlib, sys
pathlib.Path({record!r}).write_text(json.dumps(sys.argv))
sys.exit({status})
"""


class Bench:
    """A PATH with only stand-ins on it, and a build that takes no time."""

    def __init__(self, folder):
        self.folder = folder
        self.record = folder / "record.json"
        self.built = []

    def install(self, *names, status=0):
        for name in names:
            script = STAND_IN.format(python=sys.executable, record=str(self.record), status=status)
            (self.folder / name).write_text(script)
            (self.folder / name).chmod(0o755)

    def build(self, configuration):
        self.built.append(configuration)
        return SimpleNamespace(path=self.folder / "a b.bin")

    def flash(self, *arguments):
        return CliRunner().invoke(cli, ["flash", *arguments])


@pytest.fixture
def bench(tmp_path, monkeypatch):
    bench = Bench(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(tmp_path))
    monkeypatch.setattr(bitstream, "build", bench.build)
    return bench


@pytest.mark.parametrize(
    ("board", "installed", "chosen"),
    [
        ("icebreaker", [*DOCUMENTED], "iceprog"),
        ("icebreaker", ["icesprog", "openFPGALoader"], "openFPGALoader"),
        ("hx8k", [*DOCUMENTED], "iceprog"),
        ("icestick", ["openFPGALoader"], "openFPGALoader"),
        ("icesugar", [*DOCUMENTED], "icesprog"),
    ],
)
def test_the_right_programmer_is_told_to_write_the_flash(bench, board, installed, chosen):
    bench.install(*installed)
    assert bench.flash("--board", board).exit_code == 0
    program, *arguments = json.loads(bench.record.read_text())
    short, long, meaning = DOCUMENTED[chosen]
    options, files = getopt.getopt(arguments, short, long)
    assert (Path(program).name, dict(options)) == (chosen, meaning)
    assert files == [str(bench.folder / "a b.bin")]
    assert bench.built[0].board.name == board


def test_the_image_and_baud_rate_reach_the_build(bench):
    bench.install("iceprog")
    bench.flash("--board", "icebreaker", "--image", "jpeg", "--baud", "6000000")
    assert [(built.image.name, built.baud) for built in bench.built] == [("jpeg", 6_000_000)]


def test_with_no_programmer_it_says_what_to_install_before_it_builds(bench):
    bench.install("iceprog", "openFPGALoader")
    result = bench.flash("--board", "icesugar")
    assert (result.exit_code, bench.built) == (3, [])
    assert "install icesprog" in result.stderr


def test_a_programmer_that_fails_is_a_board_error(bench):
    bench.install("iceprog", status=2)
    result = bench.flash("--board", "icebreaker")
    assert result.exit_code == 3
    assert "iceprog failed with status 2" in result.stderr


@pytest.mark.parametrize("installed", [[], ["iceprog"]])
def test_a_dry_run_only_prints_the_command(bench, installed):
    bench.install(*installed)
    result = bench.flash("--board", "icebreaker", "--dry-run")
    program, file = shlex.split(result.stdout)
    assert (result.exit_code, Path(program).name) == (0, "iceprog")
    assert file == str(bench.folder / "a b.bin")
    assert ("install iceprog" in result.stderr) == (not installed)
    assert not bench.record.exists()
