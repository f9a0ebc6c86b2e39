"""The board's tokens as Brotli's commands and distances (RFC 7932, sections 4 and 5).

A command inserts some literals and then copies a match.
"""

from collections.abc import Callable

import numpy as np

from icehuff.host.formats.bits import Numbers
from icehuff.host.formats.copies import Copies, Extra, Ranges

LITERALS, COMMANDS, DISTANCES = 256, 704, 64
# The four distances that a stream starts with, the latest last.
FIRST_RECENT = np.array([16, 15, 11, 4])

_INSERTS = Ranges(0, [0] * 6 + [1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 10, 12, 14, 24])
_COPIES = Ranges(2, [0] * 8 + [1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 10, 24])
# The first distance symbols name a recent distance. Only the four that name one exactly are used.
_NEAR = 16
# The other symbols, with no postfix bits and no direct distances.
_FAR = Ranges(1, [1 + n // 2 for n in range(DISTANCES - _NEAR)])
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
    """The commands for some copies, and one more for any literals after the last.

    `recent` is the last four distances before them, and the attribute is those after them.

    literals : all that the commands insert.
    inserts, symbols, insert_extra, copy_extra : for each command.
    has_distance : for each command, whether a distance symbol follows its literals.
    distance_symbols, distance_extra : for each command; 0 and no bits where none follows.
    """

    def __init__(self, found: Copies, recent: Numbers) -> None:
        self.literals, self.inserts, copies = found.literals, found.runs, found.lengths
        distance_symbols, extra = self._name(found.distances, recent)

        copying = np.ones(len(copies), bool)
        if left := len(self.literals) - self.inserts.sum():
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


def counter(found: Copies) -> Callable[[slice, slice], Numbers]:
    return Commands(found, FIRST_RECENT).counts
