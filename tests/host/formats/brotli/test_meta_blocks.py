"""Tokens that a matcher would seldom give, through the board and into Brotli's own decoder."""

import random

import brotli
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import Job
from icehuff.host import BoardError
from icehuff.host.formats.brotli import blocks
from icehuff.host.formats.brotli.commands import COMMANDS, FIRST_RECENT, LITERALS, Commands
from icehuff.host.formats.brotli.fields import Coding, Fields
from icehuff.host.formats.brotli.writer import Writer
from icehuff.host.formats.copies import Copies, Grain
from icehuff.host.formats.planner import Block
from icehuff.host.link.client import Exchange, Reply
from icehuff.host.tables.code_table import optimal_lengths
from icehuff.host.tables.lengths import canonical_codes
from tests.host.samples import fibonacci, noise


@pytest.fixture
def link(codec):
    return codec._turns.open(Job.ENCODE_LSB)


def written(link, *parts):
    """Checks a stream with a meta-block for each list of bytes and (length, distance) pairs.

    Returns each meta-block's commands and form.
    """
    data, writer, recent, made = bytearray(), Writer(link), FIRST_RECENT, []
    for number, part in enumerate(parts, 1):
        start, tokens = len(data), []
        for piece in part:
            if isinstance(piece, bytes):
                data += piece
                tokens += [(1, 0)] * len(piece)
            else:
                length, distance = piece
                data += (data[-distance:] * (length // distance + 1))[:length]
                tokens.append(piece)
        grain = Grain(len(tokens), bytes(data[start:]), None, *np.array(tokens).T)
        writer.add(Block([grain], None, number == len(parts)))
        commands = Commands(Copies.of([grain]), recent)
        form = blocks.cheapest(commands.counts(), len(grain.data))
        if form.codes:
            recent = commands.recent
            assert blocks.compressed(commands, form.codes, len(grain.data), False).bits == form.bits
        made.append((commands, form))
    assert brotli.decompress(b"".join(writer.collect(everything=True))) == data
    return made


LONG_COPY = (2000, 1)  # makes any header worth its bits


@pytest.mark.parametrize(
    ("literals", "lengths"),
    [
        (b"zz", []),
        (b"za", [1, 1]),
        (b"zzzma", [2, 2, 1]),
        (b"zmca", [2, 2, 2, 2]),
        (b"zzzzzzzzccccma", [3, 2, 3, 1]),
    ],
)
def test_simple_codes(link, literals, lengths):
    [(_, form)] = written(link, [literals, LONG_COPY])
    assert list(filter(None, form.codes[0].lengths)) == lengths


@pytest.mark.parametrize(
    ("literals", "skipped", "lone_run"),
    [
        (b"a" * 20 + b"bcde", 0, None),
        (b"aabbccde", 0, None),
        (b"abcdefgh", 2, None),
        (bytes(range(100, 132)), 3, None),
        (bytes(range(256)), 3, 16),
        (fibonacci(17), 0, None),
    ],
    ids=range(6),
)
def test_complex_codes(link, literals, skipped, lone_run):
    [(_, form)] = written(link, [literals, LONG_COPY])
    description = form.codes[0].description
    assert description.skipped == skipped
    assert lone_run == (None if any(description.lengths) else description.runs[0][0])


def test_repeats_of_every_count(link):
    counts = range(1, 125)
    written(link, *([b"\0" + bytes(range(n + 1, 2 * n + 5)), LONG_COPY] for n in counts))


def test_an_alphabet_may_go_unused(link):
    made = written(link, [b"a" * 100], [(100, 1)], [(100, 1)])
    assert [len(commands.literals) for commands, _ in made] == [100, 0, 0]
    assert [commands.has_distance.sum() for commands, _ in made] == [0, 1, 1]
    assert all(form.codes for _, form in made)


INSERTS = [0, 1, 2, 3, 4, 5, 6, 8, 10, 14, 18, 26, 34, 50, 66, 98, 130, 194, 322, 578, 1090, 2114]
COPIES = [2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 18, 22, 30, 38, 54, 70, 102, 134, 198, 326, 582]


def test_every_command_symbol_in_one_meta_block(link):
    pieces, distance = [b"a" * 9], 1
    for insert in [*INSERTS, 6210, 22594]:
        for copy in [*COPIES, 1094, 2118]:
            distance = distance % 9 + 1
            pieces += [b"a" * insert, (copy, distance)]
            if 0 < insert < 10:
                pieces += [b"a" * insert, (copy, distance)]
    # Only a meta-block's first command can repeat the last distance with no literal before it.
    made = written(link, [*pieces, b"a", (4, 1), (2, 2)], *([(n, 2)] for n in COPIES[:16]))
    symbols = [set(commands.symbols.tolist()) for commands, _ in made]
    assert len(symbols[0]) == COMMANDS - 16 and len(set.union(*symbols)) == COMMANDS


@pytest.mark.parametrize("size", [22_594, 1 << 16, (1 << 16) + 1, 1 << 20, (1 << 20) + 1, 1 << 23])
def test_long_inserts_and_copies_and_each_length_of_the_size(link, size):
    insert = min(size, 70_000)
    [(commands, _)] = written(link, [b"a" * insert, *[(size - insert, 1)] * (size > insert)])
    assert commands.insert_extra.widths.tolist() == [24]


def test_recent_distances_outlast_a_meta_block_but_not_an_uncompressed_one(link):
    def copies(*distances):
        return [piece for distance in distances for piece in (b"x", (300, distance))]

    made = written(
        link,
        [noise(40), *copies(16, 15, 11, 4, 4, 30, 4, 11)],
        [noise(300, 1), (3, 33)],
        copies(11, 4, 33),
    )
    assert [bool(form.codes) for _, form in made] == [True, False, True]
    assert made[0][0].distance_symbols.tolist() == [3, 3, 3, 3, 0, 22, 1, 3]
    assert made[2][0].distance_symbols.tolist() == [0, 1, 22]


def test_every_distance_symbol_in_the_window(link):
    edges = [(n << bits) - less for bits in range(1, 14) for n in (3, 4) for less in (4, 3)]
    [(commands, _)] = written(
        link, [noise(99), (32_768, 99), *((9, d) for d in [1, *edges, 32_768])]
    )
    assert set(commands.distance_symbols.tolist()) >= set(range(16, 43))


@settings(max_examples=30)
@given(st.integers(0, 2**32))
def test_any_tokens(codec, seed):
    rng, parts, size = random.Random(seed), [], 0
    for _ in range(rng.randint(1, 4)):
        alphabet = rng.sample(range(256), rng.choice([1, 2, 3, 4, 5, 8, 60, 256]))
        weights = [rng.choice([1, 1, 2, 100]) for _ in alphabet]
        most, reach = rng.choice([1, 9, 200]), rng.choice([1, 5, 20, 32_768])
        parts.append([])
        for _ in range(rng.choice([1, 2, 5, 60])):
            if size and rng.random() < 0.6:
                length = rng.randint(3, rng.choice([3, 20, 258]))
                parts[-1].append((length, rng.randint(1, min(size, reach))))
            else:
                length = rng.randint(1, most)
                parts[-1].append(bytes(rng.choices(alphabet, weights, k=length)))
            size += length
    written(codec._turns.open(Job.ENCODE_LSB), *parts)


@pytest.mark.parametrize("used", [2, 255, LITERALS, 257, 500, COMMANDS])
def test_the_board_gives_the_canonical_codes_of_more_symbols_than_it_holds(link, used):
    rng = random.Random(used)
    counts = [int(2 ** rng.uniform(0, 14)) for _ in range(used)] + [0] * (COMMANDS - used)
    rng.shuffle(counts)
    lengths = optimal_lengths(counts, 15)
    codes, fields = canonical_codes(lengths), Fields()
    symbols = rng.sample(list(codes), used)
    fields.add(fields.coded(lengths, symbols))
    values, widths = Coding(link, fields).result()
    got = [f"{value:0{width}b}"[::-1] for value, width in zip(values, widths, strict=True)]
    assert got == [codes[symbol] for symbol in symbols]


@pytest.mark.parametrize(
    ("reply", "message"),
    [(Reply(b"\0", Error.NO_CODE), "no code"), (Reply(b"", Error.NONE), "0 bytes where 1")],
)
def test_a_wrong_reply_is_the_boards_fault(link, monkeypatch, reply, message):
    fields = Fields()
    fields.add(fields.coded([1, 1], [0, 1]))
    coding = Coding(link, fields)
    coding.result()
    monkeypatch.setattr(Exchange, "result", lambda self: reply)
    with pytest.raises(BoardError, match=message):
        coding.result()
