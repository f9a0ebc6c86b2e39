"""The board's tokens as Brotli's commands and distances (RFC 7932, sections 4 and 5).

A command inserts some literals and then copies a match.
"""

from typing import NamedTuple

import numpy as np

from icehuff.host.formats.bits import Numbers

LITERALS, COMMANDS, DISTANCES = 256, 704, 64
# The four distances that a stream starts with, the latest last.
FIRST_RECENT = np.array([16, 15, 11, 4])


class _Ranges:
    """Symbols that each stand for a range of numbers, and whose extra bits choose one of them."""

    def __init__(self, first: int, extra_bits: list[int]) -> None:
        self.extra_bits = np.array(extra_bits)
        self._bases = first + np.cumsum(1 << self.extra_bits) - (1 << self.extra_bits)

    def split(self, numbers: Numbers) -> tuple[Numbers, "Extra"]:
        symbols = np.searchsorted(self._bases, numbers, "right") - 1
        return symbols, Extra(numbers - self._bases[symbols], self.extra_bits[symbols])


class Extra(NamedTuple):
    values: Numbers
    widths: Numbers


_INSERTS = _Ranges(0, [0] * 6 + [1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 10, 12, 14, 24])
_COPIES = _Ranges(2, [0] * 8 + [1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 10, 24])
# The first distance symbols name a recent distance. Only the four that name one exactly are used.
_NEAR = 16
# The other symbols, with no postfix bits and no direct distances.
_FAR = _Ranges(1, [1 + n // 2 for n in range(DISTANCES - _NEAR)])
# Commands come in cells of 8 insert symbols by 8 copy symbols. Cells 0 and 1 are like 2 and 3, but
# repeat the last distance with no distance symbol.
_CELLS = np.array([[2, 3, 6], [4, 5, 8], [7, 9, 10]])
_IMPLIED = 2 * 64
_UNUSED_COPY = 4  # in the command that ends a meta-block with literals


def _command(inserts: Numbers, copies: Numbers) -> Numbers:
    return _CELLS[inserts >> 3, copies >> 3] << 6 | (inserts & 7) << 3 | copies & 7


def _extra_bits() -> Numbers:
    commands = np.zeros(COMMANDS, np.int64)
    inserts, copies = np.indices((24, 24))
    commands[_command(inserts, copies)] = _INSERTS.extra_bits[inserts] + _COPIES.extra_bits[copies]
    commands[:_IMPLIED] = commands[_IMPLIED : 2 * _IMPLIED]
    return np.concatenate([[0] * LITERALS, commands, [0] * _NEAR, _FAR.extra_bits])


# For each literal, command and distance symbol in turn.
EXTRA_BITS = _extra_bits()


class Commands:
    """The commands for tokens that take `sizes` bytes of `data`; a literal's distance is 0.

    `recent` is the last four distances before them, and the attribute is those after them.

    literals : all that the commands insert.
    places : the token at which each command's copy starts, or the last token if it has none.
    inserts, symbols, insert_extra, copy_extra : for each command.
    has_distance : for each command, whether a distance symbol follows its literals.
    distance_symbols, distance_extra : for each command; 0 and no bits where none follows.
    """

    def __init__(self, data: bytes, sizes: Numbers, distances: Numbers, recent: Numbers) -> None:
        is_literal = distances == 0
        starts = np.concatenate([[0], np.cumsum(sizes)])
        self.literals = np.frombuffer(data, np.uint8)[starts[:-1][is_literal]]

        # The matcher stops at 258 bytes. Matches in a row with one distance are a single copy.
        changes = np.flatnonzero(np.diff(distances, prepend=-1, append=-1))
        is_copy = ~is_literal[changes[:-1]]
        self.places, ends = changes[:-1][is_copy], changes[1:][is_copy]
        copies = starts[ends] - starts[self.places]
        self.inserts = self.places - np.concatenate([[0], ends])[:-1]
        distance_symbols, extra = self._name(distances[self.places], recent)

        copying = np.ones(len(copies), bool)
        if left := len(self.literals) - self.inserts.sum():
            self.places = np.append(self.places, len(sizes) - 1)
            self.inserts = np.append(self.inserts, left)
            copies, copying = np.append(copies, _UNUSED_COPY), np.append(copying, False)
            distance_symbols = np.append(distance_symbols, 0)
            extra = Extra(np.append(extra.values, 0), np.append(extra.widths, 0))

        insert_symbols, self.insert_extra = _INSERTS.split(self.inserts)
        copy_symbols, self.copy_extra = _COPIES.split(copies)
        symbols = _command(insert_symbols, copy_symbols)
        implied = copying & (distance_symbols == 0) & (symbols < 2 * _IMPLIED)
        self.symbols = symbols - _IMPLIED * implied
        self.has_distance = copying & ~implied
        self.distance_symbols, self.distance_extra = distance_symbols, extra

    def _name(self, distances: Numbers, recent: Numbers) -> tuple[Numbers, Extra]:
        """Each distance's symbol: its place among the recent ones, or else its range."""
        # A repeat of the last distance is the only one that the reader does not remember.
        is_new = np.diff(distances, prepend=recent[-1]) != 0
        history = np.concatenate([recent, distances[is_new]])
        known = len(recent) + np.cumsum(is_new) - is_new
        self.recent = history[-len(recent) :]

        symbols, extra = _FAR.split(distances)
        symbols += _NEAR
        for symbol in reversed(range(len(recent))):
            symbols[history[known - 1 - symbol] == distances] = symbol
        is_far = symbols >= _NEAR
        return symbols, Extra(extra.values * is_far, extra.widths * is_far)

    def counts(self, literals: slice = slice(None), commands: slice = slice(None)) -> Numbers:
        """How often each literal, command and distance symbol occurs, in all or in a stretch."""
        distances = self.distance_symbols[commands][self.has_distance[commands]]
        return np.concatenate(
            [
                np.bincount(self.literals[literals], minlength=LITERALS),
                np.bincount(self.symbols[commands], minlength=COMMANDS),
                np.bincount(distances, minlength=DISTANCES),
            ]
        )
