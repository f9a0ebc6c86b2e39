"""The second section of a compressed block: its sequences, under three interleaved FSE states."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from icehuff.host.formats import bits
from icehuff.host.formats.bits import Numbers
from icehuff.host.formats.zstd.codes import CODES, LENGTH, OFFSET, RUN, Code, Sequences
from icehuff.host.formats.zstd.frames import Cursor, corrupt, stream_bits
from icehuff.host.formats.zstd.fse import Table

PREDEFINED, RLE, DESCRIBED, REPEATED = range(4)
_MODE_SHIFTS = 6, 4, 2
_LONG_COUNT = 0x7F00

# A sequence's key is the sum of its states' keys: all its bits, and above them its three symbols.
_KEY_BITS = 0x7F
_KEY_SHIFTS = {RUN: 7, OFFSET: 13, LENGTH: 19}

Tables = Sequence[Table | None]
NO_TABLES: Tables = None, None, None


def read(cursor: Cursor, last: Tables, most: int) -> tuple[Sequences, Tables]:
    """The sequences of a block of at most `most` bytes, and the tables that the next may reuse."""
    count = cursor.number(1)
    if count == 0xFF:
        count = _LONG_COUNT + cursor.number(2)
    elif count & 0x80:
        count = count - 0x80 << 8 | cursor.number(1)
    if not count:
        if cursor.rest():
            raise corrupt("stray bytes after the literals")
        return Sequences(*np.zeros((3, 0), np.int64)), last
    if count * LENGTH.bases[0] > most:
        raise corrupt("a block has too many sequences")
    modes = cursor.number(1)
    if modes & 3:
        raise corrupt("reserved bits in a sequences header")
    tables = [
        _read_table(cursor, code, modes >> shift & 3, table)
        for code, shift, table in zip(CODES, _MODE_SHIFTS, last, strict=True)
    ]
    return _decode(cursor.rest(), count, tables), tables


def _read_table(cursor: Cursor, code: Code, mode: int, last: Table | None) -> Table:
    if mode == PREDEFINED:
        return code.predefined
    if mode == DESCRIBED:
        return Table.read(cursor, len(code), code.max_log)
    if mode == RLE:
        if (symbol := cursor.number(1)) >= len(code):
            raise corrupt("a sequence symbol is out of range")
        return Table.of_one(symbol)
    if not last:
        raise corrupt("no FSE table to reuse, unless it is a dictionary's")
    return last


def _decode(stream: bytes, count: int, tables: Sequence[Table]) -> Sequences:
    """Walks the states, which alone is serial. Then all the extra bits are read at once."""
    keys, last_bits = _walk(stream, count, tables)
    symbols = [keys >> _KEY_SHIFTS[code] & 63 for code in CODES]
    runs, offsets, lengths = (code.extra_bits[s] for code, s in zip(CODES, symbols, strict=True))
    states = (keys & _KEY_BITS) - runs - offsets - lengths
    states[-1] -= last_bits
    widths = np.stack([offsets, lengths, runs, states], axis=1).ravel()[::-1]
    if widths.sum() + sum(table.log for table in tables) != stream_bits(stream):
        raise corrupt("the sequences do not end with their stream")
    offsets, lengths, runs, _ = bits.unpack(stream, widths)[::-1].reshape(-1, 4).T
    extras = zip(CODES, symbols, (runs, offsets, lengths), strict=True)
    return Sequences(*(code.bases[symbol] + extra for code, symbol, extra in extras))


def _walk(stream: bytes, count: int, tables: Sequence[Table]) -> tuple[Numbers, int]:
    """Each sequence's key, and the bits in the last that would lead on to states after it."""
    runs, offsets, lengths = map(_steps, CODES, tables)
    words = _words(stream)
    at = stream_bits(stream)
    keys: list[int] = []
    keep = keys.append
    # A stream that is too short takes `at` below 0, and the caller finds that it does not add up.
    try:
        run, offset, length = (words[at := at - t.log] & (1 << t.log) - 1 for t in tables)
        for _ in repeat(None, count):
            key_r, width_r, mask_r, base_r = runs[run]
            key_o, width_o, mask_o, base_o = offsets[offset]
            key_l, width_l, mask_l, base_l = lengths[length]
            key = key_r + key_o + key_l
            keep(key)
            at -= key & _KEY_BITS
            word = words[at]
            offset = base_o + (word & mask_o)
            word >>= width_o
            length = base_l + (word & mask_l)
            run = base_r + (word >> width_l & mask_r)
    except IndexError:
        raise corrupt("the sequences do not end with their stream") from None
    return np.array(keys, np.int64), width_r + width_o + width_l


@lru_cache(maxsize=16)
def _steps(code: Code, table: Table) -> list[tuple[int, ...]]:
    """For each state its key, and the width, the mask and the base that give the next."""
    symbols, widths, bases = table.states
    keys = symbols << _KEY_SHIFTS[code] | code.extra_bits[symbols] + widths
    columns = keys, widths, (1 << widths) - 1, bases
    return list(zip(*(column.tolist() for column in columns), strict=True))


def _words(stream: bytes) -> memoryview:
    """The bits from each bit of `stream` on: enough for three states, and few for a small int."""
    padded = stream + bytes(11)
    from_bytes = np.ndarray(len(stream) + 4, "<u8", padded, strides=(1,)).copy()
    words = np.empty((len(from_bytes), 8), np.uint32)
    for bit in range(8):
        words[:, bit] = from_bytes >> bit
    words &= (1 << sum(code.max_log for code in CODES)) - 1
    return words.ravel().data


class Choice(NamedTuple):
    """A table for one of the three codes, how a block names it, and the bits that it all takes."""

    bits: float
    mode: int
    table: Table
    description: bytes


def choose(code: Code, counts: Numbers, last: Table | None = None) -> Choice:
    """The cheapest table for symbols with these counts, of which there are some."""
    ways = [(REPEATED, last, b"")] if last else []
    ways.append((PREDEFINED, code.predefined, b""))
    if np.count_nonzero(counts) == 1:
        symbol = int(counts.argmax())
        ways.append((RLE, Table.of_one(symbol), bytes([symbol])))
    else:
        ways += [(DESCRIBED, t, t.description) for t in Table.fitted(counts, code.max_log)]
    choices = (Choice(t.bits(counts) + 8 * len(text), mode, t, text) for mode, t, text in ways)
    return min(choices, key=lambda choice: choice.bits)


def write(sequences: Sequences, last: Tables) -> tuple[bytes, Tables]:
    """The reverse of `read`."""
    count = len(sequences.runs)
    if not count:
        return b"\0", last
    if count >= _LONG_COUNT:
        header = b"\xff" + (count - _LONG_COUNT).to_bytes(2, "little")
    else:
        header = bytes([count]) if count < 0x80 else (0x8000 + count).to_bytes(2, "big")

    choices, states, extras = [], [], []
    for code, values, table in zip(CODES, sequences, last, strict=True):
        symbols, extra = code.split(values)
        choices.append(choose(code, np.bincount(symbols), table))
        states.append(choices[-1].table.encode(symbols.tolist()))
        extras.append(extra)
    run, offset, length = range(3)
    in_order = [states[n] for n in (run, length, offset)]
    in_order += [extras[n] for n in (offset, length, run)]
    fields = np.stack(in_order, axis=2).reshape(2, -1)  # values and widths, as they are read
    fields[:, [1, 2]] = fields[:, [2, 1]]  # The first states come in another order.
    stream = bits.pack(*np.insert(fields, 0, 1, axis=1)[:, ::-1])

    modes = sum(choice.mode << shift for choice, shift in zip(choices, _MODE_SHIFTS, strict=True))
    descriptions = (choice.description for choice in choices)
    return b"".join([header, bytes([modes]), *descriptions, stream]), [c.table for c in choices]
