"""`jpeg`."""

import os
from pathlib import Path

import pytest
from click.testing import CliRunner

from icehuff.host import Codec, DataError
from icehuff.host.cli import cli
from icehuff.host.formats.jpeg.reader import read
from tests.host.formats.jpeg.files import photo, pixels

PHOTO = photo()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ICEHUFF_PORT", raising=False)
    Path("in.jpg").write_bytes(PHOTO)


def jpeg(line, input=None):
    return CliRunner().invoke(cli, ["jpeg", *line.split()], input, catch_exceptions=False)


def test_a_file_or_a_pipe_is_optimised():
    result = jpeg("in.jpg -o out.jpg")
    out = Path("out.jpg").read_bytes()
    assert result.exit_code == 0
    assert f"in.jpg: {len(PHOTO):,} -> {len(out):,} bytes" in result.stderr
    assert len(out) < len(PHOTO) and pixels(out) == pixels(PHOTO)
    assert jpeg("-", PHOTO).stdout_bytes == out


def test_the_flags_convert_and_without_them_the_kind_stays():
    progressive = jpeg("--progressive -", PHOTO).stdout_bytes
    assert read(progressive).frame.progressive and pixels(progressive) == pixels(PHOTO)
    assert jpeg("-", progressive).stdout_bytes == progressive
    assert jpeg("--sequential -", progressive).stdout_bytes == jpeg("-", PHOTO).stdout_bytes


def test_a_file_with_stray_bytes_is_copied_with_a_notice():
    panorama = PHOTO[:-2] + b"trailer"
    result = jpeg("-", panorama)
    assert (result.exit_code, result.stdout_bytes) == (0, panorama)
    assert "left as it is" in result.stderr and f"at byte {len(PHOTO) - 2}," in result.stderr


def test_what_is_no_jpeg_is_not_read_to_its_end():
    chunks = iter([b"", b"\xff", b"\x00", b"unread"])
    with Codec() as codec, pytest.raises(DataError, match="not a JPEG file"):
        codec.optimize_jpeg(chunks)
    assert list(chunks) == [b"unread"]


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("in.jpg", 2, "name the output"),
        ("in.jpg -o in.jpg -f", 1, "is the input as well"),
        ("absent.jpg -o out.jpg", 1, "No such file"),
        ("- -o out.jpg", 1, "truncated input"),
        ("in.jpg -o out.jpg --progressive --sequential", 2, "exclude each other"),
    ],
)
def test_a_refusal_leaves_the_folder_as_it_was(line, status, message):
    result = jpeg(line, photo(progressive=True)[:-50])
    assert result.exit_code == status and message in result.stderr
    assert os.listdir() == ["in.jpg"] and Path("in.jpg").read_bytes() == PHOTO
