import gzip
import subprocess

import pytest

from icehuff.host.formats.deflate.planner import WINDOW
from tests.data import shared
from tests.host.samples import WBITS, fibonacci, huffman_only_size, noise, text, unpack

CASES = {
    "empty": b"",
    "one byte": b"x",
    "three bytes": b"abc",
    "one symbol": b"z" * 5000,
    "nul bytes": bytes(3000),
    "the link's escape byte": b"\x1d" * 500 + b"\x1d\x00\x1d\x10" * 100,
    "256 codes of one length": bytes(range(255)) * 40 + bytes(20_000),
    "every byte, fixed": bytes(range(0, 256, 13)),
    "15-bit codes": fibonacci(20),
    "all forms": text(3072) + noise(5120) + bytes(2048) + noise(1024, 1) + b"tail",
}


@pytest.mark.parametrize("format", WBITS)
@pytest.mark.parametrize("case", CASES)
def test_zlib_and_the_board_read_the_output(codec, case, format):
    packed = codec.compress(CASES[case], format)
    assert unpack(packed, format) == CASES[case]
    assert codec.decompress(packed) == CASES[case]


@pytest.mark.parametrize("size", [65_535, 65_536, WINDOW, WINDOW + 1])
def test_random_data_hardly_grows(codec, size):
    data = noise(size)
    packed = codec.compress(data, "deflate")
    assert unpack(packed, "deflate") == data
    assert len(packed) <= size * 1.0002 + 5


@pytest.mark.parametrize("extra", range(8))
def test_stored_blocks_start_at_any_bit(codec, extra):
    data = b"a" * (1024 - extra) + b"b" * extra + noise(2048)
    assert unpack(codec.compress(data)) == data


def test_the_distance_table_is_two_codes(codec):
    header = int.from_bytes(codec.compress(text(2000), "deflate")[:2], "little")
    assert (header >> 1 & 3, header >> 8 & 31) == (2, 1)


def test_gzip_header_has_a_name_and_time_only_if_given(codec):
    assert codec.compress(b"abc")[3:8] == bytes(5)
    packed = b"".join(codec.compress_stream(b"abc", name="a.txt", mtime=0x12345678))
    assert packed[3:8] == b"\x08\x78\x56\x34\x12" and packed[10:16] == b"a.txt\0"
    assert gzip.decompress(packed) == b"abc"


def test_gzip_reads_the_output(codec):
    data = CASES["all forms"]
    run = subprocess.run(
        ["gzip", "-d"], input=codec.compress(data), capture_output=True, check=True
    )
    assert run.stdout == data


def test_corpus_beats_zlib(codec):
    total = 0
    for path in sorted(shared("corpus").iterdir()):
        data = path.read_bytes()
        packed = codec.compress(data)
        assert unpack(packed) == data
        assert len(packed) <= huffman_only_size(data) * 1.001, path.name
        total += len(packed)
    assert 1_000_000 < total <= 1_237_000
