import random
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import zstandard

from icehuff.hdl.link.protocol import Job
from icehuff.host import Codec, DataError
from icehuff.host.formats.zstd import codes, frames, fse, sequences
from icehuff.host.formats.zstd.trees import Tree
from icehuff.host.link import Link
from icehuff.host.turns import Turns
from icehuff.sim.board.virtual import VirtualBoard
from tests.data import shared
from tests.host.cli.running import TEXT, folder, icehuff  # noqa: F401
from tests.host.formats.zstd.frames import (
    COMPRESSED,
    RAW,
    block,
    frame,
    mixture,
    records,
    skewed,
    unpack,
)
from tests.host.samples import fibonacci, noise, split, text

SAMPLES = {
    "empty": b"",
    "one byte": b"x",
    "one symbol": bytes(5000),
    "two symbols": bytes(random.Random(0).choices(b"\0\1", k=300)),
    "the most in one stream": skewed(1023, 256),
    "the fewest in four": skewed(1024, 256),
    "192 equal weights": bytes(range(192)) * 8 + b"\xc0" * 512,
    "a deep code": fibonacci(17),
    "noise": noise(3000),
    "records": records(600),
    "a raw block between coded ones": records(300) + noise(6000) + records(300, 1),
}


@pytest.mark.parametrize("choice", [{"level": 1}, {"huffman_only": True}], ids=str)
@pytest.mark.parametrize("name", SAMPLES)
def test_the_oracle_and_our_reader_take_what_is_written(codec, name, choice):
    data = SAMPLES[name]
    packed = codec.compress(data, "zstd", **choice)
    assert len(packed) <= len(data) + 14 and zstandard.get_frame_parameters(packed).has_checksum
    assert zstandard.decompress(packed) == codec.decompress(packed) == data


def test_the_size_is_close_to_gzips_and_the_share_is_the_readers(codec):
    data = text(20_000)
    for choice in {}, {"huffman_only": True}:
        packed = codec.compress(data, "zstd", **choice)
        written = codec.stats
        assert len(packed) < 1.03 * len(codec.compress(data, **choice))
        assert codec.decompress(packed) == data
        assert (codec.stats.board_share, codec.stats.symbols) == (
            written.board_share,
            written.symbols,
        )
    assert written.symbols == len(data) and written.board_share > 0.99


def test_no_block_is_too_long_and_chunks_and_pauses_change_nothing(codec):
    data = b"ab" * 140_000
    packed = codec.compress(split(data, 1 << 16), "zstd", level=1)
    paused = (piece for chunk in split(data, 50_000) for piece in (chunk, b""))
    assert unpack(packed) == data and len(packed) < 80
    assert codec.compress(paused, "zstd", level=1) == packed


@pytest.mark.parametrize("size", [0, 255, 256, 65_791, 65_792, 1 << 17, (1 << 17) + 1, 1 << 32])
def test_the_header_states_any_size(size):
    stated = zstandard.get_frame_parameters(frames.frame_header(size))
    assert (stated.content_size, stated.window_size) == (size, min(size, 1 << 17))


def test_a_size_is_stated_where_it_is_known_and_never_wrongly(codec):
    def stated(length, size):
        data = bytes(length)
        packed = b"".join(codec.compress_stream(data, "zstd", size=size, huffman_only=True))
        assert unpack(packed) == data
        return zstandard.frame_content_size(packed)

    assert stated(9, None) == stated(9, 4096) == stated(9, 1 << 20) == 9
    assert stated(200_000, None) == stated(200_000, 0) == -1
    assert stated(200_000, 200_000) == 200_000
    assert zstandard.decompress(codec.compress(bytes(200_000), "zstd", huffman_only=True))
    with pytest.raises(DataError, match="size changed from 150,000 to 200,000"):
        stated(200_000, 150_000)


@pytest.mark.parametrize("count", [1, 2, 127, 128, 0x7EFF, 0x7F00])
def test_sequences_with_every_form_of_count(count):
    rng = np.random.default_rng(count)
    runs = rng.integers(0, 2, count) * (np.arange(count) < 4000)
    distances, lengths = rng.integers(1, 7, count), rng.integers(3, 5, count)
    offsets, recent = codes.offsets_of(runs, distances, codes.FIRST_RECENT)
    written = codes.Sequences(runs, offsets, lengths)
    section, _ = sequences.write(written, sequences.NO_TABLES)
    read, _ = sequences.read(frames.Cursor(section), sequences.NO_TABLES, frames.MAX_BLOCK)
    assert np.array_equal(read, written)
    found, after = codes.distances_of(read, codes.FIRST_RECENT)
    assert np.array_equal(found, distances) and after == recent

    literals, expected = noise(int(runs.sum())), bytearray(b"abcdefgh")
    source = iter(literals)
    for run, distance, length in zip(runs, distances, lengths, strict=True):
        expected += bytes(next(source) for _ in range(run))
        for _ in range(length):
            expected.append(expected[-distance])
    body = (4 | len(literals) << 4).to_bytes(2, "little") + literals + section
    assert unpack(frame(block(RAW, b"abcdefgh", final=False), block(COMPRESSED, body))) == expected


def test_descriptions_read_back():
    rng = np.random.default_rng(0)
    for _ in range(100):
        counts = (rng.pareto(rng.uniform(0.3, 9), 256) * 30).astype(np.int64)
        counts = counts * (rng.random(256) < rng.random()) + np.bincount([3, 40], minlength=256)
        tree = Tree.fitted(counts)
        assert Tree.read(frames.Cursor(tree.description)) == tree
        for table in fse.Table.fitted(counts[:53], 9):
            assert fse.Table.read(frames.Cursor(table.description), 53, 9) == table


def test_a_board_with_no_matcher_writes_and_reads(monkeypatch):
    def without_matcher(self, job):
        link = Link(VirtualBoard())
        link.info = replace(link.info, jobs=link.info.jobs - {Job.MATCH})
        return link

    monkeypatch.setattr(Turns, "_virtual", without_matcher)
    with Codec() as codec:
        packed = codec.compress(TEXT, "zstd")
        assert codec.stats.level == 0 and unpack(packed) == codec.decompress(packed) == TEXT


def test_the_commands_go_by_names_and_tell_the_share():
    said = icehuff("compress a.txt -o b.tzst --format zstd").stderr
    assert "level 6" in said and "% of the output; the host did FSE" in said
    said = icehuff("decompress b.tzst").stderr
    assert "which decoded " in said and "% of the file; the host did FSE" in said
    icehuff("compress b.tar -o c.zst")
    icehuff("compress --format zstd a.txt")
    assert unpack(Path("c.zst").read_bytes()) == unpack(Path("a.txt.zst").read_bytes()) == TEXT
    joined = icehuff("compress --format zstd -c a.txt b.tar").stdout_bytes
    assert icehuff("decompress", input=joined).stdout_bytes == 2 * TEXT


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("zstd"), reason="needs the zstd program")
@pytest.mark.parametrize("seed", range(10))
def test_the_zstd_program_reads_every_level(codec, seed):
    data = mixture(300_000 if seed < 2 else 30_000, seed)
    packed = codec.compress(data, "zstd", level=seed or None, huffman_only=not seed)
    assert subprocess.run(["zstd", "-d"], input=packed, capture_output=True).stdout == data


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "choice", [{"huffman_only": True}, {"level": 1}, {}, {"level": 9}], ids=str
)
def test_each_file_of_the_corpus_is_within_3_percent_of_our_gzip(codec, choice):
    for path in sorted(shared("corpus").iterdir()):
        data = path.read_bytes()
        packed = codec.compress(data, "zstd", **choice)
        assert unpack(packed) == data
        assert len(packed) <= 1.03 * len(codec.compress(data, **choice)), path.name
