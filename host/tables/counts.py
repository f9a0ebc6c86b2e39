"""Counts or probabilities, of bytes or of any labels."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import BinaryIO, NamedTuple

from icehuff.host.errors import DataError

from .reading.cells import Numbers, as_typed, figure, is_number, is_symbol, label, quote, spell
from .reading.rows import COUNT_ROLES, Row, TooMany
from .reading.sheet import by_byte, byte_values, read_sheet, read_text

MAX_COUNT = 10**18
MAX_LABELS = 4096
MAX_LABEL_LENGTH = 80

_SPREADSHEET_FAULT = re.compile(r"#(?:[A-Z/0]+[!?]|N/A)")

Notify = Callable[[str], None]


class Counts(NamedTuple):
    """Symbols numbered from 0: by their values if they are bytes, or else in the file's order.

    A report shows ``labels``, and JSON has ``keys``. ``typed`` gives each symbol that has a count
    by the text that a file had for it.
    """

    weights: Sequence[float]
    labels: list[str]
    keys: list[str]
    typed: dict[str, int]
    are_bytes: bool

    @classmethod
    def of_bytes(cls, weights: Sequence[float]) -> "Counts":
        return cls(weights, [*map(label, range(256))], [*map(spell, range(256))], {}, True)


class NotBytes(DataError):
    """The file is good as counts of labels, but bytes are needed."""


def read_counts(file: BinaryIO, notify: Notify, need_bytes: bool = False) -> Counts:
    """Counts of bytes if every symbol names one, and otherwise of labels.

    ``notify`` is told of each choice that was not certain, and of probabilities that look wrong.
    """
    text, guessed = read_text(file)
    try:
        rows, notices = read_sheet(text, COUNT_ROLES)
        bytes_rows = by_byte(rows)
    except TooMany:
        raise
    except DataError:
        rows, notices = read_sheet(text, COUNT_ROLES, labels=True)
        counts = _of_labels(rows, notices)
        if need_bytes:
            raise NotBytes(_why_not_bytes(rows)) from None
        if guessed and not all(map(str.isascii, counts.keys)):
            notices.append(
                "not Unicode, so read as Windows-1252; save it as UTF-8 if that is wrong"
            )
    else:
        counts = _of_bytes(bytes_rows, notices, need_bytes)
    for notice in notices:
        notify(notice)
    return counts


def _why_not_bytes(rows: list[Row]) -> str:
    try:
        by_byte(rows)
    except DataError as error:
        return error.cause
    return "the symbols are labels"


def _of_bytes(rows: dict[int, Row], notices: list[str], need_bytes: bool) -> Counts:
    weights: list[float] = [0] * 256
    for byte, weight in zip(rows, _weights([*rows.values()], notices), strict=True):
        weights[byte] = weight
    counts = Counts.of_bytes(weights)
    used = {byte: row for byte, row in rows.items() if weights[byte]}
    counts.typed.update((row.typed, byte) for byte, row in used.items())

    # A report also serves as a table, but lacks the header that may have settled a symbol.
    shown = [row._replace(symbol=as_typed(row.typed)) for row in used.values()]
    with suppress(DataError):
        if byte_values(shown) == list(used):
            for byte, row in zip(used, shown, strict=True):
                counts.labels[byte] = row.symbol

    if used and _are_names(rows.values()):
        for byte, row in used.items():
            counts.labels[byte] = row.typed
            counts.keys[byte] = spell(byte) if need_bytes else row.typed
        if need_bytes:
            byte, row = max(used.items())
            notices.append(f"a table holds bytes, so {row.typed} stands for 0x{byte:02X}")
    return counts


def _are_names(rows: Iterable[Row]) -> bool:
    """Whether symbols that could be bytes are more likely names, as a1 and a2 or 00 and 01 are."""
    symbols = [row.symbol for row in rows]
    if all(re.fullmatch("[01]+", symbol) for symbol in symbols):
        return any(len(symbol) > 1 and symbol[0] == "0" for symbol in symbols)
    return all(re.fullmatch("[a-fA-F][0-9a-fA-F]", symbol) for symbol in symbols)


def _of_labels(rows: list[Row], notices: list[str]) -> Counts:
    entries = [row for row in rows if not row.aside]
    if all(is_symbol(row.symbol) and row.typed == row.typed.strip() for row in entries):
        _check_no_byte_twice(entries)
    rows = [row for row in rows if not row.aside or _is_word(row, entries, notices)]
    if len(rows) > MAX_LABELS:
        raise TooMany(MAX_LABELS, "symbols")
    first: dict[str, Row] = {}
    for row in rows:
        if not row.typed or _SPREADSHEET_FAULT.fullmatch(row.typed):
            byte_values([row])  # names the cause
        if len(row.typed) > MAX_LABEL_LENGTH:
            raise row.error(f"{quote(row.typed)} has over {MAX_LABEL_LENGTH} characters")
        if (earlier := first.setdefault(row.typed, row)) is not row:
            raise row.error(f"duplicate symbol {quote(row.typed)}, first in {earlier.place}")

    weights = _weights(rows, notices)
    notices += _title_notices(rows)
    keys = [row.typed for row in rows]
    typed = {key: n for n, key in enumerate(keys) if weights[n]}
    return Counts(weights, [*map(as_typed, keys)], keys, typed, False)


def _check_no_byte_twice(rows: list[Row]) -> None:
    """A and 0x41 are one symbol, in a file that holds nothing but bytes."""
    try:
        byte_values(rows)
    except DataError:
        return
    if not _are_names(rows):
        by_byte(rows)


def _is_word(aside: Row, entries: list[Row], notices: list[str]) -> bool:
    """Whether a row such as "total" counts that word: it has a number, and not the others' sum."""
    try:
        *others, own = _weights([*entries, aside], [])
    except DataError:
        return False
    if not aside.typed or math.isclose(own, sum(others), rel_tol=0.02):
        return False
    notices.append(f"{aside.place}: {quote(aside.typed)} is taken as a symbol")
    return True


def _title_notices(rows: list[Row]) -> Iterator[str]:
    """A title such as "Table 1" reads as a row. Tell of a first row that is unlike the rest."""
    is_whole = rows and any(map(str.isdigit, rows[0].values.values()))
    if len(rows) < 3 or not is_whole or not rows[0].place.startswith("row"):
        return
    first, *rest = (row.typed for row in rows)
    is_only_word = first.istitle() and len(first) > 3 and all(len(other) < 3 for other in rest)
    is_only_phrase = " " in first and first[0].isupper() and not any(" " in other for other in rest)
    one, two, three = (int(row.place.split()[1]) for row in rows[:3])
    if not is_number(first) and (is_only_word or is_only_phrase or two - one > three - two):
        yield f"{rows[0].place}: {quote(first)} is taken as a symbol; if it is a title, put # first"


def _weights(rows: list[Row], notices: list[str]) -> list[float]:
    column = [row.value(COUNT_ROLES, "count or probability") for row in rows]
    numbers = Numbers(column, point=any(row.point for row in rows))
    weights = []
    for row, text in zip(rows, column, strict=True):
        if not text:
            raise row.error(f"the number is missing for {quote(row.typed)}")
        weights.append(weight := row.parse(numbers.parse, text))
        name = as_typed(row.typed)
        if weight < 0:
            raise row.error(f"the count of {name} is negative: {text}")
        if weight > MAX_COUNT:
            raise row.error(f"the count of {name} is over the limit of {MAX_COUNT:.0e}")

    total = math.fsum(weights)
    named = any("probability" in row.values and "count" not in row.values for row in rows)
    fractions = 2 * sum(0 < weight < 1 for weight in weights) >= sum(map(bool, weights))
    # Percentages often come without their sign.
    adds_up = any(math.isclose(total, whole, rel_tol=1e-4) for whole in (1, 100))
    if total and (named or fractions) and not adds_up:
        notices.append(
            f"the probabilities add up to {figure(total)}, not 1; bits/symbol is for their ratios"
        )
    return weights
