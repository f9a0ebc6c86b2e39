import io
import os
import random
import shutil
import subprocess
import zipfile
from pathlib import Path
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZIP_LZMA, ZIP_STORED, ZipFile, ZipInfo

import pytest

from icehuff.host import DataError
from icehuff.host.formats.zip import reader as zip_reader
from icehuff.host.formats.zip import writer as zip_writer
from icehuff.host.link import Link
from icehuff.host.source import Source
from icehuff.sim.board.virtual import VirtualBoard
from icehuff.sim.board.wire import Wire
from tests.host.formats.zip.archives import archive, needs_info_zip, tree
from tests.host.samples import flipped, noise, split, text

FILES = {"a.txt": text(3000), "deep/er/b.bin": noise(500), "empty": b"", "é/名.txt": b"abc"}


class Pipe(io.RawIOBase):
    """Cannot seek, so that `zipfile` writes data descriptors."""

    data = b""

    def write(self, data):
        self.data += bytes(data)
        return len(data)


def patched(data, field, value):
    """The archive with a 16-bit field of its last directory entry changed."""
    at = data.rindex(b"PK\1\2") + {"flags": 8, "method": 10, "crc": 16, "size": 24, "at": 42}[field]
    return data[:at] + value.to_bytes(2, "little") + data[at + 2 :]


def with_mode(name, mode):
    info = ZipInfo(name, (2001, 2, 3, 4, 5, 6))
    info.external_attr = mode << 16
    return info


@pytest.mark.parametrize("method", [ZIP_STORED, ZIP_DEFLATED])
def test_extracts_files_and_folders(codec, tmp_path, method):
    data = archive({**FILES, "bare/": b""}, method)
    written = codec.unzip(data, tmp_path / "new" / "out")
    assert tree(tmp_path / "new" / "out") == FILES
    assert written == [tmp_path / "new" / "out" / name for name in FILES]
    assert (tmp_path / "new" / "out" / "bare").is_dir()
    assert codec.decompress(data) == b"".join(FILES.values())


@pytest.mark.parametrize("zip64", [False, True])
def test_data_descriptors_zip64_and_input_that_cannot_seek(codec, tmp_path, zip64, monkeypatch):
    if zip64:
        monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 10)
    pipe = Pipe()
    with ZipFile(pipe, "w", ZIP_DEFLATED) as writer:
        writer.comment = b"a comment"
        for name, data in FILES.items():
            with writer.open(name, "w", force_zip64=zip64) as member:
                member.write(data)
    assert b"PK\7\x08" in pipe.data and (b"PK\6\6" in pipe.data) == zip64
    codec.unzip(split(pipe.data, 100), tmp_path)
    assert tree(tmp_path) == FILES


def test_an_empty_archive(codec, tmp_path):
    assert codec.unzip(archive({}), tmp_path / "out") == []
    assert codec.decompress(archive({})) == b""
    assert b"".join(codec.zip_stream([])) == archive({})


def test_keeps_times_and_permissions_but_not_setuid(codec, tmp_path):
    codec.unzip(archive([(with_mode("run", 0o104700), b"#!")]), tmp_path)
    assert (tmp_path / "run").stat().st_mode & 0o7777 == 0o700
    assert ZipInfo.from_file(tmp_path / "run").date_time == (2001, 2, 3, 4, 5, 6)


def test_names_from_other_systems(codec, tmp_path):
    windows = ZipInfo("win\\dows.txt")
    windows.create_system = 0
    data = archive({windows: b"1", "./dot": b"2", "mac-AA": b"3", "dos-B": b"4"})
    codec.unzip(data.replace(b"c-AA", "c-é".encode()).replace(b"s-B", b"s-\x81"), tmp_path)
    assert tree(tmp_path) == {"win/dows.txt": b"1", "dot": b"2", "mac-é": b"3", "dos-ü": b"4"}


GOOD = [("good.txt", b"good")]
TWO = archive([*GOOD, ("last", text(500))])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (archive([*GOOD, ("../up", b"x")]), "outside the folder"),
        (archive([*GOOD, ("a/../../up", b"x")]), "outside the folder"),
        (archive([*GOOD, ("..\\up", b"x")]), "outside the folder"),
        (archive([*GOOD, ("C:/up", b"x")]), "outside the folder"),
        (archive([*GOOD, (with_mode("link", 0o120777), b"..")]), "symbolic link"),
        (archive([*GOOD, ("./good.txt", b"x")]), "duplicate"),
        (archive([*GOOD, ("good.txt/under", b"x")]), "that of a folder"),
        (archive([*GOOD, ("a/" * 300 + "b", b"x")]), "folders deep"),
        (archive(GOOD, ZIP_BZIP2), "bzip2"),
        (archive(GOOD, ZIP_LZMA), "LZMA"),
        (patched(TWO, "method", 9), "Deflate64"),
        (patched(TWO, "method", 77), "method 77"),
        (patched(TWO, "flags", 1), "'last': it is encrypted"),
        (patched(TWO, "crc", 0), "'last': CRC-32 mismatch"),
        (patched(TWO, "size", 499), "'last': length mismatch"),
        (patched(TWO, "size", 501), "'last': length mismatch"),
        (patched(TWO, "at", 0), "overlaps"),
        (flipped(TWO, TWO.rindex(b"PK\3\4")), "no local header"),
        (TWO[:-30], "truncated"),
        (flipped(TWO, TWO.index(b"PK\1\2") + 33), "1 of its 2 entries"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refused_archive_leaves_nothing(codec, tmp_path, data, cause):
    with pytest.raises(DataError, match=cause):
        codec.unzip(data, tmp_path / "new" / "out")
    assert not list(tmp_path.iterdir())


def test_an_absolute_name_is_refused(codec, tmp_path):
    with pytest.raises(DataError, match="outside the folder"):
        codec.unzip(archive({str(tmp_path / "absolute"): b"x"}), tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_overwrites_only_when_told_and_only_if_all_is_good(codec, tmp_path):
    (tmp_path / "last").write_bytes(b"old")
    with pytest.raises(FileExistsError):
        codec.unzip(TWO, tmp_path)
    with pytest.raises(DataError):
        codec.unzip(patched(TWO, "crc", 0), tmp_path, overwrite=True)
    assert os.listdir(tmp_path) == ["last"] and tree(tmp_path) == {"last": b"old"}
    codec.unzip(TWO, tmp_path, overwrite=True)
    assert tree(tmp_path) == {"good.txt": b"good", "last": text(500)}


def test_follows_no_link_that_is_already_in_the_folder(codec, tmp_path):
    out, elsewhere = tmp_path / "out", tmp_path / "elsewhere"
    out.mkdir(), elsewhere.mkdir()
    (elsewhere / "file").write_bytes(b"old")
    (out / "folder").symlink_to(elsewhere)
    (out / "file").symlink_to(elsewhere / "file")
    with pytest.raises(OSError, match="symbolic link"):
        codec.unzip(archive({"folder/file": b"new"}), out, overwrite=True)
    codec.unzip(archive({"file": b"new"}), out, overwrite=True)
    assert tree(elsewhere) == {"file": b"old"} and (out / "file").read_bytes() == b"new"


def test_a_damaged_archive_gives_the_right_data_or_a_clean_error(codec):
    rng = random.Random(0)
    files = {"a": text(200), "é": b"abc"}
    good = archive(files)
    refused = 0
    for _ in range(300):
        data = bytearray(good)
        data[rng.randrange(len(data))] = rng.choice([0, 255, rng.randrange(256)])
        try:
            assert codec.decompress(data, "zip") == b"".join(files.values())
        except DataError:
            refused += 1
    assert refused > 75


@pytest.mark.parametrize("zip64", [False, True])
def test_zipfile_and_unzip_read_what_we_write(codec, tmp_path, zip64, monkeypatch):
    if zip64:
        monkeypatch.setattr(zip_writer, "ZIP64_SIZE", 1000)
    members = [*FILES.items(), ("bare/", b""), (with_mode("run", 0o100755), b"#!")]
    path = tmp_path / "out.zip"
    path.write_bytes(b"".join(codec.zip_stream(members)))
    assert (b"PK\6\6" in path.read_bytes()) == zip64
    with ZipFile(path) as reader:
        assert {n: reader.read(n) for n in reader.namelist()} == FILES | {
            "bare/": b"",
            "run": b"#!",
        }
        run = reader.getinfo("run")
        assert (run.date_time, run.external_attr >> 16) == ((2001, 2, 3, 4, 5, 6), 0o100755)
    if shutil.which("unzip"):
        run = subprocess.run(["unzip", "-p", path], capture_output=True, check=True)
        assert run.stdout == b"".join(FILES.values()) + b"#!"


def test_more_members_than_16_bits_count(codec):
    data = b"".join(codec.zip_stream((f"{n}/", b"") for n in range(65_537)))
    assert len(ZipFile(io.BytesIO(data)).namelist()) == 65_537
    assert b"PK\6\6" in data[-100:]


def test_compress_makes_an_archive_of_one(codec):
    assert ZipFile(io.BytesIO(codec.compress(b"abc", "zip"))).read("data") == b"abc"


@pytest.mark.parametrize("name", ["../up", "/root", "twice", ""])
def test_we_write_no_name_that_we_would_refuse(codec, name):
    with pytest.raises(DataError, match="ZIP member"):
        list(codec.zip_stream([("twice", b""), (name, b"")]))


@needs_info_zip
@pytest.mark.parametrize("flag", ["-9", "-0", "-fz", "-fd", "-Psecret"])
def test_reads_what_zip_writes(codec, tmp_path, flag):
    ZipFile(io.BytesIO(archive(FILES))).extractall(tmp_path / "in")
    subprocess.run(["zip", "-qr", flag, "../a.zip", "."], cwd=tmp_path / "in", check=True)
    with open(tmp_path / "a.zip", "rb") as file:
        if flag == "-Psecret":
            with pytest.raises(DataError, match="encrypted"):
                codec.unzip(file, tmp_path / "out")
        else:
            codec.unzip(file, tmp_path / "out")
            assert tree(tmp_path / "out") == FILES


def test_members_cost_no_round_trips():
    delay, contents = 0.016, [b"member %d" % n for n in range(100)]
    with Link(VirtualBoard(wire=Wire(host_delay=delay))) as link:
        start = link.transport.now()
        members = ((ZipInfo(str(n)), [data]) for n, data in enumerate(contents))
        data = b"".join(zip_writer.write(link, members))
        assert b"".join(zip_reader.read(link, Source([data]))) == b"".join(contents)
        assert link.transport.now() - start < 20 * delay


def test_small_large_and_stored_members_in_any_order(codec, monkeypatch):
    monkeypatch.setattr(zip_reader, "_SMALL", 200)
    rng, file, contents = random.Random(1), io.BytesIO(), []
    with ZipFile(file, "w") as writer:
        for n in range(40):
            contents.append(b"%d" % n + text(rng.choice([0, 50, 900])))
            writer.writestr(str(n), contents[-1], rng.choice([ZIP_STORED, ZIP_DEFLATED]))
    assert codec.decompress(file.getvalue()) == b"".join(contents)


def test_a_damaged_member_among_many_is_named_with_its_place(codec):
    data = archive({str(n): text(300) for n in range(9)})
    at = ZipFile(io.BytesIO(data)).getinfo("4").header_offset + 31
    with pytest.raises(DataError, match=f"member '4': reserved block type at byte {at}$"):
        codec.decompress(data[:at] + b"\7" + data[at + 1 :])


def test_a_private_folder_stays_private_and_a_colon_is_no_drive(codec, tmp_path):
    codec.unzip(archive([("own/a:b", b""), (with_mode("own/", 0o40700), b"")]), tmp_path)
    assert (tmp_path / "own").stat().st_mode & 0o777 == 0o700
    assert codec.unzip(archive({"a:b": b""}), tmp_path) == [tmp_path / "a:b"]


def test_paths_name_members_and_archives(codec, tmp_path):
    (tmp_path / "a.zip").write_bytes(b"".join(codec.zip_stream([(Path("b/c"), b"data")])))
    (written,) = codec.unzip(tmp_path / "a.zip", tmp_path)
    assert written == tmp_path / "b" / "c" and written.read_bytes() == b"data"


def test_data_for_a_folder_is_not_dropped(codec):
    with pytest.raises(DataError, match="a folder cannot hold data"):
        b"".join(codec.zip_stream([("a/", b"data")]))
