"""The Huffman code of a block's literals: its description, and its streams as the board's jobs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icehuff.hdl.link.protocol import Job, escape
from icehuff.host.errors import BoardError
from icehuff.host.formats import bits
from icehuff.host.formats.bits import Numbers
from icehuff.host.formats.zstd import fse
from icehuff.host.formats.zstd.frames import Cursor, corrupt, stream_bits
from icehuff.host.link import Reply
from icehuff.host.tables.code_table import optimal_lengths
from icehuff.host.tables.jobs import check_end, coded_bits, table_items

MAX_LENGTH = 11
_MOST_WEIGHTS, _MOST_DIRECT = 255, 128
_WEIGHTS_LOG = 6

Request = tuple[Job, bytes, int]


@dataclass(frozen=True)
class Tree:
    """A complete code: the length for each of the 256 bytes.

    Zstandard counts its codes up from the longest, and the board from the shortest. With every bit
    inverted, the one is the other on the symbols in reverse order. So the board gets each byte's
    rank in that order, and a stream is its output inverted, under an end mark, last byte first.
    """

    lengths: bytes

    @classmethod
    def fitted(cls, counts: Numbers) -> "Tree":
        """The best code for two or more symbols."""
        return cls(bytes(optimal_lengths(counts.tolist(), MAX_LENGTH)))

    @classmethod
    def read(cls, cursor: Cursor) -> "Tree":
        """The tree whose description is at `cursor`. A weight is 1 for the longest codes."""
        first = cursor.number(1)
        if first < _MOST_DIRECT:
            weights = _decode_weights(Cursor(cursor.take(first)))
        else:
            count = first - _MOST_DIRECT + 1
            weights = [int(digit, 16) for digit in cursor.take(-(-count // 2)).hex()[:count]]
        total = sum(1 << weight >> 1 for weight in weights)
        depth = total.bit_length()
        last = (1 << depth) - total
        weights.append(last.bit_length())
        if not 0 < depth <= MAX_LENGTH or last.bit_count() != 1 or 1 not in weights:
            raise corrupt(f"the weights make no Huffman code of up to {MAX_LENGTH} bits")
        return cls(bytes(weight and depth + 1 - weight for weight in weights).ljust(256, b"\0"))

    @cached_property
    def description(self) -> bytes:
        """The reverse of `read`. No code has weights so varied that FSE needs 128 bytes."""
        depth = max(self.lengths)
        weights = [length and depth + 1 - length for length in self.lengths.rstrip(b"\0")[:-1]]
        ways = []
        if len(weights) <= _MOST_DIRECT:
            digits = "".join(f"{weight:x}" for weight in weights) + "0" * (len(weights) % 2)
            ways.append(bytes([_MOST_DIRECT - 1 + len(weights)]) + bytes.fromhex(digits))
        if len(weights) > 2:
            coded = _encode_weights(weights)
            ways.append(bytes([len(coded)]) + coded)
        return min(ways, key=len)

    def bits(self, counts: Numbers) -> float:
        """What symbols with these counts take; infinity if one of them has no code."""
        lengths = np.frombuffer(self.lengths, np.uint8)
        return float("inf") if counts[lengths == 0].any() else int(counts @ lengths)

    @cached_property
    def ranked(self) -> bytes:
        """The byte of each rank. Those with no code come last."""
        return bytes(sorted(range(255, -1, -1), key=lambda byte: self.lengths[byte] or 255))

    @property
    def table(self) -> bytes:
        """The items that load this code into the board."""
        return table_items(self.ranked.translate(self.lengths))

    def encoding(self, literals: bytes, load: bool) -> Request:
        """The job whose reply `stream` takes."""
        ranks = literals.translate(bytes.maketrans(self.ranked, bytes(range(256))))
        return Job.ENCODE_MSB, (self.table if load else b"") + escape(ranks), 0

    def stream(self, literals: bytes, reply: Reply) -> bytes:
        check_end(reply.error, self.lengths)
        coded, size = reply.data, coded_bits(self.lengths, literals)
        if len(coded) != -(-size // 8):
            raise BoardError(f"the board encoded {len(coded)} bytes where {size} bits were due")
        inverted = int.from_bytes(coded, "big") >> -size % 8
        return (inverted ^ (2 << size) - 1).to_bytes(size // 8 + 1, "little")

    def decoding(self, stream: bytes, load: bool) -> Request:
        """The job that gives the ranks of a stream's literals."""
        size = stream_bits(stream)
        unused = -size % 8
        inverted = int.from_bytes(stream, "little") ^ (2 << size) - 1
        coded = (inverted << unused).to_bytes((size + unused) // 8, "big")
        return Job.DECODE_MSB, (self.table if load else b"") + escape(coded), unused


def _decode_weights(cursor: Cursor) -> list[int]:
    """Two states take turns, until one of them would need more bits than are left."""
    table = fse.Table.read(cursor, MAX_LENGTH + 1, _WEIGHTS_LOG)
    symbols, widths, bases = (column.tolist() for column in table.states)
    stream = cursor.rest()
    value, left = int.from_bytes(stream, "little"), stream_bits(stream) - 2 * table.log
    if left < 0:
        raise corrupt("the Huffman weights are cut short")
    state, other = divmod(value >> left & (1 << 2 * table.log) - 1, 1 << table.log)
    weights: list[int] = []
    while len(weights) + 2 <= _MOST_WEIGHTS:
        weights.append(symbols[state])
        left -= widths[state]
        if left < 0:
            return [*weights, symbols[other]]
        state, other = other, bases[state] + (value >> left & (1 << widths[state]) - 1)
    raise corrupt("too many Huffman weights")


def _encode_weights(weights: list[int]) -> bytes:
    counts = np.bincount(weights, minlength=2)
    if np.count_nonzero(counts) == 1:  # A lone symbol takes no bits, so its stream would not end.
        counts[np.argmin(counts)] = 1
    table = min(
        fse.Table.fitted(counts, _WEIGHTS_LOG),
        key=lambda table: 8 * len(table.description) + table.log + table.bits(counts),
    )
    fields = np.ones((2, 1 + len(weights)), np.int64)  # The end mark, then each weight's.
    fields[:, 1::2], fields[:, 2::2] = table.encode(weights[::2]), table.encode(weights[1::2])
    return table.description + bits.pack(*fields[:, ::-1])
