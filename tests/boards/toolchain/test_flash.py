"""`flash` against stand-ins that record what they are asked to do."""

import getopt
import json
import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest

from icehuff.boards.toolchain import programmers
from tests.boards.toolchain.stand_ins import bench_fixture  # noqa: F401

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

OUT, ERR = 1, 2


def iceprog(ending):
    """Its words as in its source. CDONE is low while it holds the FPGA in reset."""
    start = "init..\ncdone: low\nreset..\ncdone: low\nprogramming..\nreading..\n"
    return [(ERR, start + ending)]


def loader(*ending):
    """openFPGALoader's failures go to standard error, even in the middle of a line."""
    return [(OUT, "write to flash\nParse file DONE\nVerifying write (May take time)\n"), *ending]


CDONE = (OUT, "Wait for CDONE ")
STARTED = (OUT, "Wait for CDONE DONE\n")
NO_DEVICE = {
    "iceprog": (2, "init..\nCan't find iCE FTDI USB device (vendor_id 0x0403, ...).\nABORT.\n"),
    "openFPGALoader": (1, "unable to open ftdi device: -4\nError: Failed to claim cable\n"),
    "icesprog": (255, "iCELink open fail!\n"),
}


def flash_with(bench, programmer, status, says, *options):
    bench.install(programmer, status=status, says=says)
    return bench.flash("--board", "icesugar" if programmer == "icesprog" else "hx8k", *options)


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


@pytest.mark.parametrize(
    ("programmer", "says"),
    [
        ("iceprog", iceprog("VERIFY OK\ncdone: high\nBye.\n")),
        ("openFPGALoader", loader(STARTED)),
        ("icesprog", [(OUT, "write 0x00000000\r\ndone\n")]),
    ],
)
def test_a_good_write_shows_its_progress_unless_quiet(bench, programmer, says):
    result = flash_with(bench, programmer, 0, says)
    assert (result.exit_code, result.stdout) == (0, "")
    assert "".join(text for _, text in says).encode() in result.stderr_bytes
    result = flash_with(bench, programmer, 0, says, "-q")
    assert (result.exit_code, result.output) == (0, "")


@pytest.mark.parametrize(
    ("programmer", "status", "says", "message"),
    [
        ("iceprog", 0, iceprog("VERIFY OK\ncdone: low\nBye.\n"), "did not load it.*--board"),
        ("iceprog", 0, iceprog("VERIFY OK\r\ncdone: low\r\nBye.\r\n"), "did not load it"),
        ("iceprog", 3, iceprog("Found difference between flash and file!\nABORT.\n"), "read back"),
        ("iceprog", 2, iceprog("Read error.\nABORT.\n"), "lost contact.*cable"),
        ("iceprog", 1, [(ERR, "can't open '\xff'\n")], "status 1: can't open '.'$"),
        ("iceprog", 9, [], "status 9: it gave no reason"),
        ("openFPGALoader", 0, loader((ERR, "Verification failed at 4\n"), STARTED), "read back"),
        ("openFPGALoader", 0, loader((ERR, "Failed to read flash\n"), STARTED), "lost contact"),
        ("openFPGALoader", 0, loader(CDONE, (ERR, "FAIL\n")), "did not load it"),
        (
            "icesprog",
            0,
            [(ERR, "iCELink CMD_FLASH_READ_SECTOR failed.\n"), (OUT, "done\n")],
            "lost contact",
        ),
    ],
)
def test_a_failed_write_is_named_whatever_the_status(bench, programmer, status, says, message):
    result = flash_with(bench, programmer, status, says, "-q")
    [line] = result.stderr.splitlines()
    assert result.exit_code == 3
    assert re.match(f"icehuff: {programmer} .*{message}", line)


@pytest.mark.parametrize(
    ("platform", "programmer", "remedy"),
    [
        ("linux", "iceprog", 'ATTRS{idVendor}=="0403", ATTRS{idProduct}=="6010", MODE='),
        ("linux", "openFPGALoader", "/etc/udev/rules.d/"),
        ("linux", "icesprog", 'ATTRS{idVendor}=="1d50", ATTRS{idProduct}=="602b", MODE='),
        ("win32", "iceprog", "Interface 0 the libusbK driver"),
        ("win32", "openFPGALoader", "Zadig"),
        ("win32", "icesprog", "close any other program"),
        ("darwin", "iceprog", "close any other program"),
    ],
)
def test_a_device_that_will_not_open_gets_its_systems_remedy(
    bench, monkeypatch, platform, programmer, remedy
):
    monkeypatch.setattr(programmers, "sys", SimpleNamespace(platform=platform))
    status, words = NO_DEVICE[programmer]
    result = flash_with(bench, programmer, status, [(ERR, words)], "-q")
    assert result.exit_code == 3
    assert f"{programmer} cannot open the board's USB device: plug" in result.stderr
    assert remedy in result.stderr


@pytest.mark.parametrize("installed", [[], ["iceprog"]])
def test_a_dry_run_only_prints_the_command(bench, installed):
    bench.install(*installed)
    result = bench.flash("--board", "icebreaker", "--dry-run")
    program, file = shlex.split(result.stdout)
    assert (result.exit_code, Path(program).name) == (0, "iceprog")
    assert file == str(bench.folder / "a b.bin")
    assert ("install iceprog" in result.stderr) == (not installed)
    assert not bench.record.exists()
