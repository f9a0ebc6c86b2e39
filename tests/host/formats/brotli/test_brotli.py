"""`compress --format brotli`, as Brotli's own decoders read it."""

import random
import shutil
import subprocess
import tracemalloc
from dataclasses import replace
from itertools import chain, repeat
from pathlib import Path

import brotli
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from icehuff.hdl.link.protocol import Job
from icehuff.host import BoardError, Codec, self_test
from icehuff.host.link import Link
from icehuff.host.turns import Turns
from icehuff.sim.board.virtual import VirtualBoard
from tests.data import shared
from tests.hdl.matcher.inputs import repetitive
from tests.host.cli.running import TEXT, files, folder, icehuff  # noqa: F401
from tests.host.samples import fibonacci, noise, pack, split, text

CASES = {
    "empty": b"",
    "one byte": b"x",
    "one symbol": b"z" * 5000,
    "the link's escape byte": b"\x1d" * 500 + b"\x1d\x00\x1d\x10" * 100,
    "15-bit codes": fibonacci(17),
    "all forms": text(3072) + noise(3072) + bytes(2048) + noise(1024, 1) + b"tail",
}


@pytest.mark.parametrize("huffman_only", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_brotli_reads_the_output(codec, case, huffman_only):
    packed = codec.compress(CASES[case], "brotli", huffman_only=huffman_only)
    assert brotli.decompress(packed) == CASES[case]


@settings(max_examples=10)
@given(st.integers(0, 2**32), st.integers(1, 9))
def test_every_level(codec, seed, level):
    rng = random.Random(seed)
    kinds = (repetitive, repetitive, random.Random.randbytes)
    data = b"".join(rng.choice(kinds)(rng, rng.choice([0, 4, 300, 2000])) for _ in range(3))
    assert brotli.decompress(codec.compress(data, "brotli", level=level)) == data
    assert codec.stats.level == level


def test_the_board_codes_every_literal_and_the_stats_say_what_the_host_did(codec):
    codec.compress(TEXT, "brotli", huffman_only=True)
    assert len(TEXT) < codec.stats.symbols < len(TEXT) + 100
    assert codec.stats.host_work == "interleaved the codes"
    codec.compress(b"")
    assert codec.stats.host_work is None


@pytest.mark.parametrize(("size", "level"), [(5000, 6), (1 << 16, None), ((1 << 17) + 1, None)])
def test_random_data_hardly_grows(codec, size, level):
    data = noise(size)
    packed = codec.compress(data, "brotli", level=level, huffman_only=not level)
    assert brotli.decompress(packed) == data
    assert len(packed) <= size * 1.0001 + 4


def test_a_pause_gives_the_settled_meta_blocks_and_changes_nothing(codec):
    data = text(3000) + bytes(140_000) + text(2000, 1)
    out = []

    def paused():
        for piece in split(data, 33_333):
            yield from (piece, b"")
        assert brotli.Decompressor().process(b"".join(out)).startswith(data[:3000])

    for chunk in codec.compress_stream(paused(), "brotli", huffman_only=True):
        out.append(chunk)
    assert b"".join(out) == codec.compress(data, "brotli", huffman_only=True)
    assert brotli.decompress(b"".join(out)) == data


@pytest.mark.slow
@pytest.mark.parametrize("filler", [noise(1 << 16), bytes(1 << 16)], ids=["noise", "zeros"])
def test_meta_blocks_that_need_no_job_do_not_pile_up_behind_one_that_does(codec, filler):
    codec.compress(b"")
    chunks = chain([text(1024)], repeat(filler, 200))
    tracemalloc.start()
    try:
        first = next(codec.compress_stream(chunks, "brotli", huffman_only=True))
        assert first and next(chunks, None) and tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_a_board_with_no_matcher_writes_huffman_only(codec, monkeypatch):
    expected = codec.compress(TEXT, "brotli", huffman_only=True)
    link = codec._turns._link
    monkeypatch.setattr(link, "info", replace(link.info, jobs=link.info.jobs - {Job.MATCH}))
    assert (codec.compress(TEXT, "brotli"), codec.stats.level) == (expected, 0)
    with pytest.raises(BoardError, match="level 9 needs matches"):
        codec.compress(TEXT, "brotli", level=9)


@pytest.mark.slow
def test_the_icestick_writes_the_same_bytes(codec, monkeypatch):
    data = CASES["15-bit codes"] + CASES["all forms"]
    expected = codec.compress(data, "brotli", huffman_only=True)
    monkeypatch.setattr(
        Turns, "_virtual", lambda *_: Link(VirtualBoard("encode", board="icestick"))
    )
    with Codec() as smaller:
        assert smaller.compress(data, "brotli") == expected


def test_the_self_tests_answers_are_right():
    assert set(map(brotli.decompress, self_test._BROTLI.values())) == {self_test._TEXT}


def test_the_command():
    summary = icehuff("compress --format brotli a.txt").stderr
    assert ", level 6, " in summary and summary.endswith("; the host interleaved the codes\n")
    assert brotli.decompress(Path("a.txt.br").read_bytes()) == TEXT
    icehuff("compress --huffman-only -o b.br", input=TEXT)
    if not shutil.which("brotli"):
        pytest.skip("brotli is not installed")
    for name in ("a.txt.br", "b.br"):
        assert subprocess.check_output(["brotli", "-dc", name]) == TEXT


# A stream of 140 bytes with a window of 16 MiB starts as gzip does.
@pytest.mark.parametrize("content", [brotli.compress(TEXT), b"\x1f\x8b\0", pack(b"", "zlib"), b""])
@pytest.mark.parametrize("line", ["decompress x.br", "compress -t x.br"])
def test_reading_is_refused_in_a_line(line, content):
    Path("x.br").write_bytes(content)
    refusal = icehuff(line, status=1).stderr
    assert refusal == "icehuff: x.br: the Brotli format is written but not read\n"
    assert files() == ["a.txt", "x.br"]


@pytest.mark.parametrize(
    ("choice", "most"),
    [
        pytest.param({"huffman_only": True}, 1_229_000, marks=pytest.mark.exhaustive),
        pytest.param({"level": 1}, 669_000, marks=pytest.mark.exhaustive),
        pytest.param({"level": 6}, 633_000, marks=pytest.mark.exhaustive),
    ],
    ids=str,
)
def test_the_corpus_is_no_larger_than_our_gzip(codec, choice, most):
    total = 0
    for path in sorted(shared("corpus").iterdir()):
        data = path.read_bytes()
        packed = codec.compress(data, "brotli", **choice)
        assert brotli.decompress(packed) == data
        assert len(packed) <= 1.005 * len(codec.compress(data, **choice)), path.name
        total += len(packed)
    assert total <= most
