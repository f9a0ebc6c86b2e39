"""Users' tables and HPACK's through the virtual board."""

import json
import random
import zlib
from itertools import islice, repeat

import hpack
import pytest
from hpack.huffman import HuffmanEncoder
from hpack.huffman_constants import REQUEST_CODES, REQUEST_CODES_LENGTH
from hpack.huffman_table import decode_huffman

from icehuff.hdl.link.protocol import Mark, mark
from icehuff.host import BoardError, CodeTable, DataError
from icehuff.host.link import Link
from icehuff.host.tables import coding
from icehuff.host.tables.hpack import LENGTHS
from icehuff.host.tables.stream_format import BLOCK_SYMBOLS
from icehuff.sim import reference
from icehuff.sim.board.virtual import VirtualBoard
from icehuff.sim.board.wire import Wire
from tests.data import shared
from tests.host.samples import flipped, noise, split, text

ABC = CodeTable(dict(zip(b"abc", [1, 2, 3], strict=True)))
TABLES = {
    "one symbol": CodeTable([1]),
    "one long symbol": CodeTable({255: 15}),
    "incomplete": CodeTable([2, 0, 15, 7, 15, 3]),
    "flat": CodeTable([8] * 256),
    "30 bits": CodeTable([*range(30, 0, -1), 30]),
    "many of 30 bits": CodeTable([*range(1, 24), *[30] * 128]),
}
oracle = HuffmanEncoder(REQUEST_CODES, REQUEST_CODES_LENGTH).encode


def as_documented(table, data):
    lengths = bytes(table.lengths).ljust(256, b"\0")
    stream = b"\x89HF\x01" + zlib.crc32(lengths).to_bytes(4, "little")
    for start in range(0, len(data) + 1, 65536):
        block = data[start : start + 65536]
        coded = reference.encode(lengths, block, bit_order="msb")
        stream += (coded.bits | (len(block) < 65536) << 23).to_bytes(3, "little") + coded.data
        stream += zlib.crc32(data[: start + 65536]).to_bytes(4, "little")
    return stream


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_every_short_length_round_trips(codec, table):
    rng = random.Random(1)
    strings = [bytes(rng.choices(list(table.codes), k=size)) for size in [*range(20), 700]]
    streams = codec.encode_batch(strings, table)
    assert streams == [as_documented(table, string) for string in strings]
    assert codec.decode_batch(streams, table) == strings


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_bare_bits_are_the_codes_and_come_from_the_board(codec, table):
    rng = random.Random(1)
    for size in (0, 1, 3, 8, 50):
        data = bytes(rng.choices(list(table.codes), k=size))
        codes = [table.codes[byte] for byte in data]
        assert codec.encode_bits(data, table) == "".join(codes)
        assert codec.stats.symbols == size
        assert codec.decode_bits(" ".join(codes), table) == data
        assert codec.stats.symbols == size


def test_bare_bits_run_on_across_blocks(codec):
    data = b"b" + b"a" * BLOCK_SYMBOLS + b"c"
    bits = codec.encode_bits(data, ABC)
    assert bits == "10" + "0" * BLOCK_SYMBOLS + "110"
    assert codec.decode_bits(bits, ABC) == data
    with pytest.raises(DataError, match=f"no code for 0x7A .z. at byte {len(data)}"):
        codec.encode_bits(data + b"z", ABC)


@pytest.mark.parametrize(
    "bits, error, message",
    [
        ("0 10 1", DataError, "from bit 3 on end inside a code"),
        ("0 111 0", DataError, "from bit 1 on make no code"),
        ("0b1", DataError, "'b' at index 1 is not a bit"),
        (b"01", TypeError, "str of 0s and 1s"),
    ],
)
def test_faulty_bare_bits(codec, bits, error, message):
    with pytest.raises(error, match=message):
        codec.decode_bits(bits, ABC)
    assert codec.decode_bits("110", ABC) == b"c"


@pytest.mark.parametrize("size", [0, BLOCK_SYMBOLS - 1, BLOCK_SYMBOLS, BLOCK_SYMBOLS + 1])
def test_block_boundaries(codec, size):
    data = text(size)
    table = CodeTable.from_data(data)
    stream = codec.encode(split(data, 1000), table)
    assert stream == as_documented(table, data)
    assert codec.decode(split(stream, 7), table) == data


@pytest.mark.parametrize("table", [ABC, "hpack"])
def test_output_starts_before_the_input_ends(codec, table):
    coded = b"".join(islice(codec.encode_stream(repeat(b"abc" * 999), table), 2))
    endless = [*split(coded, 100), *[b""] * 3, None]
    assert (b"abc" * BLOCK_SYMBOLS).startswith(next(codec.decode_stream(endless, table)))


def test_a_byte_with_no_code(codec):
    with pytest.raises(DataError, match=r"no code for 0x7A \(z\) at byte 65539") as caught:
        codec.encode(b"a" * 65539 + b"zy", ABC)
    assert caught.value.offset == 65539
    with pytest.raises(DataError, match="string 1: the table has no code for 0xFF at byte 2"):
        codec.encode_batch([b"a", b"bc\xff"], ABC)


def test_every_cut_and_every_flipped_bit_is_an_error(codec):
    stream = codec.encode(b"abacab" * 3, ABC)
    for size in range(len(stream)):
        with pytest.raises(DataError, match=f"truncated input: unexpected end at byte {size}"):
            codec.decode(stream[:size], ABC)
    number = int.from_bytes(stream)
    for bit in range(8 * len(stream)):
        with pytest.raises(DataError):
            codec.decode((number ^ 1 << bit).to_bytes(len(stream)), ABC)


def test_a_damaged_or_missing_block_gives_no_wrong_output(codec):
    table = CodeTable([1, 1])
    stream = as_documented(table, bytes(BLOCK_SYMBOLS) + b"\1" * 9)
    second = 8 + 3 + BLOCK_SYMBOLS // 8 + 4
    chunks = codec.decode_stream(flipped(stream, second + 3), table)
    assert next(chunks) == bytes(BLOCK_SYMBOLS)
    with pytest.raises(DataError, match=f"CRC-32 mismatch in the block at byte {second}"):
        next(chunks)
    with pytest.raises(DataError, match="CRC-32"):
        codec.decode(stream[:8] + stream[second:], table)


@pytest.mark.parametrize(
    "stream, table, message",
    [
        (as_documented(ABC, b"a"), CodeTable([1, 1]), "a different table"),
        (as_documented(ABC, b"a") + b"\0", ABC, "more data follows"),
        (as_documented(ABC, b"a")[:8] + b"\x10\0\x80\0\xe0crc!", ABC, "make no code at byte 12"),
        (b"\x89HF\2", ABC, "version 2"),
        (b"plain text", ABC, "not a stream"),
        (b"", CodeTable([*range(1, 32), 31]), "at most 30"),
        (b"", CodeTable([1, 16]), "incomplete table may have at most 15"),
    ],
)
def test_faults_are_named(codec, stream, table, message):
    with pytest.raises(DataError, match=message):
        codec.decode(stream, table)


@pytest.mark.slow
def test_the_icestick_says_that_its_codes_are_short():
    with Link(VirtualBoard("encode", board="icestick")) as link:
        with pytest.raises(BoardError, match=r"no codes of 30 bits.* --max-length 15"):
            coding.encode_batch(link, [b"a"], "hpack")
        assert coding.encode_batch(link, [b"cab"], ABC) == [as_documented(ABC, b"cab")]


RFC_7541 = {
    b"www.example.com": "f1e3c2e5f23a6ba0ab90f4ff",
    b"no-cache": "a8eb10649cbf",
    b"custom-key": "25a849e95ba97d7f",
    b"custom-value": "25a849e95bb8e8b4bf",
    b"302": "6402",
    b"307": "640eff",
    b"private": "aec3771a4b",
    b"gzip": "9bd9ab",
    b"Mon, 21 Oct 2013 20:13:21 GMT": "d07abe941054d444a8200595040b8166e082a62d1bff",
    b"Mon, 21 Oct 2013 20:13:22 GMT": "d07abe941054d444a8200595040b8166e084a62d1bff",
    b"https://www.example.com": "9d29ad171863c78f0b97c8e9ae82ae43d3",
    b"foo=ASDJKHQKBZXOQWEOPIUAXQWEOIU; max-age=3600; version=1": (
        "94e7821dd7f2e6c7b335dfdfcd5b3960d5af27087f3672c1ab270fb5291f9587316065c003ed4ee5b1063d5007"
    ),
}


def test_hpack_lengths_give_the_codes_of_the_hpack_package():
    table = CodeTable([*LENGTHS, 30])
    assert list(table.lengths) == REQUEST_CODES_LENGTH
    assert [int(table.codes[symbol], 2) for symbol in range(257)] == REQUEST_CODES


def test_hpack_examples_of_the_rfc(codec):
    for plain, coded in RFC_7541.items():
        assert codec.encode(plain, "hpack").hex() == coded
        assert codec.decode(bytes.fromhex(coded), "hpack") == plain


def test_hpack_on_every_byte_value(codec):
    strings = [b"", bytes(range(256)), *(bytes([byte]) for byte in range(256))]
    coded = codec.encode_batch(strings, "hpack")
    assert coded == [oracle(string) for string in strings]
    assert codec.decode_batch(coded, "hpack") == strings

    data = noise(3000)
    assert codec.encode([*split(data, 7), b""], "hpack") == oracle(data)
    assert codec.decode([*split(oracle(data), 7), b""], "hpack") == data


def test_hpack_stories(codec, monkeypatch):
    coded = []

    def recording(string):
        coded.append(bytes(string))
        return decode_huffman(string)

    monkeypatch.setattr(hpack.hpack, "decode_huffman", recording)
    for story in sorted(shared("hpack").glob("*.json")):
        decoder = hpack.Decoder()
        for case in json.loads(story.read_text())["cases"]:
            decoder.decode(bytes.fromhex(case["wire"]))
    assert len(coded) > 100
    plain = codec.decode_batch(coded, "hpack")
    assert plain == [decode_huffman(string) for string in coded]
    assert codec.encode_batch(plain, "hpack") == coded


@pytest.mark.parametrize(
    "coded, message",
    [
        ("ff", "padding over 7 bits.* at byte 0"),
        ("6402ffffff", "padding over 7 bits.* at byte 2"),
        ("1e", "not all ones at byte 0"),
        ("18", "not all ones"),
        ("fffffffc", "EOS inside .* at byte 0"),
        ("6402ffffffff" + "00" * 5000, "EOS inside .* at byte 2"),
    ],
    ids=range(6),
)
def test_hpack_errors(codec, coded, message):
    with pytest.raises(DataError, match=message):
        codec.decode(bytes.fromhex(coded), "hpack")
    with pytest.raises(DataError, match=f"string 1: .*{message}"):
        codec.decode_batch([b"\x1f", bytes.fromhex(coded), b"\x1f"], "hpack")


def test_hpack_refuses_what_the_hpack_package_refuses(codec):
    rng = random.Random(1)
    refused = 0
    for _ in range(300):
        coded = bytes(rng.choice([255, 255, rng.randrange(256)]) for _ in range(rng.randint(1, 6)))
        try:
            expected = decode_huffman(coded)
        except hpack.HPACKDecodingError:
            refused += 1
            with pytest.raises(DataError):
                codec.decode(coded, "hpack")
        else:
            assert codec.decode(coded, "hpack") == expected
    assert 30 < refused < 290


@pytest.mark.parametrize("call", [coding.encode_batch, coding.decode_batch])
def test_a_batch_has_one_table_load_and_no_round_trip_a_string(call, monkeypatch):
    delay = 0.016
    with Link(VirtualBoard(wire=Wire(host_delay=delay))) as link:
        sent, batch = [], link.batch
        monkeypatch.setattr(link, "batch", lambda jobs: batch(sent.extend(jobs) or sent))
        start = link.transport.now()
        assert len(set(call(link, [b"\x64\x02"] * 500, "hpack"))) == 1
        assert link.transport.now() - start < 10 * delay
    assert sum(items.count(mark(Mark.TABLE)) for _, items, _ in sent) == 1
