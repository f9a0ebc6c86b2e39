"""Many granules through the board in one job, either way."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from icehuff.hdl.engines.mp3 import CODE, CODE_BYTES, DIGITS, Mp3Mark
from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import ESCAPE, Job, Mark, escape, mark, unescape
from icehuff.hdl.mp3.regions import REGION
from icehuff.hdl.mp3.spectrum_encoder import SYMBOLS, alphabet
from icehuff.host.errors import MESSAGES, BoardError
from icehuff.host.link import Link

from .reservoir import Bits
from .side_info import PAIRS, Plan

_GRANULE = re.compile(b"%s([%c-%c])" % (mark(0)[:1], Mp3Mark.GRANULE, Mp3Mark.GRANULE + 7))
_TABLE_PLACE = REGION["table"].offset


class Spectra(NamedTuple):
    values: np.ndarray  # by granule, pair, and place in the pair
    pairs: list[int]  # how many were decoded; the rest are 0
    endings: list[int]


def decode(link: Link, granules: Sequence[tuple[Plan, Bits]]) -> Spectra:
    request = (
        _opening(plan, -bits.length % 8) + escape(bits.value.to_bytes(-(-bits.length // 8)))
        for plan, bits in granules
    )
    items = np.frombuffer(_run(link, Job.MP3_DECODE, request), np.uint8)

    escapes = np.flatnonzero(items == ESCAPE)
    at_marks = escapes[items[escapes + 1] != Mark.ESCAPED]
    is_data = np.ones(len(items), bool)
    is_data[escapes + 1] = is_data[at_marks] = False
    marks, places = items[at_marks + 1].astype(np.int16), np.cumsum(is_data)[at_marks]
    lowest = items[is_data].astype(np.int16)[:, None] >> np.array([0, 4], np.int16)

    is_digits = marks >= Mp3Mark.DIGITS
    digits, owners = marks[is_digits, None] >> np.array([0, 3], np.int16) & 7, places[is_digits]
    powers = np.searchsorted(owners, owners, "right") - np.arange(len(owners))
    sizes = lowest & 7
    for power in range(1, DIGITS):
        sizes[owners[powers == power]] |= digits[powers == power] << 3 * power

    pairs = np.diff(places[~is_digits], prepend=0)
    values = np.zeros((len(granules), PAIRS, 2), np.int16)
    values[np.arange(PAIRS) < pairs[:, None]] = np.where(lowest & 8, -sizes, sizes)
    return Spectra(values, pairs.tolist(), (marks[~is_digits] & 7).tolist())


def encode(link: Link, plans: Sequence[Plan], values: np.ndarray) -> list[Bits]:
    """The codes of as many of each granule's ``values`` as its plan holds."""
    pairs = np.array([sum(codes for codes, _ in plan) + plan[-1][0] for plan in plans])
    items, ends = _pair_items(values[np.arange(PAIRS) < pairs[:, None]])
    edges = ends[np.cumsum(pairs)].tolist()
    request = (
        _opening(plan) + items[start:end]
        for plan, start, end in zip(plans, [0, *edges], edges, strict=False)
    )
    reply = _GRANULE.split(_run(link, Job.MP3_ENCODE, [_table(), *request]))
    coded = zip(map(unescape, reply[::2]), (code[0] & 7 for code in reply[1::2]), strict=False)
    return [Bits(int.from_bytes(data) >> unused, 8 * len(data) - unused) for data, unused in coded]


def _run(link: Link, job: Job, parts: Iterable[bytes]) -> bytes:
    reply = link.call(job, b"".join(parts))
    if reply.error is not Error.NONE:
        raise BoardError(f"the board failed to code an MP3 spectrum: {MESSAGES[reply.error]}")
    return reply.items


def _opening(plan: Plan, unused_bits: int = 0) -> bytes:
    regions = ((codes | table << _TABLE_PLACE).to_bytes(2, "little") for codes, table in plan)
    return mark(Mp3Mark.GRANULE + unused_bits) + escape(b"".join(regions))


@cache
def _table() -> bytes:
    def entries(words: dict[int, str]) -> Iterator[bytes]:
        for word in (words.get(symbol, "") for symbol in range(SYMBOLS)):
            entry = int(word[::-1] or "0", 2) | len(word) << CODE["length"].offset
            yield entry.to_bytes(CODE_BYTES, "little")

    return mark(Mark.TABLE) + escape(b"".join(entries(alphabet())))


def _pair_items(values: np.ndarray) -> tuple[bytes, np.ndarray]:
    """The items, and how many bytes of them the first 0, 1, 2... pairs have."""
    (x, y), signs = np.abs(values).T, (values < 0).T
    rows, sent = np.zeros((len(values), DIGITS, 2), np.uint8), np.zeros((len(x), DIGITS, 2), bool)
    for column, low in enumerate(range(3 * DIGITS - 3, 0, -3)):
        rows[:, column, 0] = ESCAPE
        rows[:, column, 1] = Mp3Mark.DIGITS | x >> low & 7 | (y >> low & 7) << 3
        sent[:, column] = ((x | y) >> low != 0)[:, None]
    rows[:, -1, 0] = x & 7 | signs[0] * 0x08 | (y & 7) << 4 | signs[1] * 0x80
    sent[:, -1, 0], sent[:, -1, 1] = True, rows[:, -1, 0] == ESCAPE
    return rows[sent].tobytes(), np.append(0, np.cumsum(sent.sum((1, 2))))
