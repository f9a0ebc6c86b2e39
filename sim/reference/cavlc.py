"""H.264's residual blocks and the fields between them, by clauses 7.3.5.3.2, 9.1 and 9.2."""

import random
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from icehuff.hdl.cavlc import codes
from icehuff.hdl.cavlc.beats import SIZES, CavlcKind
from icehuff.hdl.errors import Error

from .huffman import Code, CodingError, Encoded, Reader, Writer


class Item(NamedTuple):
    """A block with its coefficients in scan order, or a field with its one value."""

    kind: CavlcKind
    values: Sequence[int] = (0,)
    nc: int = 0
    bits: int = 0

    def beats(self) -> list[tuple[int, int]]:
        """The index and value of each beat that the cores have for it."""
        return [pair for pair in enumerate(self.values) if pair[1]][::-1] or [(0, 0)]


class Element(NamedTuple):
    """A syntax element, with its value and its bits."""

    name: str
    value: int
    word: str


_TOKENS = [
    Code.explicit({4 * total + ones: word for (total, ones), word in table.items()})
    for table in codes.COEFF_TOKEN
]
_ZEROS, _DC_ZEROS, _RUNS = (
    {number: Code.explicit(words) for number, words in tables.items()}
    for tables in (codes.TOTAL_ZEROS, codes.CHROMA_DC_TOTAL_ZEROS, codes.RUN_BEFORE)
)
_PREFIX = Code.explicit(codes.PREFIX)


def _tables(kind: CavlcKind, nc: int) -> tuple[Code, dict[int, Code]]:
    if kind == CavlcKind.CHROMA_DC:
        return _TOKENS[4], _DC_ZEROS
    return _TOKENS[0 if nc < 2 else 1 if nc < 4 else 2 if nc < 8 else 3], _ZEROS


def _suffix(prefix: int, length: int) -> tuple[int, int]:
    """The least levelCode with that prefix, and levelSuffixSize."""
    if prefix == 15:
        return (15 << length) + (15 if length == 0 else 0), 12
    return prefix << length, 4 if prefix == 14 and length == 0 else length


def _next_length(length: int, level: int) -> int:
    length = max(length, 1)
    return length + (abs(level) > 3 << length - 1 and length < 6)


def elements(block: Item) -> Iterator[Element]:
    """A block's syntax elements, up to a level that is too large."""

    def coded(name: str, code: Code, value: int) -> Element:
        return Element(name, value, code.words[value])

    tokens, zeros_codes = _tables(block.kind, block.nc)
    places = [index for index, level in block.beats() if level]
    levels, total = [block.values[index] for index in places], len(places)
    ones = next((n for n, level in enumerate(levels[:3]) if abs(level) > 1), min(total, 3))
    yield coded("coeff_token", tokens, 4 * total + ones)
    for level in levels[:ones]:
        yield Element("trailing_ones_sign_flag", level < 0, "01"[level < 0])
    length = int(total > 10 and ones < 3)
    for n, level in enumerate(levels[ones:]):
        code = 2 * abs(level) - 2 + (level < 0) - 2 * (n == 0 and ones < 3)
        prefix = min(code >> length, 15) if length or code >= 30 else min(code, 14)
        least, size = _suffix(prefix, length)
        if code - least >= 2**size:
            raise CodingError(Error.NO_CODE)
        yield coded("level_prefix", _PREFIX, prefix)
        if size:
            yield Element("level_suffix", code - least, f"{code - least:0{size}b}")
        length = _next_length(length, level)
    if 0 < total < SIZES[block.kind]:
        zeros = places[0] + 1 - total
        yield coded("total_zeros", zeros_codes[total], zeros)
        for n in range(1, total):
            if zeros:
                yield coded("run_before", _RUNS[zeros], run := places[n - 1] - places[n] - 1)
                zeros -= run


def write(writer: Writer, item: Item) -> None:
    if item.kind in SIZES:
        for element in elements(item):
            writer.raw(int(element.word, 2), len(element.word))
        return
    [value] = item.values
    if item.kind == CavlcKind.BITS:
        writer.raw(value, item.bits)
    elif item.kind == CavlcKind.ALIGN:
        writer.raw(0, -writer.bits % 8)
    else:
        number = value + 1 if item.kind == CavlcKind.UE else 2 * abs(value) + (value <= 0)
        if number >= 2**16 or item.kind == CavlcKind.END:
            raise CodingError(Error.NO_CODE)
        writer.raw(number, 2 * number.bit_length() - 1)


def encode(items: Iterable[Item]) -> Encoded:
    """What ``CavlcEncoder`` gives for a stream."""
    writer = Writer("msb")
    try:
        for item in items:
            write(writer, item)
    except CodingError as failure:
        return Encoded(writer.data, writer.bits, failure.error)
    return Encoded(writer.data, writer.bits, Error.NONE)


def read_block(reader: Reader, kind: CavlcKind, nc: int) -> Iterator[tuple[int, int]]:
    """The index and level of each coefficient, from the highest down."""
    tokens, zeros_codes = _tables(kind, nc)
    total, ones = divmod(reader.symbol(tokens), 4)
    levels = [1 - 2 * reader.raw(1) for _ in range(ones)]
    length = int(total > 10 and ones < 3)
    for n in range(total - ones):
        least, size = _suffix(reader.symbol(_PREFIX), length)
        code = least + reader.raw(size) + 2 * (n == 0 and ones < 3)
        levels.append((-code - 1) >> 1 if code % 2 else (code + 2) >> 1)
        length = _next_length(length, levels[-1])
    zeros = reader.symbol(zeros_codes[total]) if 0 < total < SIZES[kind] else 0
    if total + zeros > SIZES[kind]:
        raise CodingError(Error.NO_SYMBOL)
    for n, level in enumerate(levels):
        if n and zeros:
            zeros -= reader.symbol(_RUNS[zeros])
        yield zeros + total - 1 - n, level


def read_field(reader: Reader, kind: CavlcKind, bits: int = 0) -> int:
    if kind in (CavlcKind.BITS, CavlcKind.ALIGN):
        return reader.raw(bits if kind == CavlcKind.BITS else -reader.position % 8)
    zeros = reader.symbol(_PREFIX)
    number = 2**zeros - 1 + reader.raw(zeros)
    return number if kind == CavlcKind.UE else (number + 1) // 2 if number % 2 else -number // 2


def decode(
    steps: Iterable[Item], data: bytes, bits: int | None = None
) -> tuple[list[tuple[int, int, bool]], Error]:
    """What ``CavlcDecoder`` gives for a stream: each beat's ``index``, ``symbol`` and ``end``."""
    reader = Reader(data, bits, "msb")
    beats: list[tuple[int, int, bool]] = []
    for step in steps:
        at_end, before = reader.position == reader.bits, len(beats)
        try:
            if step.kind in SIZES:
                for index, level in read_block(reader, step.kind, step.nc):
                    beats.append((index, level % 2**16, False))
            else:
                beats.append((0, read_field(reader, step.kind, step.bits) % 2**16, False))
        except CodingError as failure:
            return beats, Error.NONE if at_end else failure.error
        index, symbol, _ = beats.pop() if len(beats) > before else (0, 0, False)
        beats.append((index, symbol, True))
    return beats, Error.NONE


def random_levels(rng: random.Random, kind: CavlcKind, density: float, scale: float) -> list[int]:
    """A block's coefficients, of about ``scale``. They thin out and shrink along the scan."""
    values = [0] * SIZES[kind]
    for index in range(len(values)):
        if rng.random() < density ** (1 + index / 4):
            magnitude = min(1 + int(rng.expovariate((1 + index / 2) / scale)), 2063)
            values[index] = rng.choice([-1, 1]) * magnitude
    return values


def random_items(rng: random.Random, count: int) -> list[Item]:
    """Blocks of every density and size of level, with fields of every kind among them."""

    def field() -> Item:
        bits, value = rng.randint(0, 16), rng.getrandbits(rng.randint(0, 15))
        return rng.choice(
            [
                Item(CavlcKind.BITS, [rng.getrandbits(bits)], bits=bits),
                Item(CavlcKind.UE, [value * rng.randint(1, 2)]),
                Item(CavlcKind.SE, [value * rng.choice([-1, 1])]),
                Item(CavlcKind.ALIGN),
            ]
        )

    def block() -> Item:
        kind, density = rng.choice([*SIZES]), rng.choice([0.2, 0.5, 0.7, 0.9, 0.97, 1])
        levels = random_levels(rng, kind, density, rng.choice([0.5, 1, 3, 10, 60, 2000]))
        return Item(kind, levels, rng.choice([0, 1, 2, 3, 4, 7, 8, 16]))

    return [field() if rng.random() < 0.25 else block() for _ in range(count)]
