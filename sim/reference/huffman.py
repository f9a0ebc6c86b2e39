"""A plain software Huffman coder for checking gateware. Bits are strings of "0" and "1".

`encode` and `decode` run one table over one stream: code lengths, or a mapping from each symbol to
its code. `Writer` and `Reader` go a field at a time, for streams that switch tables.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from icehuff.hdl.errors import Error
from icehuff.hdl.streams import BitOrder


class CodingError(Exception):
    """The `Error` that a core reports in the same place."""

    def __init__(self, error: Error) -> None:
        super().__init__(error.name)
        self.error = error


class Code:
    """The canonical code in which entry ``n`` has ``lengths[n]`` bits, or no code if that is 0.

    Entry ``n`` is symbol ``order[n]``, by default ``n``. Shorter codes come first, and codes of one
    length go in entry order. An over-subscribed table raises `CodingError`.
    """

    def __init__(self, lengths: Sequence[int], order: Sequence[int] | None = None) -> None:
        symbols = range(len(lengths)) if order is None else order
        self.words: dict[int, str] = {}
        self.symbols: dict[str, int] = {}
        value = 0
        for length in range(1, max(lengths, default=0) + 1):
            value *= 2
            for symbol, wanted in zip(symbols, lengths, strict=True):
                if wanted == length:
                    if value >= 2**length:
                        raise CodingError(Error.BAD_TABLE)
                    self.words[symbol] = word = format(value, f"0{length}b")
                    self.symbols[word] = symbol
                    value += 1
        self.lengths = sorted({len(word) for word in self.symbols})

    @classmethod
    def explicit(cls, words: Mapping[int, str]) -> "Code":
        """Any prefix code, from each symbol's bits."""
        code = cls([])
        code.words = dict(words)
        code.symbols = {word: symbol for symbol, word in words.items()}
        code.lengths = sorted({len(word) for word in code.symbols})
        return code


def _code(table: Sequence[int] | Mapping[int, str], order: Sequence[int] | None) -> Code:
    return Code.explicit(table) if isinstance(table, Mapping) else Code(table, order)


def _in_order(bits: str, bit_order: BitOrder) -> str:
    """Turn a number's binary digits into stream order, or back."""
    return {"msb": bits, "lsb": bits[::-1]}[bit_order]


class Writer:
    """Appends codes and raw bits. ``bits`` counts them; ``data`` is them, padded with zeros."""

    def __init__(self, bit_order: BitOrder = "lsb") -> None:
        self._bit_order = bit_order
        self._fields: list[str] = []
        self.bits = 0

    def symbol(self, code: Code, symbol: int) -> None:
        if symbol not in code.words:
            raise CodingError(Error.NO_CODE)
        self._fields.append(code.words[symbol])
        self.bits += len(code.words[symbol])

    def raw(self, value: int, bits: int) -> None:
        """The low ``bits`` bits of ``value``: lowest first for "lsb", highest first for "msb"."""
        if bits:
            self._fields.append(_in_order(format(value % 2**bits, f"0{bits}b"), self._bit_order))
            self.bits += bits

    @property
    def data(self) -> bytes:
        text = "".join(self._fields) + "0" * (-self.bits % 8)
        octets = (text[start : start + 8] for start in range(0, len(text), 8))
        return bytes(int(_in_order(octet, self._bit_order), 2) for octet in octets)


class Reader:
    """Takes codes and raw bits from the first ``bits`` bits of ``data``, by default all of them."""

    def __init__(self, data: bytes, bits: int | None = None, bit_order: BitOrder = "lsb") -> None:
        self._bit_order = bit_order
        self._text = "".join(_in_order(format(byte, "08b"), bit_order) for byte in data)[:bits]
        self.bits = len(self._text)
        self.position = 0

    def symbol(self, code: Code) -> int:
        """The next symbol. Bits that end early are TRUNCATED only if more could make a code."""
        for length in code.lengths:
            word = self._text[self.position : self.position + length]
            if word in code.symbols:
                self.position += len(word)
                return code.symbols[word]
        rest = self._text[self.position :]
        unfinished = not rest or any(word.startswith(rest) for word in code.symbols)
        raise CodingError(Error.TRUNCATED if unfinished else Error.NO_SYMBOL)

    def peek(self, bits: int) -> str:
        """The next ``bits`` bits, or all that are left."""
        return self._text[self.position : self.position + bits]

    def raw(self, bits: int) -> int:
        field = self.peek(bits)
        if len(field) < bits:
            raise CodingError(Error.TRUNCATED)
        self.position += bits
        return int(_in_order(field, self._bit_order) or "0", 2)


class Encoded(NamedTuple):
    """All the bits that came before ``error``, padded with zeros to whole bytes."""

    data: bytes
    bits: int
    error: Error


class Decoded(NamedTuple):
    """All the symbols that came before ``error``, their extra values, and the bits they took."""

    symbols: list[int]
    extras: list[int]
    bits: int
    error: Error


def encode(
    lengths: Sequence[int] | Mapping[int, str],
    symbols: Iterable[int],
    *,
    bit_order: BitOrder = "lsb",
    order: Sequence[int] | None = None,
    extras: Sequence[tuple[int, int]] | None = None,
) -> Encoded:
    """Code ``symbols``. ``extras`` gives each one a (value, bits) field that follows its code."""
    writer = Writer(bit_order)
    try:
        code = _code(lengths, order)
        for index, symbol in enumerate(symbols):
            writer.symbol(code, symbol)
            if extras is not None:
                writer.raw(*extras[index])
    except CodingError as failure:
        return Encoded(writer.data, writer.bits, failure.error)
    return Encoded(writer.data, writer.bits, Error.NONE)


def decode(
    lengths: Sequence[int] | Mapping[int, str],
    data: bytes,
    bits: int | None = None,
    *,
    bit_order: BitOrder = "lsb",
    order: Sequence[int] | None = None,
    extra_bits: Callable[[int], int] | None = None,
) -> Decoded:
    """Decode ``bits`` bits of ``data``. ``extra_bits(symbol)`` raw bits follow each code."""
    reader = Reader(data, bits, bit_order)
    symbols: list[int] = []
    extras: list[int] = []
    used = 0
    try:
        code = _code(lengths, order)
        while used < reader.bits:
            symbol = reader.symbol(code)
            if extra_bits is not None:
                extras.append(reader.raw(extra_bits(symbol)))
            symbols.append(symbol)
            used = reader.position
    except CodingError as failure:
        return Decoded(symbols, extras, used, failure.error)
    return Decoded(symbols, extras, used, Error.NONE)
