import json
import sys
from pathlib import Path

import pytest

from icehuff.host.bench import formats
from tests.host.cli.running import TEXT, folder, icehuff  # noqa: F401
from tests.host.formats.zstd.frames import pack


def test_each_format_is_set_beside_gzip_at_each_level(codec):
    rows = json.loads(icehuff("bench --format all --level 2 --huffman-only --json a.txt").stdout)
    assert [(row["level"], row["format"]) for row in rows] == [
        (level, name) for level in (0, 2) for name in ("gzip", "zstd", "brotli")
    ]
    for row in rows[3:]:
        assert row["coded_bytes"] == len(codec.compress(TEXT, row["format"], level=2))
        assert row["board_share"] == codec.stats.board_share
        assert row["gzip_bytes"] == rows[3]["coded_bytes"] and row["compress_cycles"] > len(TEXT)
        assert (row["decompress_cycles"] is None) == (row["format"] == "brotli")


def test_a_file_in_the_format_is_read_unless_it_holds_too_much():
    Path("a.zst").write_bytes(pack(TEXT))
    said = icehuff("bench --format zstd a.zst").stdout
    assert ["zstd", "a.zst", "-", "3,000"] in [line.split()[:4] for line in said.splitlines()]
    Path("a.zst").write_bytes(pack(bytes(5 << 20)))
    assert "a.zst: holds more than the 4 MiB" in icehuff("bench --format zstd a.zst", 1).stderr


def test_a_wrong_output_gives_no_figure_and_an_unchecked_one_a_notice(monkeypatch):
    monkeypatch.setitem(formats.ORACLES, "zstd", lambda packed: b"other")
    assert "differs" in icehuff("bench --format zstd --huffman-only a.txt", 3).stderr
    monkeypatch.setitem(sys.modules, "brotli", None)
    assert "not checked" in icehuff("bench --format brotli --huffman-only a.txt").stderr


@pytest.mark.parametrize("flags", ["--format zstd --core encoder", "--huffman-only"])
def test_options_that_do_not_go_together(flags):
    assert "--format" in icehuff(f"bench {flags} a.txt", 2).stderr
