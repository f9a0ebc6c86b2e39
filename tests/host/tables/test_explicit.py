"""Codes that are not canonical, from a file or from Python, through the explicit image."""

import random
import zlib

import pytest

from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import WALK_ENTRIES, Job, Mark, Tag, mark
from icehuff.host import BoardError, Codec, CodeTable, DataError
from icehuff.host.link import Link
from icehuff.host.self_test import self_test
from icehuff.host.tables import coding, explicit
from icehuff.sim.board.virtual import VirtualBoard
from tests.hdl.walker.codes import random_code

TEXTBOOK = {"a": "1", "b": "011", "c": "010", "d": "00"}
_rng = random.Random(1)
# Every byte has a 30-bit code that shares as little as it can: the largest table there is.
SPARSE = {byte: f"{byte:08b}{_rng.getrandbits(22):022b}" for byte in range(256)}


@pytest.fixture(scope="module")
def codec():
    with Codec() as codec:
        yield codec


@pytest.fixture
def link():
    link = Link(VirtualBoard("explicit"))
    yield link
    link.close()


@pytest.mark.slow
def test_the_bits_are_the_given_codes(codec):
    table = CodeTable.from_codes(TEXTBOOK)
    assert codec.encode_bits(b"badc", table) == "011100010"
    assert codec.stats.symbols == 4
    assert codec.decode_bits("011 1 00 010", table) == b"badc"
    assert codec.stats.symbols == 4
    strings = [b"cab", b"", b"dd"]
    assert codec.decode_batch(codec.encode_batch(strings, table), table) == strings
    with pytest.raises(DataError, match="from bit 1 on end inside a code"):
        codec.decode_bits("1 01", table)


@pytest.mark.parametrize(
    "codes",
    [SPARSE, random_code(_rng, range(256), 30), {0x1D: "1"}, {0: "0", 1: "1" + "0" * 19}],
    ids=["sparse", "complete", "lone", "canonical but long and incomplete"],
)
@pytest.mark.slow
def test_any_prefix_code_makes_the_round_trip(codec, codes):
    table, data = CodeTable.from_codes(codes), bytes(codes) * 2
    assert codec.encode_bits(data, table) == "".join(codes[byte] for byte in data)
    assert codec.decode(codec.encode(data, table), table) == data


@pytest.mark.slow
def test_a_stream_is_refused_under_another_code_of_the_same_lengths(codec):
    mine = CodeTable.from_codes(TEXTBOOK)
    swapped = CodeTable.from_codes(TEXTBOOK | {"b": "010", "c": "011"})
    stream = codec.encode(b"abcd", mine)
    described = bytes(mine.lengths).ljust(256, b"\0") + b"101101000"
    assert stream[:8] == b"\x89HF\1" + zlib.crc32(described).to_bytes(4, "little")
    for other in (swapped, CodeTable(mine.lengths)):
        with pytest.raises(DataError, match="a different table"):
            codec.decode(stream, other)


def test_canonical_codes_are_the_table_of_their_lengths():
    table = CodeTable.from_codes({"a": "0", "b": "10", "c": "11"})
    assert table == CodeTable({"a": 1, "b": 2, "c": 2})
    assert coding.job_for(table, encoding=True) is Job.ENCODE_MSB
    assert repr(CodeTable.from_codes(TEXTBOOK)) == f"CodeTable.from_codes({TEXTBOOK})"
    with pytest.raises(ValueError, match="code 1 of symbol 97 is a prefix of the code 10 of"):
        CodeTable.from_codes({"a": "1", "b": "10"})


@pytest.mark.parametrize("name", ["t.json", "t.csv", "t.tsv"])
@pytest.mark.parametrize("codes", [TEXTBOOK, SPARSE, {"a": "1"}, {"a": "1", "b": "0"}], ids=len)
def test_a_saved_table_keeps_its_codes(tmp_path, name, codes):
    table = CodeTable.from_codes(codes)
    table.save(tmp_path / name)
    assert CodeTable.load(tmp_path / name) == table != CodeTable(table.lengths)


@pytest.mark.parametrize(
    "text",
    [
        "symbol,code\na,1\nb,011\nc,010\nd,00\ne,\n",
        "a 1\nb 011\nc 010\nd 00\n",
        "char;p;length;codeword\na;0,5;1;1\nb;0,1;3;011\nc;0,1;3;010\nd;0,3;2;00\ne;0;0;-\n",
        str(TEXTBOOK),
    ],
)
def test_a_typed_table_gives_its_codes(tmp_path, text):
    (tmp_path / "t").write_text(text)
    assert CodeTable.load(tmp_path / "t") == CodeTable.from_codes(TEXTBOOK)


@pytest.mark.slow
def test_the_image_passes_its_self_test(link):
    results = dict(self_test(link))
    assert results == dict.fromkeys(["INFO", "ENCODE_EXPLICIT", "DECODE_EXPLICIT", "COUNTERS"])


@pytest.mark.slow
def test_a_faulty_request_fails_and_the_next_one_works(link):
    table, leaf = mark(Mark.TABLE), Tag.EMIT | Tag.LAST | 1
    encode, decode = Job.ENCODE_EXPLICIT, Job.DECODE_EXPLICIT
    faults = [
        (encode, b"a"),
        (encode, table + bytes(7) + mark(Mark.TABLE) + bytes([0, 0, 0, 0, 0x80 + 33]) + b"\0"),
        (encode, table + bytes([0, 0, 0, 0, 0x80 + 31]) + b"\0"),
        (decode, b"a"),
        (decode, table + bytes([0, 0, Tag.EMIT | 1, 0])),
        (decode, table + bytes([0, 1, leaf])),
        (decode, table + bytes([0, 0, leaf + 8])),
        (decode, table + bytes([0, 0x40, Tag.LINK | Tag.LAST | 1])),
        (decode, table + bytes([0, 0, Tag.LINK | Tag.LAST])),
    ]
    assert [reply.error for reply in link.batch(faults)] == [Error.BAD_TABLE] * len(faults)
    codes = {0: "1"}
    for job, items in {encode: explicit.encoder_items, decode: explicit.decoder_items}.items():
        assert link.call(job, items(codes) + mark(Mark.SYMBOLS)).error is Error.BAD_JOB
    assert link.call(encode, bytes(8)) == (b"\xff", Error.NONE)
    assert link.call(decode, b"\xff") == (bytes(8), Error.NONE)


def test_another_image_names_the_remedy():
    link = Link(VirtualBoard("codec"))
    with pytest.raises(BoardError, match="icehuff flash --board icebreaker --image explicit"):
        coding.encode_bits(link, [b"a"], CodeTable.from_codes(TEXTBOOK))
    link.close()


@pytest.mark.slow
def test_a_board_without_spram_takes_all_but_very_sparse_codes():
    link = Link(VirtualBoard("explicit", board="hx8k"))
    codes = random_code(random.Random(2), range(256), 30)
    bits = "".join(codes.values())
    assert coding.decode_bits(link, bits, CodeTable.from_codes(codes)) == bytes(codes)
    with pytest.raises(BoardError, match=f"{min(WALK_ENTRIES):,} entries .* use a UP5K"):
        coding.decode_bits(link, "", CodeTable.from_codes(SPARSE))
    link.close()
