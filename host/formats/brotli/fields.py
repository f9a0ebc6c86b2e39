"""A list of raw fields and symbols, and the job that turns the symbols into codes.

Brotli changes its table from one symbol to the next, and the board holds one at a time. So the
board gets all the symbols of one table, then all of the next. The host cuts the reply apart by the
code lengths, and puts each piece where its symbol was.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import Job, escape
from icehuff.host.errors import MESSAGES, BoardError
from icehuff.host.formats import bits
from icehuff.host.formats.bits import Numbers
from icehuff.host.link import Link
from icehuff.host.tables.jobs import table_items

MAX_LENGTH = 15
_TABLE_SIZE = 256  # the symbols that a data byte can name
_RAW = 0

# A row for each field: its table's number or `_RAW`, its symbol or value, and its width in bits.
Rows = NDArray[np.int32]


def raw(values: ArrayLike, widths: ArrayLike) -> Rows:
    """Fields that are written as they are."""
    return _rows(_RAW, values, widths)


def interleaved(*lists: Rows) -> Rows:
    """The first row of each list, then the second of each, and so on."""
    return np.stack(lists, axis=1).reshape(-1, 3)


def _rows(table: int, values: ArrayLike, widths: ArrayLike) -> Rows:
    columns = np.broadcast_arrays(table, np.atleast_1d(values), widths)
    return np.stack(columns, axis=1, dtype=np.int32)


class Fields:
    """The fields of a meta-block, in order, and the code lengths of their tables."""

    def __init__(self) -> None:
        self.tables: dict[tuple[int, ...], int] = {}
        self._parts: list[Rows] = []

    def coded(self, lengths: Sequence[int], symbols: ArrayLike) -> Rows:
        """Symbols for the board to code. One whose length is 0 takes no bits."""
        table = self.tables.setdefault(tuple(lengths), len(self.tables) + 1)
        return _rows(table, symbols, np.array(lengths)[np.asarray(symbols, np.int64)])

    def add(self, *parts: Rows) -> None:
        self._parts += [rows[rows[:, 2] > 0] for rows in parts]

    @property
    def rows(self) -> Rows:
        return np.concatenate(self._parts)

    @property
    def bits(self) -> int:
        return sum(int(rows[:, 2].sum()) for rows in self._parts)


class Coding:
    """Fields whose symbols are with the board. It gets no job if there are none."""

    def __init__(self, link: Link, fields: Fields) -> None:
        tables, self._values, self._widths = fields.rows.T
        items, sent = [], []
        for lengths, table in fields.tables.items():
            places = np.flatnonzero(tables == table)
            for page, numbers in _pages(np.array(lengths)):
                renumbered = numbers[self._values[places]]
                here = renumbered >= 0
                items += [table_items(page), escape(renumbered[here].astype(np.uint8).tobytes())]
                sent.append(places[here])
        self._sent = np.concatenate(sent) if sent else None
        self._job = link.submit(Job.ENCODE_LSB, b"".join(items)) if sent else None

    @property
    def done(self) -> bool:
        return self._job is None or self._job.done

    def result(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The value and the width of each field, with the board's code in place of each symbol."""
        if self._job is not None:
            reply, widths = self._job.result(), self._widths[self._sent].astype(np.int64)
            data, due = reply.data, -(-int(widths.sum()) // 8)
            if reply.error is not Error.NONE:
                raise BoardError(f"the board failed to encode: {MESSAGES[reply.error]}")
            if len(data) != due:
                raise BoardError(f"the board encoded {len(data)} bytes where {due} were due")
            self._values[self._sent] = bits.unpack(data, widths)
        return self._values, self._widths


def _pages(lengths: Numbers) -> Iterator[tuple[bytes, Numbers]]:
    """Tables that fit the board, each with every symbol's number in it, or -1.

    Numbering the symbols by length, and then in their own order, leaves a canonical code as it is.
    A later table opens with stand-ins that take up just the code space of all the earlier symbols:
    one for each binary digit of that share.
    """
    left = np.argsort(lengths, kind="stable")[np.count_nonzero(lengths == 0) :]
    taken = 0
    while len(left):
        stand_ins = [n for n in range(1, MAX_LENGTH + 1) if taken >> MAX_LENGTH - n & 1]
        symbols, left = np.split(left, [_TABLE_SIZE - len(stand_ins)])
        numbers = np.full(len(lengths), -1)
        numbers[symbols] = len(stand_ins) + np.arange(len(symbols))
        yield bytes(stand_ins + lengths[symbols].tolist()), numbers
        taken += int((1 << MAX_LENGTH - lengths[symbols]).sum())
