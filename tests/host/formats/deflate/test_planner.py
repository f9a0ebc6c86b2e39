import random

import pytest

from icehuff.hdl.deflate.constants import DYNAMIC, FIXED, REPEATS, STORED
from icehuff.host.formats import planner
from icehuff.host.formats.deflate.blocks import PRICES, Header
from icehuff.host.formats.deflate.grains import EMPTY, of_bytes
from tests.host.samples import huffman_only_size, noise, split, text

GZIP_FRAMING = 18
WINDOW = planner.WINDOW * planner.BYTES


def plan(*chunks):
    blocks = list(planner.plan(filter(None, of_bytes(chunks)), PRICES, EMPTY))
    assert b"".join(block.data for block in blocks) == b"".join(chunks)
    assert [block.final for block in blocks] == [False] * (len(blocks) - 1) + [True]
    return blocks


@pytest.mark.parametrize(
    ("data", "kind"), [(b"", FIXED), (b"abc", FIXED), (noise(500), STORED), (text(500), DYNAMIC)]
)
def test_picks_the_cheapest_form(data, kind):
    assert [block.form.kind for block in plan(data)] == [kind]


def test_cuts_where_the_data_changes():
    blocks = plan(text(7168) + noise(3072) + bytes(11264))
    assert [(len(block.data), block.form.kind) for block in blocks] == [
        (7168, DYNAMIC),
        (3072, STORED),
        (11264, DYNAMIC),
    ]


def test_the_edge_of_a_window_is_no_boundary():
    blocks = plan(bytes(WINDOW - 4096) + text(8192))
    assert [len(block.data) for block in blocks] == [WINDOW - 4096, 8192]


@pytest.mark.parametrize("size", [WINDOW - 1, WINDOW, WINDOW + 1, 2 * WINDOW])
def test_blocks_do_not_depend_on_the_chunks(size):
    data = (text(100_000) + noise(50_000)) * 2
    whole, chunked = plan(data[:size]), plan(*split(data[:size], 4099))
    assert [(a.data, a.form) for a in whole] == [(b.data, b.form) for b in chunked]


@pytest.mark.parametrize(
    "alphabet", [b"a", b"abc", b"ACGT", b"0123456789", b"a" * 50 + b"bc", bytes(range(256))]
)
@pytest.mark.parametrize("size", [100, 20_000, 300_000])
def test_is_as_good_as_zlib(alphabet, size):
    data = bytes(random.Random(size).choices(alphabet, k=size))
    bits = sum(block.form.bits for block in plan(data))
    # A stored block's estimate includes two bits of padding that it needs only in mid-stream.
    assert GZIP_FRAMING + (bits + 5) // 8 <= huffman_only_size(data) * 1.001


@pytest.mark.parametrize("seed", range(50))
def test_header_holds_the_lengths_and_two_distance_codes(seed):
    rng = random.Random(seed)
    lengths = []
    while len(lengths) < 257:
        lengths += [rng.choice([0, rng.randrange(16)])] * rng.choice([1, 2, 3, 4, 7, 11, 139])
    header = Header.of(lengths[:257])

    read = []
    for symbol, extra in header.runs:
        if symbol in REPEATS:
            bits, base = REPEATS[symbol]
            assert extra < 1 << bits
            read += [read[-1] if symbol == 16 else 0] * (base + extra)
        else:
            read.append(symbol)
    assert read == [*lengths[:257], 1, 1]
    assert max(header.lengths) <= 7
    assert sum(2**-length for length in header.lengths if length) == 1
