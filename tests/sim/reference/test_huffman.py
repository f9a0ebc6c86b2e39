"""The reference against outside coders and bits worked out on paper."""

import zlib

import pytest
from hpack.huffman import HuffmanEncoder
from hpack.huffman_constants import REQUEST_CODES, REQUEST_CODES_LENGTH

from icehuff.hdl.errors import Error
from icehuff.sim import reference

LENGTHS = [2, 1, 3, 0]  # 10, 0, 110, no code; 111 is unused


def test_low_bit_first_is_deflate():
    fixed = reference.Code([8] * 144 + [9] * 112 + [7] * 24 + [8] * 8)
    writer = reference.Writer("lsb")
    writer.raw(0b011, 3)
    for symbol in range(257):
        writer.symbol(fixed, symbol)
    assert zlib.decompress(writer.data, -15) == bytes(range(256))

    reader = reference.Reader(writer.data)
    assert reader.raw(3) == 0b011
    assert [reader.symbol(fixed) for _ in range(257)] == list(range(257))
    assert reader.position == writer.bits


def test_high_bit_first_is_hpack():
    data = bytes(range(256)) * 8
    expected = HuffmanEncoder(REQUEST_CODES, REQUEST_CODES_LENGTH).encode(data)
    assert reference.encode(REQUEST_CODES_LENGTH, data, bit_order="msb").data == expected
    assert reference.decode(REQUEST_CODES_LENGTH, expected, bit_order="msb").symbols == list(data)


@pytest.mark.parametrize("bit_order, byte", [("msb", 0b10_110_0_00), ("lsb", 0b00_0_110_01)])
def test_extra_bits(bit_order, byte):
    coded = reference.encode(LENGTHS, [0, 1], bit_order=bit_order, extras=[(6, 3), (0, 0)])
    assert coded == (bytes([byte]), 6, Error.NONE)
    decoded = reference.decode(
        LENGTHS, *coded[:2], bit_order=bit_order, extra_bits=[3, 0].__getitem__
    )
    assert decoded == ([0, 1], [6, 0], 6, Error.NONE)


def test_a_given_order():
    assert reference.Code([2, 2, 1], order=[9, 4, 7]).words == {7: "0", 9: "10", 4: "11"}


@pytest.mark.parametrize(
    "byte, bits, error",
    [
        (0b0_10_11_000, 5, Error.TRUNCATED),
        (0b0_10_111_00, 8, Error.NO_SYMBOL),
        (0x5F, 3, Error.NONE),
    ],
)
def test_decoding_keeps_what_came_before_an_error(byte, bits, error):
    assert reference.decode(LENGTHS, bytes([byte]), bits, bit_order="msb") == ([1, 0], [], 3, error)


def test_other_errors():
    assert reference.encode(LENGTHS, [2, 3, 1]) == (b"\x03", 3, Error.NO_CODE)
    assert reference.encode([1, 1, 5], []) == (b"", 0, Error.BAD_TABLE)
    assert reference.decode([1, 1, 5], b"\0").error == Error.BAD_TABLE
    assert reference.decode(LENGTHS, b"\0", extra_bits=lambda _: 8) == ([], [], 0, Error.TRUNCATED)
