import random
import zlib

import numpy as np
import pytest

from icehuff.hdl.deflate.compress.gzip import Gzip
from icehuff.hdl.deflate.constants import CODE_LENGTH_ORDER, REPEATS
from icehuff.sim.driver.beats import byte_beats, pack
from icehuff.sim.driver.simulator import Simulator
from icehuff.sim.reference.huffman import Code, Reader
from tests.data import shared

SMALL = 512
BLOCK = 16384


@pytest.fixture(scope="module")
def small():
    return Simulator(Gzip(block_size=SMALL))


@pytest.fixture(scope="module")
def full():
    return Simulator(Gzip())


def gunzip(member):
    reader = zlib.decompressobj(31)
    content = reader.decompress(member)
    assert reader.eof and not reader.unused_data
    return content


def compress(simulator, contents, frame=byte_beats, **options):
    """The member for each content, sent back to back and checked by zlib."""
    script = [("i", frame(simulator.design.i, content)) for content in contents]
    run = simulator.run(script, lasts=len(contents), **options)
    assert run["o"]["keep"].all() and not run["o"]["error"].any()
    members = [stream.data() for stream in run["o"].streams()]
    for content, member in zip(contents, members, strict=True):
        assert gunzip(member) == content
        blocks = max(1, -(-len(content) // simulator.design.block_size))
        assert len(member) <= len(content) + 5 * blocks + 18
    return members


def skewed(rng, size):
    """Bytes from an alphabet of random size, spacing and steepness."""
    alphabet = rng.sample(range(256), rng.choice([1, 2, 5, 30, 100, 256]))
    if rng.random() < 0.5:
        alphabet.sort()
    decay = rng.choice([1, 0.98, 0.9, 0.6])
    return bytes(rng.choices(alphabet, [decay**n for n in range(len(alphabet))], k=size))


def block_type(member):
    return member[10] >> 1 & 3


def test_an_empty_stream_is_a_member_with_one_empty_block(small):
    (member,) = compress(small, [b""])
    assert member.hex() == "1f8b08000000000000ff" + "010000ffff" + "00" * 8


@pytest.mark.parametrize("stall", [0, 0.4, {"o": 0.9}, {"i": 0.9}], ids=str)
def test_lengths_around_each_block_boundary(small, stall):
    rng = random.Random(1)
    sizes = [0, 1, 2, 3, 0, 0, *(n * SMALL + off for n in range(1, 6) for off in (-1, 0, 1))]
    contents = [make(rng, size) for make in (skewed, random.Random.randbytes) for size in sizes]
    compress(small, contents, stall=stall, seed=2)


@pytest.mark.parametrize("stall", [0, 0.3])
def test_lengths_around_the_boundaries_of_full_blocks(full, stall):
    rng = random.Random(2)
    sizes = [0, 1, *(n * BLOCK + off for n in (1, 2, 3) for off in (-1, 0, 1))]
    contents = [skewed(rng, size) for size in sizes]
    compress(full, [*contents, rng.randbytes(3 * BLOCK + 1)], stall=stall)


def test_stored_and_coded_blocks_follow_each_other_at_every_bit_offset(small):
    rng = random.Random(3)
    contents = [
        b"".join(rng.choice([skewed, random.Random.randbytes])(rng, SMALL) for _ in range(5))
        + skewed(rng, rng.randrange(SMALL))
        for _ in range(60)
    ]
    compress(small, contents, stall=0.1)


def test_empty_beats_and_stalls_do_not_change_the_output(small):
    rng = random.Random(4)

    def with_empty_beats(port, content):
        keep = np.array([1] * len(content) + [0] * (len(content) // 3))
        rng.shuffle(keep)
        keep = np.append(keep, [0, 0])
        values = np.full(len(keep), 0xEE)
        values[keep == 1] = list(content)
        return pack(port, data=values, keep=keep, last=np.arange(len(keep)) == len(keep) - 1)

    contents = [skewed(rng, size) for size in (0, 1, 2, SMALL - 1, SMALL, SMALL + 1, 2 * SMALL)]
    assert compress(small, contents, with_empty_beats, stall=0.3) == compress(small, contents)


@pytest.mark.parametrize("run_length", [1, 2, 3, 7, 2048])
def test_runs_of_one_byte_are_counted_exactly(full, run_length):
    # Too low a count gives a worse code.
    counts = {0: 8192, 255: 4096, 1: 2048, 97: 2047}
    runs = [
        bytes([byte]) * min(run_length, count - start)
        for byte, count in counts.items()
        for start in range(0, count, run_length)
    ]
    random.Random(5).shuffle(runs)
    (member,) = compress(full, [b"".join(runs)])
    data_bits = 8192 * 1 + 4096 * 2 + 2048 * 3 + 2047 * 4 + 4
    assert 0 < len(member) - 18 - data_bits / 8 < 20


def test_blocks_of_one_byte_take_a_bit_for_each(full):
    for member in compress(full, [bytes(2 * BLOCK), b"\xff" * 2 * BLOCK]):
        assert len(member) < 2 * BLOCK / 8 + 60


def test_a_block_whose_huffman_tree_is_over_15_deep(full):
    counts = [1, 2]
    while sum(counts) + counts[-1] + counts[-2] <= BLOCK:
        counts.append(counts[-1] + counts[-2])
    assert len(counts) > 16
    (member,) = compress(full, [b"".join(bytes([n]) * count for n, count in enumerate(counts))])
    assert block_type(member) == 2


def test_every_gap_and_run_in_the_list_of_lengths(small):
    gaps = [bytes([0, gap + 1]) * 100 for gap in (*range(14), *range(136, 143), 254)]
    runs = [bytes(range(9, 9 + size)) * (SMALL // size) for size in range(1, 40)]
    assert {block_type(member) for member in compress(small, gaps + runs)} == {2}


@pytest.mark.parametrize("byte", [0, 1, 2, 3, 97, 116, 250, 255])  # headers of different sizes
def test_a_block_is_stored_exactly_when_coding_would_not_shrink_it(small, byte):
    members = compress(small, [bytes([byte]) * size for size in range(40)])
    kinds = [block_type(member) for member in members]
    first_coded = kinds.index(2)
    assert kinds == [0] * first_coded + [2] * (40 - first_coded)
    assert len(members[first_coded]) - len(members[first_coded - 1]) in (0, 1)


def test_the_header_declares_two_distance_codes(small):
    (member,) = compress(small, [b"ab" * 100])
    bits = Reader(member[10:], None, "lsb")
    assert [bits.raw(width) for width in (1, 2, 5, 5, 4)] == [1, 2, 0, 1, 15]
    header_lengths = {symbol: bits.raw(3) for symbol in CODE_LENGTH_ORDER}
    code, lengths = Code([header_lengths[symbol] for symbol in range(19)]), []
    while len(lengths) < 259:
        symbol = bits.symbol(code)
        extra_bits, base = REPEATS.get(symbol, (0, 1))
        length = symbol if symbol < 16 else lengths[-1] if symbol == 16 else 0
        lengths += [length] * (base + bits.raw(extra_bits))
    assert lengths[257:] == [1, 1]


def test_text_moves_at_over_085_bytes_a_cycle(full):
    content = shared("corpus/lcet10.txt").read_bytes()
    run = full.run([("i", byte_beats(full.design.i, content))])
    assert gunzip(run["o"].data()) == content
    assert len(content) / run.cycles > 0.85


def test_filling_overlaps_coding(full):
    content = random.Random(6).randbytes(12 * BLOCK).translate(bytes(range(64)) * 4)
    run = full.run([("i", byte_beats(full.design.i, content))])
    assert len(content) / run.cycles > 0.8


def test_the_corpus_is_no_larger_than_with_zlib_at_memlevel_9(full):
    contents = [path.read_bytes() for path in sorted(shared("corpus").iterdir())]
    assert sum(map(len, compress(full, contents))) <= 1_252_396


@pytest.mark.parametrize("block_size", [32, 1000, 32768, "big"])
def test_bad_block_sizes_are_refused(block_size):
    with pytest.raises(ValueError, match="block_size"):
        Gzip(block_size=block_size)
