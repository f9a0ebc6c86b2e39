"""The limit on what `decompress` and `unzip` may give, from Python and from the command line."""

import gzip
import io
import zlib
from pathlib import Path

import pytest

from icehuff.host import Codec, DataError
from tests.host.cli.running import TEXT, files, folder, icehuff  # noqa: F401
from tests.host.formats.zip.archives import archive

PACKED = {
    "gzip": gzip.compress(TEXT[:1000]) + gzip.compress(TEXT[1000:]),
    "zlib": zlib.compress(TEXT),
    "deflate": zlib.compress(TEXT, wbits=-15),
    "zip": archive({"a": TEXT[:1000], "b": TEXT[1000:]}),
}
REFUSAL = "the output would be larger than the limit of {:,} bytes"


@pytest.fixture(scope="module")
def codec():
    with Codec() as codec:
        yield codec


@pytest.mark.parametrize("format", PACKED)
def test_the_limit_is_exact(codec, format):
    with pytest.raises(DataError, match=f"^{REFUSAL.format(len(TEXT) - 1)}$"):
        codec.decompress(PACKED[format], max_output=len(TEXT) - 1)
    assert codec.decompress(PACKED[format], max_output=len(TEXT)) == TEXT


def test_a_limit_of_zero_is_a_limit(codec):
    assert codec.decompress(gzip.compress(b""), max_output=0) == b""
    with pytest.raises(DataError, match=REFUSAL.format(0)):
        codec.decompress(gzip.compress(b"x"), max_output=0)


@pytest.mark.parametrize("standalone", [False, True])
def test_a_bomb_is_refused_long_before_its_end(codec, standalone):
    packer = zlib.compressobj(wbits=31)
    start, more = (packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_SYNC_FLUSH) for _ in "12")
    bomb, given = io.BytesIO(start + more * 4096), []
    with pytest.raises(DataError, match=REFUSAL.format(10_000)):
        given += codec.decompress_stream(bomb, standalone=standalone, max_output=10_000)
    assert sum(map(len, given)) <= 10_000 and bomb.tell() < len(more) * 256
    assert codec.decompress(PACKED["gzip"], standalone=standalone) == TEXT
    assert codec._turns._link.counters().cycles < 10**6  # nor does the next call wait for the rest


def test_unzip_refuses_before_it_needs_a_board():
    with pytest.raises(DataError, match=REFUSAL.format(2999)):
        Codec("no such port").unzip(PACKED["zip"], "out", max_output=2999)
    assert files() == ["a.txt"]


def test_an_archive_cannot_understate_a_size(codec):
    lying = archive({"a": TEXT}).replace(len(TEXT).to_bytes(4, "little"), b"\x09\0\0\0")
    with pytest.raises(DataError, match="length mismatch"):
        codec.unzip(lying, "out", max_output=10)
    assert files() == ["a.txt"]


@pytest.mark.parametrize("limit", [-1, 1.5, "1M", True])
def test_a_bad_limit(codec, limit):
    with pytest.raises(ValueError, match="max_output"):
        codec.decompress_stream(b"", max_output=limit)
    with pytest.raises(ValueError, match="max_output"):
        codec.unzip(b"", "out", max_output=limit)


@pytest.mark.parametrize("command", ["decompress", "decompress -t", "compress -d"])
@pytest.mark.parametrize(("name", "format"), [("b.gz", "gzip"), ("b.zip", "zip")])
def test_the_flag(command, name, format):
    Path(name).write_bytes(PACKED[format])
    assert REFUSAL.format(2999) in icehuff(f"{command} --max-output 2999 {name}", 1).stderr
    assert files() == ["a.txt", name]
    icehuff(f"{command} --max-output 3000 {name}")


@pytest.mark.parametrize(
    ("typed", "size"), [("2K", 2048), ("2KiB", 2048), ("2kB", 2000), ("0.001M", 1048), ("7B", 7)]
)
def test_units(typed, size):
    result = icehuff(f"decompress --max-output {typed}", 1, input=PACKED["gzip"])
    assert REFUSAL.format(size) in result.stderr


@pytest.mark.parametrize("typed", ["-1", "1.000", "1,000", "lots", "1X", "9" * 21])
def test_a_bad_size(typed):
    assert "is not a size" in icehuff(f"decompress --max-output={typed}", 2).stderr


def test_compressing_takes_no_limit():
    assert "is for decompressing" in icehuff("compress --max-output 1M a.txt", 2).stderr
