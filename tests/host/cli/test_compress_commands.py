"""`compress` and `decompress`: names, options and exit statuses."""

import gzip
import os
import re
from pathlib import Path
from zipfile import ZipFile

import pytest

from icehuff.host.cli import COMMANDS
from tests.host.cli.running import TEXT, files, folder, icehuff  # noqa: F401
from tests.host.samples import WBITS, flipped, pack, png, unpack


def test_help_lists_every_command_and_version_is_a_number():
    listed = re.findall(r"^  (\w+)  ", icehuff("--help").stdout, re.MULTILINE)
    assert listed == list(COMMANDS)
    assert re.fullmatch(r"icehuff \d+\.\d+\.\d+\n", icehuff("--version").stdout)


def test_a_file_and_back_with_a_summary():
    os.utime("a.txt", (1, 1_000_000_000))
    result = icehuff("compress a.txt")
    packed = Path("a.txt.gz").read_bytes()
    assert unpack(packed) == TEXT and files() == ["a.txt", "a.txt.gz"]
    assert packed[4:8] == (1_000_000_000).to_bytes(4, "little") and packed[10:16] == b"a.txt\0"
    assert result.stdout == ""
    summary = rf"a.txt: 3,000 -> {len(packed):,} bytes .* [\d,]+ cycles, 0 retries, on the virtual"
    assert re.search(summary, result.stderr)

    os.remove("a.txt")
    assert icehuff("decompress -q a.txt.gz").stderr == ""
    assert Path("a.txt").read_bytes() == TEXT and files() == ["a.txt", "a.txt.gz"]


@pytest.mark.parametrize("format", WBITS)
def test_standard_streams(format):
    packed = icehuff(f"compress --format {format}", input=TEXT).stdout_bytes
    assert unpack(packed, format) == TEXT
    assert icehuff("decompress -", input=packed).stdout_bytes == TEXT


@pytest.mark.parametrize(
    ("name", "data", "output"),
    [
        ("b.zlib", pack(b"\0x", "zlib"), "b"),
        ("b.deflate", pack(b"\0x", "deflate"), "b"),
        ("b.TGZ", pack(b"\0x"), "b.tar"),
        ("b.png", png(b"\0x", 1, 1), "b.scanlines"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_output_names(name, data, output):
    Path(name).write_bytes(data)
    icehuff(f"decompress {name}")
    assert Path(output).read_bytes() == b"\0x"


def test_several_files_join_on_standard_output():
    assert gzip.decompress(icehuff("compress -c a.txt a.txt").stdout_bytes) == TEXT * 2


def test_a_bad_file_does_not_stop_the_rest():
    Path("bad.gz").write_bytes(flipped(pack(TEXT), -8))
    Path("good.gz").write_bytes(pack(TEXT))
    result = icehuff("decompress -q absent.gz bad.gz a.txt . good.gz", 1)
    assert result.stderr.splitlines() == [
        "icehuff: absent.gz: No such file or directory",
        f"icehuff: bad.gz: CRC-32 mismatch at byte {len(pack(TEXT)) - 8}",
        "icehuff: a.txt: unknown suffix; name the output with -o, or use -c",
        "icehuff: .: Is a directory",
    ]
    assert files() == ["a.txt", "bad.gz", "good", "good.gz"]


def test_overwrites_only_by_force_and_only_with_a_good_result():
    Path("out").write_bytes(b"old")
    assert "out: already exists; use -f" in icehuff("compress a.txt -o out", 1).stderr
    icehuff("decompress -f -o out", 1, input=pack(TEXT)[:-1])
    assert Path("out").read_bytes() == b"old" and files() == ["a.txt", "out"]
    icehuff("compress -f a.txt -o out")
    assert unpack(Path("out").read_bytes()) == TEXT


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("-f -o a.txt", "a.txt: is the input as well as the output"),
        ("-f -o a.txt --format zip", "a.txt: is the input as well as the output"),
        ("-o absent/out", "absent/out: No such file or directory"),
        ("-o absent/", "absent/: names a folder"),
        ("-f -o .", ".: Is a directory"),
        ("--vcd absent/wave.vcd", "absent/wave.vcd: No such file or directory"),
    ],
)
def test_bad_outputs(arguments, cause):
    assert cause in icehuff(f"compress a.txt {arguments}", 1).stderr
    assert files() == ["a.txt"] and Path("a.txt").read_bytes() == TEXT


def test_a_private_file_stays_private():
    os.chmod("a.txt", 0o600)
    icehuff("compress a.txt")
    icehuff("compress a.txt --format zip")
    assert [os.stat(name).st_mode & 0o777 for name in files()] == [0o600] * 3


@pytest.mark.parametrize(
    "line",
    [
        "squeeze a.txt",
        "compress --format png a.txt",
        "compress -c -o out a.txt",
        "compress -o out a.txt a.txt",
        "compress -c --format zlib a.txt a.txt",
        "compress --standalone --format zlib a.txt",
        "compress --port absent --uart a.txt",
        "decompress -o out a.gz b.gz",
    ],
)
def test_wrong_usage(line):
    assert "Error" in icehuff(line, 2).stderr
    assert files() == ["a.txt"]


def test_a_missing_board_is_status_3_and_is_said_once():
    result = icehuff("compress a.txt a.txt", 3, env={"ICEHUFF_PORT": os.path.abspath("absent")})
    assert result.stderr.count("icehuff:") == 1 and files() == ["a.txt"]


def test_files_and_folders_into_one_zip_and_out_again():
    Path("tree/bare").mkdir(parents=True)
    Path("tree/b").write_bytes(b"bbb")
    os.mkfifo("tree/fifo")
    Path("c").write_bytes(b"ccc")
    line = f"compress --format zip -f a.txt tree {os.path.abspath('c')} - -o tree/all.zip"
    for _ in "first", "with the archive inside its own input":
        assert "fifo: not a file" in icehuff(line, input=b"piped").stderr
    names = ["a.txt", "tree/", "tree/b", "tree/bare/", "c", "stdin"]
    assert ZipFile("tree/all.zip").namelist() == names

    assert "-> 3,011 bytes" in icehuff("decompress tree/all.zip -o out").stderr
    assert Path("out/a.txt").read_bytes() == TEXT and Path("out/stdin").read_bytes() == b"piped"
    assert "use -f" in icehuff("decompress tree/all.zip -o out", 1).stderr
    icehuff("decompress -f -o out", input=Path("tree/all.zip").read_bytes())
    icehuff("decompress tree/all.zip")
    assert Path("tree/all/tree/b").read_bytes() == b"bbb"
    assert icehuff("decompress -c tree/all.zip").stdout_bytes == TEXT + b"bbbcccpiped"


def test_control_characters_in_names_do_not_reach_the_terminal():
    assert "\\x1b[2J" in icehuff("compress \x1b[2J", 1).stderr


def test_standalone():
    icehuff("compress --standalone a.txt")
    assert unpack(Path("a.txt.gz").read_bytes()) == TEXT
    assert icehuff("decompress --standalone -c a.txt.gz").stdout_bytes == TEXT


def test_the_output_name_picks_the_format_unless_one_is_named():
    icehuff("compress a.txt -o b.ZIP")
    assert ZipFile("b.ZIP").read("a.txt") == TEXT
    icehuff("compress a.txt -o b.zlib")
    assert unpack(Path("b.zlib").read_bytes(), "zlib") == TEXT
    icehuff("compress a.txt -o c.zip --format gzip")
    assert gzip.decompress(Path("c.zip").read_bytes()) == TEXT


@pytest.mark.parametrize(
    ("name", "start", "notice"),
    [
        ("b.tzst", b"\x28\xb5", False),
        ("b.tgz", b"\x1f\x8b", False),
        ("b.exe", b"\x1f\x8b", False),
        ("b.xz", b"\x1f\x8b", True),
        ("b.png", b"\x1f\x8b", True),
    ],
)
def test_a_name_gets_the_format_that_it_promises_or_a_notice(name, start, notice):
    said = icehuff(f"compress -o {name}", input=b"a").stderr
    assert Path(name).read_bytes().startswith(start)
    assert (f"{name} gets gzip" in said) == notice


def test_an_archive_after_its_extractor():
    Path("b.zip").write_bytes(
        b"#!/bin/sh\n" + icehuff("compress -c --format zip a.txt").stdout_bytes
    )
    icehuff("decompress b.zip")
    assert Path("b/a.txt").read_bytes() == TEXT


@pytest.mark.parametrize("rest", ["a.txt", "a.txt -c a.txt", "w.vcd w.vcd", "new a.txt -o new"])
def test_a_waveform_replaces_no_other_file(rest):
    Path("w.vcd").write_text("$version")
    icehuff(f"compress --vcd {rest}", 2)
    assert files() == ["a.txt", "w.vcd"] and Path("a.txt").read_bytes() == TEXT
