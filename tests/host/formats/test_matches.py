"""`compress` with the board's matches, and on boards that have none."""

import gzip
import io
import logging
import random
import shutil
import subprocess
import zipfile
from dataclasses import replace

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from icehuff.hdl.link.protocol import Job
from icehuff.host import BoardError, Codec
from icehuff.host.cli import cli
from icehuff.host.formats import matches
from icehuff.host.link import Link
from icehuff.host.turns import Turns
from icehuff.sim import reference
from icehuff.sim.board.virtual import VirtualBoard
from tests.data import shared
from tests.hdl.matcher.inputs import PLANTED, planted, repetitive
from tests.host.samples import WBITS, noise, pack, split, text, unpack

TEXT = text(20_000)


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.integers(1, 9), st.sampled_from(list(WBITS)))
def test_zlib_reads_every_level_and_format(codec, seed, level, format):
    rng = random.Random(seed)
    kinds = (repetitive, repetitive, random.Random.randbytes)
    data = b"".join(rng.choice(kinds)(rng, rng.choice([0, 4, 300, 4000])) for _ in range(3))
    assert unpack(codec.compress(data, format, level=level), format) == data
    assert codec.stats.level == level


@pytest.mark.parametrize("reader", ["gzip", "pigz", "Gunzip"])
def test_other_readers_take_the_extremes_and_blocks_with_one_distance_or_none(codec, reader):
    contents = [*(planted(*match) for match in PLANTED), bytes(3000), bytes(range(0, 99, 3)), TEXT]
    members = b"".join(map(codec.compress, contents))
    if reader == "Gunzip":
        with Codec() as other:
            read = other.decompress(members, standalone=True)
    elif shutil.which(reader):
        read = subprocess.check_output([reader, "-d"], input=members)
    else:
        pytest.skip(f"{reader} is not installed")
    assert read == b"".join(contents)


def test_the_host_reads_the_boards_tokens_as_they_are():
    data = repetitive(random.Random(0), matches.PART + 3000) + b"\x1d" * 32 + b"\0\x1d" * 9
    with Link(VirtualBoard()) as link:
        parts = list(matches.find(link, [data], 3))
    pairs = [pair for part in parts for pair in zip(part.values, part.distances, strict=True)]
    tokens = [(value + 3, distance) if distance else value for value, distance in pairs]
    assert tokens == reference.match(data, 3, flushes=[matches.PART])


@pytest.mark.parametrize(
    "items", [b"ab", b"abc\x1d\x80\0", b"\x1d\x80\x1d\x80\0\0", b"\x1d\x19\0\0"]
)
def test_tokens_that_do_not_add_up_are_the_boards_fault(items):
    with pytest.raises(BoardError, match="match"):
        matches.Tokens(b"abc", items)


def test_levels_come_close_to_zlibs(codec):
    sizes = [len(codec.compress(TEXT, level=level)) for level in (1, 6)]
    assert sizes[1] < sizes[0] < len(codec.compress(TEXT, huffman_only=True))
    assert sizes[0] <= len(pack(TEXT, level=1)) and sizes[1] <= 1.04 * len(pack(TEXT))


def test_the_output_depends_on_neither_chunks_nor_pauses_nor_an_abandoned_stream(codec):
    data = text(30_000) + noise(40_000) + bytes(70_000)
    whole = codec.compress(data, level=1)
    assert unpack(whole) == data

    def abandoning():
        yield data
        raise KeyError

    with pytest.raises(KeyError):
        codec.compress(abandoning(), level=2)
    paused = [chunk for piece in split(data, 33_333) for chunk in (piece, b"")]
    assert codec.compress(paused, level=1) == whole


def test_members_of_an_archive_share_no_window_whether_sent_ahead_or_not(codec):
    contents = [TEXT, b"", TEXT[:900] * 80, TEXT, bytes(matches.PART), b"last"]
    members = [(str(n), content) for n, content in enumerate(contents)]
    members.append(("paused", [b"one ", b"", b"one"]))
    with zipfile.ZipFile(io.BytesIO(b"".join(codec.zip_stream(members, level=2)))) as opened:
        assert [opened.read(name) for name, _ in members] == [*contents, b"one one"]
        assert opened.getinfo("3").compress_size == len(codec.compress(TEXT, "deflate", level=2))


def test_the_gzip_image_takes_a_level():
    with Codec() as codec:
        choices = [{"huffman_only": True}, {"level": 1}, {}]
        members = [codec.compress(TEXT, standalone=True, **choice) for choice in choices]
        assert codec.stats.level == 6
    assert [unpack(member) for member in members] == [TEXT] * 3
    assert len(members[0]) > len(members[1]) > len(members[2])


@pytest.mark.parametrize(
    ("board", "standalone", "remedy"),
    [
        ("icebreaker", False, "run `icehuff flash --board icebreaker`"),
        ("icebreaker", True, "run `icehuff flash --board icebreaker --image gzip`"),
        ("hx8k", False, "a board with a UP5K"),
    ],
)
def test_a_board_with_no_matcher_says_so(monkeypatch, caplog, board, standalone, remedy):
    def without_matcher(self, job):
        link = Link(VirtualBoard("gzip" if standalone else "codec"))
        jobs = link.info.jobs - {Job.MATCH, Job.GZIP_MATCHES}
        link.info = replace(link.info, board=board, jobs=jobs)
        return link

    monkeypatch.setattr(Turns, "_virtual", without_matcher)
    with Codec() as codec, caplog.at_level(logging.INFO, "icehuff"):
        for _ in range(2):
            assert unpack(codec.compress(TEXT[:900], standalone=standalone)) == TEXT[:900]
        assert codec.stats.level == 0 and caplog.text.count(remedy) == 1
        with pytest.raises(BoardError, match=f"level 9 needs matches.*{remedy}"):
            codec.compress(TEXT, standalone=standalone, level=9)


@pytest.mark.slow
@pytest.mark.parametrize("board", ["hx8k", "icestick"])
def test_the_smaller_boards_write_the_huffman_only_bytes(monkeypatch, codec, board):
    expected = codec.compress(TEXT, huffman_only=True)
    image = "encode" if board == "icestick" else "codec"
    monkeypatch.setattr(Turns, "_virtual", lambda *_: Link(VirtualBoard(image, board=board)))
    with Codec() as smaller:
        assert (smaller.compress(TEXT), smaller.stats.level) == (expected, 0)


@pytest.mark.parametrize(
    "choice", [{"level": 0}, {"level": 10}, {"level": "9"}, {"level": 1, "huffman_only": True}]
)
def test_bad_choices_are_refused(codec, choice):
    with pytest.raises(ValueError, match="level"):
        codec.compress(b"", **choice)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("", "level 6"),
        ("-1", "level 1"),
        ("--best", "level 9"),
        ("-9 -c3", "level 3"),
        ("--huffman-only", "Huffman-only"),
        ("-2 --format zip", "level 2"),
    ],
)
def test_the_command_takes_gzips_levels(flags, said):
    result = CliRunner().invoke(cli, ["compress", *flags.split()], input=TEXT[:2000])
    assert result.exit_code == 0 and f", {said}, " in result.stderr


def test_a_level_and_huffman_only_exclude_each_other():
    result = CliRunner().invoke(cli, ["compress", "-4", "--huffman-only"], input=b"")
    assert result.exit_code == 2 and "-4 and --huffman-only" in result.stderr


@pytest.mark.parametrize(
    ("choice", "most"),
    [
        pytest.param({}, 725_000, marks=pytest.mark.slow),
        pytest.param({"level": 9}, 718_000, marks=pytest.mark.exhaustive),
        pytest.param({"standalone": True}, 740_000, marks=pytest.mark.exhaustive),
    ],
    ids=str,
)
def test_the_size_of_the_corpus(codec, choice, most):
    total = 0
    for path in sorted(shared("corpus").iterdir()):
        data = path.read_bytes()
        packed = codec.compress(data, **choice)
        assert unpack(packed) == data
        assert "standalone" in choice or len(packed) <= 1.04 * len(gzip.compress(data, 6))
        total += len(packed)
    assert total <= most
