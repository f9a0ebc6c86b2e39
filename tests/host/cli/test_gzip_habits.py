"""What gzip's users count on: its flags, and how it treats links, modes, times and odd files."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.host.cli.running import TEXT, files, folder, icehuff  # noqa: F401
from tests.host.formats.zip.archives import archive, needs_info_zip
from tests.host.samples import flipped, noise, pack, unpack

GZIP = pack(TEXT)


@pytest.mark.parametrize("target", ["precious", "absent", "folder", "fifo"])
@pytest.mark.parametrize(
    ("line", "derived"),
    [
        ("decompress b.gz", "b"),
        ("decompress b.zip", "b"),
        ("compress a.txt", "a.txt.gz"),
        ("compress --format zip a.txt", "a.txt.zip"),
        ("encode --table hpack a.txt", "a.txt.huf"),
        ("decode --table hpack b.huf", "b"),
    ],
)
def test_a_derived_name_replaces_a_link_and_not_its_target(line, derived, target):
    Path("b.gz").write_bytes(GZIP)
    Path("b.zip").write_bytes(archive({"member": b"x"}))
    Path("b.huf").write_bytes(b"\x1f")
    Path("precious").write_bytes(b"old")
    os.mkdir("folder")
    os.mkfifo("fifo")
    os.symlink(target, derived)
    before = files()
    with open(os.open("fifo", os.O_RDONLY | os.O_NONBLOCK), "rb") as fifo:
        assert "already exists; use -f" in icehuff(line, 1).stderr
        assert os.readlink(derived) == target
        icehuff(f"{line} -f")
        assert not fifo.read()
    assert not os.path.islink(derived) and files() == before
    assert Path("precious").read_bytes() == b"old" and not os.listdir("folder")


def test_an_export_replaces_a_link_too():
    os.symlink("a.txt", "core.v")
    icehuff("export encoder --name core -f")
    assert not os.path.islink("core.v") and Path("a.txt").read_bytes() == TEXT


@pytest.mark.parametrize("name", ["b.gz", "b.zip"])
def test_a_link_outlives_a_bad_input(name):
    Path(name).write_bytes(GZIP[:-1] if name == "b.gz" else flipped(archive({"m": TEXT}), 99))
    os.symlink("a.txt", "b")
    icehuff(f"decompress -f {name}", 1)
    assert os.readlink("b") == "a.txt" and files() == ["a.txt", "b", name]


def test_a_link_that_the_user_names_is_followed():
    os.symlink("real", "link")
    icehuff("compress -f a.txt -o link")
    assert os.path.islink("link") and unpack(Path("real").read_bytes()) == TEXT


@pytest.mark.parametrize("mode", [0o755, 0o444, 0o666, 0o4750])
@pytest.mark.parametrize(
    ("there", "back", "packed"),
    [
        ("compress", "decompress", "a.txt.gz"),
        ("encode --table hpack", "decode --table hpack", "a.txt.huf"),
    ],
)
def test_a_round_trip_keeps_the_mode_and_the_time(there, back, packed, mode):
    time = 1_000_000_000_123_456_000
    os.chmod("a.txt", mode)
    os.utime("a.txt", ns=(time, time))
    icehuff(f"{there} a.txt")
    os.remove("a.txt")
    icehuff(f"{back} {packed}")
    for status in map(os.stat, [packed, "a.txt"]):
        assert (status.st_mode & 0o7777, status.st_mtime_ns) == (mode & 0o777, time)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_the_owner_is_kept_and_a_foreign_group_gains_nothing(monkeypatch):
    os.chown("a.txt", 12, 34)
    os.chmod("a.txt", 0o664)
    icehuff("compress a.txt")
    assert (os.stat("a.txt.gz").st_uid, os.stat("a.txt.gz").st_gid) == (12, 34)

    def refuse(*arguments):
        raise PermissionError

    monkeypatch.setattr(os, "chown", refuse)
    icehuff("compress -f a.txt")
    assert os.stat("a.txt.gz").st_mode & 0o777 == 0o644


@pytest.mark.parametrize("flags", ["-d", "--decompress --keep", "--uncompress", "-dkn"])
def test_compress_decompresses(flags):
    Path("b.gz").write_bytes(GZIP)
    icehuff(f"compress {flags} b.gz")
    assert Path("b").read_bytes() == TEXT and Path("b.gz").exists()
    assert icehuff(f"decompress {flags} --to-stdout b.gz").stdout_bytes == TEXT


@pytest.mark.parametrize("flag", ["-n", "--no-name"])
def test_no_name(flag):
    packed = icehuff(f"compress -c {flag} a.txt").stdout_bytes
    assert packed[3:8] == bytes(5) and unpack(packed) == TEXT


@pytest.mark.parametrize("command", ["compress -t", "decompress --test"])
def test_testing_writes_nothing(command):
    inputs = {"good": GZIP, "bad.gz": flipped(GZIP, -8), "c.zip": archive({"m": b"x"})}
    for name, data in inputs.items():
        Path(name).write_bytes(data)
    result = icehuff(f"{command} good c.zip")
    assert result.stdout == "" and result.stderr.startswith("good: OK: ")
    assert "bad.gz: CRC-32 mismatch" in icehuff(f"{command} bad.gz good", 1).stderr
    assert icehuff(command, input=GZIP).stdout == ""
    icehuff(f"{command} good -o out", 2)
    assert files() == sorted(["a.txt", *inputs])


def test_the_later_of_quiet_and_verbose_counts():
    assert "virtual board" in icehuff("compress -c -q --verbose a.txt").stderr
    assert icehuff("compress -c -vq a.txt").stderr == ""


def test_zz_is_zlib_both_ways():
    icehuff("compress a.txt -o b.zz")
    assert unpack(Path("b.zz").read_bytes(), "zlib") == TEXT
    icehuff("decompress b.zz")
    assert Path("b").read_bytes() == TEXT


@pytest.mark.parametrize("options", ["", "--standalone"])
def test_trailing_bytes_cost_no_output(options):
    Path("b.gz").write_bytes(GZIP + b"\r\n")
    icehuff(f"decompress {options} b.gz")
    Path("c.gz").write_bytes(GZIP + b"\r\n<html>")
    error = icehuff(f"decompress {options} c.gz", 1).stderr
    cause = f"trailing garbage after the compressed data at byte {len(GZIP) + 2}"
    assert error == f"icehuff: c.gz: {cause}\n"
    assert Path("b").read_bytes() == Path("c").read_bytes() == TEXT


def test_a_guess_at_raw_deflate_is_not_kept_if_bytes_follow():
    Path("b.gz").write_bytes(pack(noise(9000), "deflate") + b"junk")
    icehuff("decompress b.gz", 1)
    assert files() == ["a.txt", "b.gz"]


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("b.gz", b"some words\n" * 9, "but plain text"),
        ("b.gz", b"some\0words\n" * 9, "not gzip, zlib, ZIP, PNG or Zstandard"),
        ("b.exe", b"MZ\x90\0" + bytes(99), "not a whole self-extracting ZIP"),
        ("b.xz", b"\xfd7zXZ\0" + bytes(99), "the xz format is not supported"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_compressed_gives_its_cause_and_no_garbage(name, data, cause):
    Path(name).write_bytes(data)
    for line in f"decompress {name}", f"decompress -c {name}", "decompress":
        result = icehuff(line, 1, input=data)
        assert cause in result.stderr and result.stdout_bytes == b""
    assert files() == ["a.txt", name]


def test_a_signature_or_a_good_stream_outweighs_the_name():
    Path("b.gz").write_bytes(pack(TEXT, "deflate"))
    Path("c.zz").write_bytes(GZIP)
    assert icehuff("decompress -c b.gz c.zz").stdout_bytes == TEXT * 2


@pytest.mark.parametrize("stub", [b"MZ\x90\0", b"\x7fELF", b"#!/bin/sh\nexit\n"])
def test_a_self_extracting_archive(stub):
    data = stub + bytes(9000) + archive({"member": TEXT})
    Path("setup.exe").write_bytes(data)
    icehuff("decompress setup.exe")
    assert Path("setup/member").read_bytes() == TEXT
    assert icehuff("decompress", input=data).stdout_bytes == TEXT


@needs_info_zip
@pytest.mark.parametrize("flags", [[], ["-fz"]])
def test_every_part_of_a_split_archive_is_named(flags):
    Path("big").write_bytes(noise(150_000))
    subprocess.run(["zip", "-q", *flags, "-s", "64k", "s.zip", "big", "a.txt"], check=True)
    for part in "s.z01", "s.z02", "s.zip":
        assert "split" in icehuff(f"decompress {part}", 1).stderr
    assert "s" not in files()
