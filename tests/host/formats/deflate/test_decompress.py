import bz2
import gzip
import tracemalloc
import zlib

import pytest

from icehuff.host import DataError
from tests.data import shared
from tests.host.samples import (
    WBITS,
    flipped,
    gzip_with_every_field,
    noise,
    pack,
    split,
    text,
    unpack,
)

TEXT = text(6000)
GZIP = pack(TEXT)
ZLIB = pack(TEXT, "zlib")
RAW = pack(TEXT, "deflate")


def refusal(codec, packed, format=None):
    with pytest.raises(DataError) as caught:
        codec.decompress(packed, format)
    return caught.value


@pytest.mark.parametrize("format", WBITS)
@pytest.mark.parametrize(
    ("level", "strategy"),
    [(0, 0), (1, 0), (9, 0), (6, zlib.Z_FIXED), (6, zlib.Z_RLE), (6, zlib.Z_HUFFMAN_ONLY)],
)
def test_reads_what_zlib_writes(codec, format, level, strategy):
    data = TEXT + noise(500) + b"\x1d" * 700 + b"abc" * 300
    packed = pack(data, format, level, strategy)
    assert codec.decompress(packed) == data
    assert codec.decompress(packed, format) == data


def test_matches_whose_fields_are_the_links_escape_byte(codec):
    # Distance 30 and length 32 both travel as 0x1d.
    data = b"".join(noise(30, seed) * 2 + noise(30, seed)[:2] for seed in range(400))
    assert codec.decompress(pack(data)) == data


def test_far_matches_over_a_long_output(codec):
    data = noise(32_000) * 20
    assert codec.decompress(pack(data, level=9)) == data


def test_flush_points(codec):
    packer = zlib.compressobj()
    parts = [packer.compress(part) + packer.flush(zlib.Z_SYNC_FLUSH) for part in split(TEXT, 97)]
    assert codec.decompress(b"".join(parts) + packer.flush()) == TEXT


@pytest.mark.parametrize(
    ("raw", "data"),
    [
        pytest.param("05c0070600000080400fff37a0ca", b"", id="no distance code"),
        pytest.param("edfdb5b56ddbb66ddbfa6f758c9ec46888", b"\xff", id="repeat into distances"),
        pytest.param("0300", b"", id="shortest stream"),
    ],
)
def test_odd_but_valid_streams(codec, raw, data):
    assert unpack(bytes.fromhex(raw), "deflate") == data
    assert codec.decompress(bytes.fromhex(raw)) == data


def test_shared_files(codec):
    paths = sorted(shared("deflate").iterdir())
    assert paths
    for path in paths:
        packed = path.read_bytes()
        expected = (
            gzip.decompress(packed) if path.suffix == ".gz" else unpack(packed, path.suffix[1:])
        )
        assert codec.decompress(packed) == expected, path.name


@pytest.mark.parametrize("size", [1, 7, 5000])
def test_members_header_fields_and_padding_in_any_chunks(codec, size):
    packed = gzip_with_every_field(b"one") + pack(b"") + pack(TEXT[:500]) + bytes(600)
    assert codec.decompress(split(packed, size)) == b"one" + TEXT[:500]


def test_small_members_are_not_sent_again_and_again(codec):
    lines = [b"line %d\n" % n for n in range(1000)]
    assert codec.decompress(b"".join(map(pack, lines))) == b"".join(lines)
    # The link takes 4 cycles a byte, so 16 KiB too many would cost a member 65,000.
    assert codec.stats.cycles < 10_000 * len(lines)


def test_a_member_that_holds_gzip_members(codec):
    inner = pack(b"inner") * 50
    assert codec.decompress(pack(inner, level=0) + GZIP) == inner + TEXT


def test_finds_the_end_of_a_long_stream_with_much_after_it(codec):
    packed = pack(noise(70_000), "zlib")
    error = refusal(codec, packed + b"x" * 200_000)
    assert (error.cause, error.offset) == (
        "trailing garbage after the compressed data",
        len(packed),
    )


@pytest.mark.parametrize("format", WBITS)
def test_every_truncation_is_named_with_its_place(codec, format):
    packed = gzip_with_every_field(TEXT[:200]) if format == "gzip" else pack(TEXT[:200], format)
    for size in sorted({*range(14), *range(0, len(packed), 37), *range(len(packed))[-12:]}):
        error = refusal(codec, packed[:size], format)
        assert "truncated" in error.cause and error.offset == size


@pytest.mark.parametrize(
    ("packed", "format", "cause", "offset"),
    [
        (flipped(GZIP, -8), None, "CRC-32 mismatch", len(GZIP) - 8),
        (flipped(GZIP, -1), None, "length mismatch", len(GZIP) - 4),
        (GZIP + flipped(GZIP, -5), None, "CRC-32 mismatch", 2 * len(GZIP) - 8),
        (flipped(ZLIB, -1), None, "Adler-32 mismatch", len(ZLIB) - 4),
        (flipped(GZIP, 2), None, "unknown method 9", 2),
        (GZIP[:3] + b"\x20" + GZIP[4:], None, "reserved flags", 3),
        (flipped(gzip_with_every_field(b""), 20), None, "header CRC", 1025),
        (GZIP + b"junk", None, "trailing garbage", len(GZIP)),
        (GZIP + bytes(5000) + b"junk", None, "trailing garbage", len(GZIP) + 5000),
        (GZIP + b"\x1f", None, "truncated", len(GZIP) + 1),
        (RAW + b"junk", "deflate", "trailing garbage", len(RAW)),
        (ZLIB, "gzip", "not in gzip format", 0),
        (GZIP, "zlib", "invalid zlib header", 0),
        (b"\x78\xbb" + bytes(10), None, "preset dictionary", 2),
        (GZIP[:10] + b"\x07" + bytes(30), None, "reserved block type", 10),
        (GZIP[:10] + b"\x01\x05\x00\x05\x00hello" + bytes(30), None, "complement", 14),
        (b"Good morning, this is plain text", None, "not gzip, zlib, ZIP, PNG or Zstandard", 0),
        (bz2.compress(TEXT), None, "bzip2", None),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_errors_give_cause_and_position(codec, packed, format, cause, offset):
    error = refusal(codec, packed, format)
    assert cause in error.cause and error.offset == offset
    assert codec.decompress(pack(b"still works")) == b"still works"


def test_a_match_cannot_reach_into_the_member_before(codec):
    packer = zlib.compressobj(wbits=-15, zdict=b"abcdefgh")
    raw = packer.compress(b"xabcdefgh") + packer.flush()
    error = refusal(codec, GZIP + GZIP[:10] + raw + bytes(8))
    assert "before the start of the output" in error.cause and error.offset > len(GZIP) + 10


@pytest.mark.parametrize("size", [0, 1500])
def test_a_match_that_reaches_too_far_is_placed_where_zlib_sees_it(codec, size):
    packer = zlib.compressobj(wbits=-15, zdict=b"\1\2\3\4\5\6")
    raw = packer.compress(text(size) + b"\1\2\3\4\5\6" + text(1000)) + packer.flush()
    offset = refusal(codec, raw).offset
    unpacker = zlib.decompressobj(-15)
    unpacker.decompress(raw[:offset])
    with pytest.raises(zlib.error, match="too far back"):
        unpacker.decompress(raw[offset : offset + 1])


def test_a_match_may_reach_the_first_byte(codec):
    # Fixed codes: "a", then 3 bytes from a distance of 1; and from a distance of 2.
    assert codec.decompress(bytes.fromhex("4b040200")) == b"aaaa"
    assert "before the start" in refusal(codec, bytes.fromhex("4b044200")).cause


def test_memory_is_bounded_on_highly_compressible_input(codec):
    packed = pack(bytes(24 << 20), level=9)
    tracemalloc.start()
    try:
        size = sum(chunk.count(0) for chunk in codec.decompress_stream(packed))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert size == 24 << 20
    assert peak < 8 << 20


@pytest.mark.parametrize("format", WBITS)
def test_white_space_may_follow(codec, format):
    assert codec.decompress(pack(TEXT, format) + b"\r\n\0 \t\n") == TEXT


def test_white_space_hides_no_member(codec):
    assert codec.decompress(GZIP + b"\n" + GZIP + b"\n") == TEXT * 2


@pytest.mark.parametrize("start", ["some", "Kafka", "x^2", "80 days", "café", "BZh"])
def test_plain_text_is_named_and_yields_nothing(codec, start):
    with pytest.raises(DataError, match="plain text"):
        next(codec.decompress_stream(start.encode() + TEXT))


def test_a_guess_at_raw_deflate_keeps_a_pause(codec):
    output = []

    def chunks():
        yield from (RAW[:-100], b"")
        assert sum(map(len, output)) > 0.9 * len(TEXT)
        yield RAW[-100:]

    for chunk in codec.decompress_stream(chunks()):
        output.append(chunk)
    assert b"".join(output) == TEXT
