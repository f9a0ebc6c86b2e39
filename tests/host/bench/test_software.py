import random
import sys

import pytest
import zstandard

import icehuff.host.bench
from icehuff.host.bench import huff0, software
from icehuff.host.bench.workloads import Workload, counts_of, distributions, entropy
from icehuff.host.errors import BoardError

TEXT = distributions()[0].data
# Any search for matches would find these, in three blocks.
REPEATS = TEXT[:3000] * 100


@pytest.mark.parametrize("data", [TEXT[:200], TEXT[:1000], TEXT[:9000], TEXT, REPEATS], ids=len)
def test_huff0s_frames_hold_huffman_literals_and_no_sequences(data):
    frame = bytes(huff0.encoder(data)())
    assert zstandard.decompress(frame) == data
    assert huff0.huffman_symbols(frame) == len(data)
    # With no matches, no coder gets below the order-0 entropy.
    assert len(frame) > 0.99 * entropy(counts_of(data)) * len(data) / 8


@pytest.mark.parametrize(
    "data", [REPEATS, random.Random(0).randbytes(5000), bytes(300_000)], ids=len
)
def test_matches_copies_and_runs_do_not_count_as_huffman_coding(data):
    assert huff0.huffman_symbols(zstandard.compress(data)) == 0


@pytest.mark.parametrize("timed", [software.huff0_encoding, software.huff0_decoding])
def test_huff0_has_no_figure_for_what_it_only_copies(timed):
    assert timed(Workload("text", TEXT)) > 0
    assert timed(Workload("noise", random.Random(0).randbytes(5000))) is None
    assert timed(Workload("one byte", b"a")) is None


@pytest.mark.parametrize(
    "timed",
    [
        software.zlib_encoding,
        software.zlib_decoding,
        software.huff0_encoding,
        software.huff0_decoding,
    ],
)
def test_a_wrong_output_gives_no_figure(timed, monkeypatch):
    deflate, encoder = software.huffman_only, huff0.encoder
    monkeypatch.setattr(software, "huffman_only", lambda data: deflate(data[::-1]))
    monkeypatch.setattr(huff0, "encoder", lambda data: encoder(data[::-1]))
    with pytest.raises(BoardError, match="wrong output"):
        timed(Workload("spoiled", TEXT))


def test_without_the_binding_huff0_is_left_out_with_a_notice(monkeypatch):
    notices = []
    monkeypatch.setitem(sys.modules, "zstandard.backend_cffi", None)
    monkeypatch.delitem(sys.modules, huff0.__name__)
    monkeypatch.delattr(icehuff.host.bench, "huff0")
    monkeypatch.setattr(software, "_huff0", software._huff0.__wrapped__)
    monkeypatch.setattr(software.log, "warning", notices.append)
    assert software.huff0_decoding(Workload("unbound", TEXT)) is None
    assert "huff0 is left out" in notices[0]
