"""The three numbers of a sequence, each of which is written as an FSE symbol and extra bits."""

from typing import NamedTuple

import numpy as np

from icehuff.host.formats.bits import Numbers
from icehuff.host.formats.copies import Ranges
from icehuff.host.formats.zstd.fse import Table


class Code(Ranges):
    """The symbols of one number, the size of their largest table, and their predefined one."""

    def __init__(self, first: int, extra_bits: list[int], max_log: int, predefined: Table) -> None:
        super().__init__(first, extra_bits)
        self.max_log = max_log
        self.predefined = predefined

    def __len__(self) -> int:
        return len(self.extra_bits)


RUN = Code(
    0,
    [0] * 16 + [1, 1, 1, 1, 2, 2, 3, 3, 4, *range(6, 17)],
    9,
    Table(6, (4, 3, *[2] * 11, 1, 1, 1, *[2] * 9, 3, 2, *[1] * 5, *[-1] * 4)),
)
OFFSET = Code(1, [*range(32)], 8, Table(5, (*[1] * 6, 2, 2, 2, *[1] * 15, *[-1] * 5)))
LENGTH = Code(
    3,
    [0] * 32 + [1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, *range(7, 17)],
    9,
    Table(6, (1, 4, 3, *[2] * 6, *[1] * 37, *[-1] * 7)),
)
CODES = RUN, OFFSET, LENGTH


class Sequences(NamedTuple):
    """Each sequence is a run of literals and then a match. The columns are in the order of `CODES`.

    An offset is 3 more than the match's distance, or 1 to 3 for one of the recent distances.
    """

    runs: Numbers
    offsets: Numbers
    lengths: Numbers


Recent = tuple[int, int, int]
FIRST_RECENT: Recent = 1, 4, 8


def distances_of(sequences: Sequences, recent: Recent) -> tuple[Numbers, Recent]:
    """The distance of each match, and the recent ones after the last.

    Only the repeats take a step each. The distances between two of them just push the others out.
    """
    distances = sequences.offsets - 3
    places = np.flatnonzero(distances <= 0)
    # After no literals the latest distance would be pointless, so the choices move up by one.
    choices = sequences.offsets[places] + (sequences.runs[places] == 0)
    ends = np.append(places, len(distances))
    padded = np.append([0, 0, 0], distances)
    steps = [*choices.tolist(), 1], (np.diff(ends, prepend=-1) - 1).tolist()
    latest = (padded[ends + back].tolist() for back in (2, 1, 0))
    a, b, c = recent
    found = []
    for choice, new, x, y, z in zip(*steps, *latest, strict=True):
        if new:
            a, b, c = (x, a, b) if new == 1 else (x, y, a) if new == 2 else (x, y, z)
        if choice == 2:
            a, b = b, a
        elif choice > 2:
            a, b, c = c if choice == 3 else a - 1, a, b
        found.append(a)
    distances[places] = found[:-1]
    return distances, (a, b, c)


def offsets_of(runs: Numbers, distances: Numbers, recent: Recent) -> tuple[Numbers, Recent]:
    """The reverse of `distances_of`."""
    a, b, c = recent
    offsets = []
    for run, distance in zip(runs.tolist(), distances.tolist(), strict=True):
        if distance == a and run:
            offsets.append(1)
        elif distance == b:
            offsets.append(2 if run else 1)
            a, b = b, a
        else:
            offsets.append((3 if run else 2) if distance == c else distance + 3)
            a, b, c = distance, a, b
    return np.array(offsets, np.int64), (a, b, c)
