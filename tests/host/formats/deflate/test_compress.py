import gzip
import subprocess

import pytest

from tests.data import shared
from tests.host.samples import fibonacci, huffman_only_size, noise, text, unpack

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


@pytest.mark.parametrize(
    ("format", "huffman_only"), [("gzip", False), ("zlib", False), ("deflate", True)]
)
@pytest.mark.parametrize("case", CASES)
def test_zlib_and_the_board_read_the_output(codec, case, format, huffman_only):
    packed = codec.compress(CASES[case], format, huffman_only=huffman_only)
    assert unpack(packed, format) == CASES[case]
    assert codec.decompress(packed) == CASES[case]


@pytest.mark.parametrize(
    ("size", "level"),
    [(65_535, None), (65_536, None), (1 << 17, None), ((1 << 17) + 1, None), (66_000, 6)],
)
def test_random_data_hardly_grows(codec, size, level):
    data = noise(size)
    packed = codec.compress(data, "deflate", level=level, huffman_only=not level)
    assert unpack(packed, "deflate") == data
    assert len(packed) <= size * 1.0002 + 5


@pytest.mark.parametrize("extra", range(8))
def test_stored_blocks_start_at_any_bit(codec, extra):
    data = b"a" * (1024 - extra) + b"b" * extra + noise(2048)
    for huffman_only in (False, True):
        assert unpack(codec.compress(data, huffman_only=huffman_only)) == data


def test_the_distance_table_is_two_codes(codec):
    header = int.from_bytes(codec.compress(text(2000), "deflate", huffman_only=True)[:2], "little")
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


def test_the_huffman_only_corpus_beats_zlib_and_is_the_size_that_0_1_0_made(codec):
    total = 0
    for path in sorted(shared("corpus").iterdir()):
        data = path.read_bytes()
        packed = codec.compress(data, huffman_only=True)
        assert unpack(packed) == data
        assert len(packed) <= huffman_only_size(data) * 1.001, path.name
        total += len(packed)
    assert total == 1_235_321
