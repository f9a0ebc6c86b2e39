"""Table files: what their rows must add up to, and how one is written."""

import json
import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import PurePath
from typing import BinaryIO

from icehuff.host.errors import DataError

from .lengths import canonical_codes
from .reading.cells import Numbers, label, quote, spell
from .reading.rows import LENGTH_ROLES, VERSION, Row
from .reading.sheet import by_byte, read_sheet, read_text

MAX_LENGTH = 30
MAX_INCOMPLETE_LENGTH = 15


def read_lengths(file: BinaryIO, notify: Callable[[str], None]) -> list[int]:
    """The code length of each of the 256 bytes, from a table that a board can run.

    ``notify`` is told of each choice that was not certain.
    """
    text, _ = read_text(file)  # symbols are ASCII, so a wrong code page changes no result
    sheet = read_sheet(text, LENGTH_ROLES)
    for notice in sheet.notices:
        notify(notice)
    rows = _with_codes_named(by_byte(sheet.rows))
    column = {symbol: row.value(LENGTH_ROLES, "length or code") for symbol, row in rows.items()}
    numbers = Numbers([], unit="bit")
    lengths = [0] * 256
    room = 1 << MAX_LENGTH
    for symbol, row in rows.items():
        by_code = not row.values.keys() & {"length", "bits", ""}
        length = len(column[symbol]) if by_code else row.parse(numbers.parse, column[symbol])
        if by_code and column[symbol].strip("01"):
            raise row.error(f"{quote(column[symbol])} is not a code of 0s and 1s")
        if not isinstance(length, int) or not 0 <= length <= MAX_LENGTH:
            raise row.error(
                f"the length of {label(symbol)} is {length if by_code else column[symbol]};"
                f" lengths are whole numbers from 0 to {MAX_LENGTH}"
            )
        lengths[symbol] = length
        room -= (1 << MAX_LENGTH - length) if length else 0
        if room < 0:
            raise row.error(
                f"the table is over-subscribed: the rows before leave no {length}-bit code"
                f" for {label(symbol)}"
            )
    if rows and not any(lengths):
        raise DataError("no symbol has a code")
    if room and max(lengths) > MAX_INCOMPLETE_LENGTH:
        raise rows[lengths.index(max(lengths))].error(too_long(max(lengths), complete=False))

    for symbol, code in canonical_codes(lengths).items():
        if (given := rows[symbol].values.get("code", code)) != code:
            raise rows[symbol].error(
                f"the code of {label(symbol)} is {quote(given)}, but the board derives canonical"
                f" codes, here {quote(code)}; give lengths alone to use those"
            )
    return lengths


def too_long(length: int, complete: bool) -> str:
    """Why a table with a code of ``length`` bits is refused."""
    kind, limit = ("a", MAX_LENGTH) if complete else ("an incomplete", MAX_INCOMPLETE_LENGTH)
    return f"a code has {length} bits, but those of {kind} table may have at most {limit}"


def format_table(lengths: Sequence[int], name: str) -> bytes:
    """A table file: CSV or TSV if ``name`` ends so, and otherwise JSON."""
    entries = {spell(symbol): length for symbol, length in enumerate(lengths) if length}
    delimiter = {".csv": ",", ".tsv": "\t"}.get(PurePath(name).suffix.lower())
    if delimiter is None:
        document = {"format": "icehuff table", "version": VERSION, "lengths": entries}
        return json.dumps(document, indent=2).encode() + b"\n"
    rows = [f"{one}{delimiter}{other}\n" for one, other in [("symbol", "length"), *entries.items()]]
    return "".join([f"# icehuff table version {VERSION}\n", *rows]).encode()


def _with_codes_named(rows: dict[int, Row]) -> dict[int, Row]:
    """Tell whether values with no name are lengths or codes."""
    words = sorted(row.values.get("", row.values.get("bits", "")) for row in rows.values())
    if len(words) < 2 or not all(re.fullmatch("[01]+", word) for word in words):
        return rows
    if any(later.startswith(word) for word, later in pairwise(words)):
        return rows
    if set(words) <= {"0", "1", "10", "11"}:
        raise next(iter(rows.values())).error(
            "the values could be lengths or codes; name them in a header, as in symbol,length"
        )
    return {
        symbol: row._replace(values={"code": row.values.get("") or row.values["bits"]})
        for symbol, row in rows.items()
    }
