"""Members' names and times."""

import io
import os
import struct
import subprocess
import time
import zlib
from pathlib import Path
from zipfile import ZipFile, ZipInfo

import pytest

from icehuff.host import DataError
from tests.host.cli.running import folder, icehuff  # noqa: F401
from tests.host.formats.zip.archives import archive, needs_info_zip, tree
from tests.host.samples import flipped

OUT = Path("out")
TIME = 1_000_000_001  # odd, which the header's own field cannot hold


@pytest.fixture
def zone():
    """Moves this process and its children to a time zone."""

    def move(name):
        patch.setenv("TZ", name)
        time.tzset()

    with pytest.MonkeyPatch.context() as patch:
        yield move
    time.tzset()


def member(name, extra=b"", system=0, year=2001):
    info = ZipInfo(name, (year, 2, 3, 4, 5, 6))
    info.extra, info.create_system = extra, system
    return info


def block(tag, data):
    return struct.pack("<HH", tag, len(data)) + data


def unicode_path(stored, name, version=1):
    return block(0x7075, struct.pack("<BI", version, zlib.crc32(stored)) + name.encode())


def test_the_unicode_path_names_a_member(codec):
    stored = "отчёт.txt".encode("cp866")
    members = [
        (member("XXXXX.txt", unicode_path(stored, "отчёт.txt")), b"1"),
        (member("_.txt", unicode_path(b"_.txt", "名.txt")), b"2"),
        (member("_.txt", unicode_path(b"_.txt", "前\\後.txt")), b"3"),
        (member("renamed", unicode_path(b"before", "stale")), b"4"),
        (member("newer", unicode_path(b"newer", "unknown", version=2)), b"5"),
    ]
    codec.unzip(archive(members).replace(b"XXXXX.txt", stored), OUT)
    names = ["отчёт.txt", "名.txt", "前/後.txt", "renamed", "newer"]
    assert tree(OUT) == {name: b"%d" % n for n, name in enumerate(names, 1)}


@pytest.mark.parametrize("name", ["../up", "/root", "\\root", "a\0b"])
def test_the_unicode_path_cannot_lead_outside(codec, name):
    with pytest.raises(DataError, match="outside the folder"):
        codec.unzip(archive([(member("fine", unicode_path(b"fine", name)), b"")]), OUT)


def test_backslashes_survive_a_round_trip(codec):
    files = {"mnt-my\\x2ddisk.mount": b"1", "\\x2ehidden": b"2", "ends\\": b"3"}
    codec.unzip(b"".join(codec.zip_stream(files.items())), OUT)
    assert tree(OUT) == files


def test_messages_spell_names_as_they_are(codec):
    data = archive([(member("XX\\x2d\n", system=3), b"data")], 0).replace(b"XX", "é".encode())
    with pytest.raises(DataError) as caught:
        codec.decompress(flipped(data, data.index(b"data")))
    assert caught.value.cause == r"ZIP member 'é\x2d\n': CRC-32 mismatch"


def test_an_empty_root_entry_is_passed_over(codec):
    assert codec.unzip(archive({"/": b"", "a": b"1"}), OUT) == [OUT / "a"]
    assert tree(OUT) == {"a": b"1"}
    with pytest.raises(DataError, match="outside the folder"):
        codec.unzip(archive({"/": b"data"}), OUT)


def stamp(seconds, flags=1):
    return block(0x5455, struct.pack("<BI", flags, seconds % 2**32))


def ntfs(ticks):
    return block(0x000A, bytes(4) + block(7, b"ab") + block(1, struct.pack("<QQQ", ticks, 1, 2)))


LOCAL = 981_173_106 - 9 * 3600  # the header's time, nine hours east of Greenwich


@pytest.mark.parametrize(
    ("extra", "year", "nanoseconds"),
    [
        (stamp(TIME), 2001, TIME * 10**9),
        (stamp(-86_400), 1980, -86_400 * 10**9),
        (stamp(2**31 + 5), 2038, (2**31 + 5) * 10**9),
        (ntfs(126_444_736_011_234_560), 2001, TIME * 10**9 + 123_456_000),
        (ntfs(0) + stamp(TIME), 2001, TIME * 10**9),
        (stamp(TIME, flags=2), 2001, LOCAL * 10**9),
        (block(0x5455, b"\1"), 2001, LOCAL * 10**9),
        (b"", 2001, LOCAL * 10**9),
    ],
    ids=["Unix", "1969", "2038", "NTFS", "unset", "access", "short", "none"],
)
def test_times(codec, zone, extra, year, nanoseconds):
    zone("JST-9")
    codec.unzip(archive([(member(name, extra, year=year), b"") for name in ("d/", "d/f")]), OUT)
    assert [os.stat(OUT / name).st_mtime_ns for name in ("d", "d/f")] == [nanoseconds] * 2


def test_a_time_that_only_the_local_header_has(codec):
    file = io.BytesIO()
    with ZipFile(file, "w") as writer:
        writer.writestr(info := member("f", stamp(TIME)), b"")
        info.extra = b""
    assert codec.unzip(file, OUT)[0].stat().st_mtime == TIME


@needs_info_zip
@pytest.mark.parametrize("seconds", [TIME, 2**31 + 10**8 + 1])
@pytest.mark.parametrize("writer", ["zip", "icehuff"])
def test_times_cross_zones_to_and_from_info_zip(zone, writer, seconds):
    os.utime("a.txt", (seconds, seconds))
    zone("JST-9")
    if writer == "zip":
        subprocess.run(["zip", "-q", "a.zip", "a.txt"], check=True)
    else:
        icehuff("compress a.txt -o a.zip")
    assert ZipFile("a.zip").getinfo("a.txt").date_time[:5] == time.localtime(seconds)[:5]
    zone("PST8")
    icehuff("decompress a.zip -o ours")
    subprocess.run(["unzip", "-q", "a.zip", "-d", "theirs"], check=True)
    assert os.stat("ours/a.txt").st_mtime == os.stat("theirs/a.txt").st_mtime == seconds


def test_the_time_of_an_archive_of_one(codec, zone):
    zone("JST-9")
    data = b"".join(codec.compress_stream(b"", "zip", mtime=TIME))
    zone("PST8")
    assert codec.unzip(data, OUT)[0].stat().st_mtime == TIME
