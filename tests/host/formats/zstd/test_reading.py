import random
import shutil
import subprocess
import sys
from collections import Counter

import pytest
import zstandard

from icehuff.hdl.link.protocol import Job
from icehuff.host import DataError
from icehuff.host.formats.zstd import window
from icehuff.host.link import Link
from tests.host.formats.zstd.frames import (
    COMPRESSED,
    MAGIC,
    RAW,
    RLE,
    block,
    frame,
    mixture,
    pack,
    records,
    skewed,
    skippable,
    unpack,
)
from tests.host.samples import flipped, noise, split, text

TEXT = text(6000)
FRAME = pack(TEXT)


@pytest.mark.parametrize("level", [-5, 1, 3, 9, 19])
def test_every_kind_of_data_at_each_strategy(codec, level):
    data = mixture(20_000, level)
    assert codec.decompress(pack(data, level, cuts=range(700, len(data), 1900))) == data


@pytest.mark.parametrize(
    "packed",
    [
        pytest.param(pack(b""), id="empty"),
        pytest.param(pack(b"", sized=False, checksum=False), id="empty and bare"),
        pytest.param(pack(skewed(200, 9)), id="one stream, direct weights"),
        pytest.param(pack(skewed(20_000, 256)), id="four streams, FSE weights"),
        pytest.param(pack(skewed(3000, 40), cuts=range(300, 3000, 300)), id="a reused code"),
        pytest.param(pack(TEXT, 19, cuts=range(3000, 6000, 200)), id="reused FSE tables"),
        pytest.param(pack(records(2000), 19), id="recent distances"),
        pytest.param(pack(noise(300) + bytes(300_000), cuts=[300]), id="raw and RLE blocks"),
        pytest.param(pack(b"abc" * 100_000), id="overlapping matches"),
        pytest.param(frame(block(COMPRESSED, b"\x29x\0")), id="RLE literals"),
        pytest.param(frame(block(COMPRESSED, b"\0\x80\0")), id="a long count of no sequences"),
        pytest.param(
            frame(
                block(RAW, b"abcd", final=False),
                block(COMPRESSED, b"\0\xff\1\0\x54\0\0\0\1"),
            ),
            id="32,513 sequences of no bits",
        ),
        pytest.param(MAGIC + b"\x23\0\0\0\0\1" + block(RAW, b"x"), id="dictionary 0 is none"),
        pytest.param(frame(block(RAW, b"x"), window_log=27), id="the largest window"),
        pytest.param(FRAME + pack(b"") + pack(TEXT[::-1], 1), id="several frames"),
        pytest.param(skippable(b"a", 15) + FRAME + skippable(b"") + FRAME, id="skippable frames"),
        pytest.param(skippable(TEXT), id="a skippable frame alone"),
    ],
)
def test_each_feature(codec, packed):
    assert codec.decompress(packed) == unpack(packed)


def test_matches_reach_the_whole_window_as_it_moves(codec, monkeypatch):
    monkeypatch.setattr(window, "_MOST_SLACK", 0)
    data = noise(1000) * 500
    assert codec.decompress(pack(data, window_log=10)) == data


def dictionary_frame(**options):
    trained = zstandard.train_dictionary(2000, split(text(40_000), 200))
    return zstandard.ZstdCompressor(dict_data=trained, **options).compress(TEXT[:400])


def sequence(literals, run, offset, length, stream=b"\1"):
    """A block of one sequence, whose three symbols have RLE tables."""
    section = bytes([1, 0x54, run, offset, length]) + stream
    return block(COMPRESSED, bytes([len(literals) << 3]) + literals + section)


@pytest.mark.parametrize(
    ("packed", "cause", "offset"),
    [
        (frame(window_log=28), "windows over 128 MiB are not supported.*256 MiB", 0),
        (MAGIC + b"\0\x89", "windows over 128 MiB.*144 MiB", 0),
        (MAGIC + b"\xe0" + b"\xff" * 8, "windows over 128 MiB", 0),
        (dictionary_frame(), "dictionaries are not supported", 0),
        (dictionary_frame(write_dict_id=False), "dictionary", 7),
        (MAGIC + b"\x08\0", "reserved bit", 0),
        (frame(block(3, b"")), "reserved block type", 6),
        (frame(block(RLE, b"x", 1025), window_log=10), "too large", 6),
        (frame(block(COMPRESSED, b"\0\0\0")), "stray bytes", 6),
        (frame(sequence(b"ab", 3, 0, 0)), "more literals than", 6),
        (frame(sequence(b"ab", 2, 2, 0, b"\6")), "reaches before", 6),
        (FRAME + frame(sequence(b"ab", 2, 2, 0, b"\6")), "reaches before", len(FRAME) + 6),
        (frame(sequence(b"ab", 0, 1, 0, b"\3")), "outside the window", 6),
        (frame(sequence(b"ab", 2, 0, 52, b"\xff\xff\1")), "holds too much", 6),
        (frame(sequence(b"ab", 2, 0, 0, b"\2")), "do not end with their stream", 6),
        (MAGIC + b"\x20\2" + block(RAW, b"x"), "length mismatch", 10),
        (flipped(FRAME, -1), "XXH64 checksum mismatch", len(FRAME) - 4),
        (FRAME + MAGIC[:2], "truncated", len(FRAME) + 2),
        (FRAME + skippable(b"abc")[:-1], "truncated", len(FRAME) + 10),
        (FRAME + b"garbage", "trailing garbage", len(FRAME)),
        (b"something else", "not in Zstandard format", 0),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_by_name(codec, packed, cause, offset):
    with pytest.raises(DataError, match=cause) as refusal:
        codec.decompress(packed, "zstd")
    assert refusal.value.offset == offset


@pytest.mark.slow
def test_every_cut_is_an_error(codec):
    packed = pack(TEXT[:250], 19, cuts=[200])
    for size in range(1, len(packed)):
        with pytest.raises(DataError, match="truncated"):
            codec.decompress(packed[:size], "zstd")


def test_the_blocks_before_an_error_or_a_pause_come_out(codec):
    packed, output = pack(TEXT, cuts=[2000, 4000]), []

    def chunks():
        yield from split(packed[:-10], 7)
        yield b""
        assert b"".join(output) == TEXT[:4000]

    for data in chunks(), packed[:-10]:
        output.clear()
        with pytest.raises(DataError, match="truncated"):
            for chunk in codec.decompress_stream(data):
                output.append(chunk)
        assert b"".join(output) == TEXT[:4000]


def test_the_board_decodes_every_huffman_literal_and_its_share_is_told(codec):
    codec.decompress(pack(skewed(4000, 200), 1, min_match=7))
    assert codec.stats.symbols == 4000 and 0.95 < codec.stats.board_share < 1
    codec.decompress(pack(noise(4000)))
    assert (codec.stats.symbols, codec.stats.board_share) == (0, 0)
    codec.decompress(codec.compress(TEXT[:99]))
    assert codec.stats.board_share is None


def test_many_blocks_and_frames_cost_no_round_trip_each(codec, monkeypatch):
    events, submit, wait = [], Link.submit, Link._await
    monkeypatch.setattr(Link, "submit", lambda *a: events.append(a[1]) or submit(*a))
    monkeypatch.setattr(Link, "_await", lambda *a: events.append("wait") or wait(*a))
    data = skewed(1000, 20)
    assert codec.decompress(pack(data, cuts=range(200, 1000, 200)) * 10) == data * 10
    assert events[events.index(Job.DECODE_MSB) :][:50] == [Job.DECODE_MSB] * 50


def test_a_bomb_comes_in_blocks_and_meets_the_limit(codec):
    bomb = frame(*[block(RLE, b"x", 1 << 17, final=False)] * 100_000)
    assert len(next(codec.decompress_stream(bomb))) == 1 << 17
    with pytest.raises(DataError, match="larger than the limit"):
        codec.decompress(bomb, max_output=1 << 20)


def mutated(rng, packed):
    data = bytearray(packed)
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        # Headers and tables are at the start of a frame, and the first states at its end.
        at = rng.choice([rng.randrange(len(data)), rng.randrange(4, 40), -rng.randint(1, 12)])
        at %= len(data)
        flip = bytes([data[at] ^ 1 << rng.randrange(8)])
        data[at : at + 1] = rng.choice([flip] * 6 + [rng.randbytes(n) for n in (0, 1, 1, 2)])
    return bytes(data)


@pytest.mark.parametrize(
    "count",
    [
        60,
        pytest.param(2000, marks=pytest.mark.slow),
        pytest.param(20_000, marks=pytest.mark.exhaustive),
    ],
)
def test_a_mutated_file_gives_the_oracles_bytes_or_an_error(codec, count):
    """Few have a checksum, which would hide any difference."""
    rng, outcomes = random.Random(count), Counter()
    for seed in range(count // 20):
        data = mixture(rng.choice([300, 1500, 4000]), seed)
        cuts = sorted(rng.sample(range(1, len(data)), rng.choice([0, 1, 4])))
        options = {"checksum": seed % 8 == 1, "sized": seed % 3 == 1}
        packed = pack(data, rng.choice([-1, 1, 3, 7, 19]), cuts=cuts, **options)
        packed += rng.choice([b"", b"", b"", skippable(b"abc") + pack(TEXT[:200], **options)])
        for _ in range(20):
            bad = mutated(rng, packed)
            try:
                ours = codec.decompress(bad, "zstd")
            except DataError as error:
                assert "\n" not in str(error)
                outcomes["both refuse" if unpack(bad) is None else "only we refuse"] += 1
            else:
                # As after any format, zeros and white space may follow.
                assert ours in (unpack(bad[:end]) for end in padded_ends(bad)), bad.hex()
                outcomes["both read"] += 1
    print(dict(outcomes))
    assert outcomes["both read"] > count // 10 > outcomes["only we refuse"]


def padded_ends(packed):
    return range(len(packed), len(packed.rstrip(b"\0 \t\n\v\f\r")) - 1, -1)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("zstd"), reason="needs the zstd program")
@pytest.mark.parametrize(
    "flags",
    [
        *(f"-{level}" for level in range(1, 20)),
        *("--ultra -22", "--long", "--long=27 -19", "--fast", "--fast=50", "--rsyncable -T2"),
        *("--no-check", "--no-content-size", "--target-compressed-block-size=1400"),
    ],
)
def test_what_the_zstd_program_writes(codec, flags, tmp_path):
    data = mixture(40_000, flags) + bytes(140_000) + text(30_000)
    (tmp_path / "a").write_bytes(data)
    run = subprocess.run(["zstd", "-c", *flags.split(), tmp_path / "a"], capture_output=True)
    assert codec.decompress(run.stdout) == data


MEMORY = """
import re, sys
from icehuff.host.cli import main
try:
    main()
finally:
    print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.parametrize("window_log", [17, 27])
def test_memory_stays_within_the_window_and_100_mb(codec, window_log):
    codec.decompress(FRAME)  # The virtual board is compiled by now.
    bomb = frame(
        *[block(RLE, b"x", 1 << 17, n == 3999) for n in range(4000)], window_log=window_log
    )
    packed = skippable(bytes(150_000_000)) + bomb + FRAME + bomb + pack(b"") * 30_000
    command = [sys.executable, "-c", MEMORY, "decompress", "-t"]
    run = subprocess.run(command, input=packed, capture_output=True, check=True)
    assert 1024 * int(run.stdout) < (1 << window_log) + 100e6
