"""Table files: what their rows must add up to, and how one is written."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import PurePath
from typing import BinaryIO, NamedTuple

from icehuff.hdl.walker.entries import clash
from icehuff.host.errors import DataError

from .lengths import canonical_codes
from .reading.cells import Numbers, label, quote, spell
from .reading.rows import LENGTH_ROLES, VERSION, Row
from .reading.sheet import by_byte, read_sheet, read_text

MAX_LENGTH = 30
MAX_INCOMPLETE_LENGTH = 15


class Contents(NamedTuple):
    """The code length of each of the 256 bytes, and their codes if the file gives them all."""

    lengths: list[int]
    codes: dict[int, str] | None


def read_table(file: BinaryIO, notify: Callable[[str], None]) -> Contents:
    """A table that a board can run.

    ``notify`` is told of each choice that was not certain.
    """
    text, _ = read_text(file)  # symbols are ASCII, so a wrong code page changes no result
    sheet = read_sheet(text, LENGTH_ROLES)
    for notice in sheet.notices:
        notify(notice)
    rows = _with_codes_named(by_byte(sheet.rows), notify)
    lengths = [_length(rows[symbol], symbol) if symbol in rows else 0 for symbol in range(256)]
    if rows and not any(lengths):
        raise DataError("no symbol has a code")

    coded = {symbol: row for symbol, row in rows.items() if lengths[symbol]}
    given = {symbol: row.values["code"] for symbol, row in coded.items() if "code" in row.values}
    if given and len(given) == len(coded):
        _check_codes(coded, lengths, given)
        return Contents(lengths, given)
    _check_lengths(coded, lengths)
    canonical = canonical_codes(lengths)
    if any(canonical[symbol] != code for symbol, code in given.items()):
        symbol = next(symbol for symbol in coded if symbol not in given)
        raise coded[symbol].error(f"{label(symbol)} has a length but no code, as others have")
    return Contents(lengths, None)


def _length(row: Row, symbol: int) -> int:
    value = row.value(LENGTH_ROLES, "length or code")
    by_code = not row.values.keys() & {"length", "bits", ""}
    length = len(value) if by_code else row.parse(Numbers([], unit="bit").parse, value)
    if by_code:
        _check_bits(row, value)
    if not isinstance(length, int) or not 0 <= length <= MAX_LENGTH:
        raise row.error(
            f"the length of {label(symbol)} is {length if by_code else value};"
            f" lengths are whole numbers from 0 to {MAX_LENGTH}"
        )
    return length


def _check_bits(row: Row, code: str) -> None:
    if code.strip("01"):
        raise row.error(f"{quote(code)} is not a code of 0s and 1s")


def _check_codes(rows: Mapping[int, Row], lengths: Sequence[int], codes: Mapping[int, str]) -> None:
    for symbol, code in codes.items():
        _check_bits(rows[symbol], code)
        if len(code) != lengths[symbol]:
            hint = "; a spreadsheet may have dropped its zeros" * (0 < len(code) < lengths[symbol])
            raise rows[symbol].error(
                f"the length of {label(symbol)} is {lengths[symbol]}, but its code is"
                f" {quote(code)}{hint}"
            )
    if pair := clash(codes):
        first, second = pair
        relation = "the same as" if codes[first] == codes[second] else "a prefix of"
        raise rows[first].error(
            f"the code {codes[first]} of {label(first)} is {relation} the code {codes[second]} of"
            f" {label(second)} ({rows[second].place})"
        )


def _check_lengths(rows: Mapping[int, Row], lengths: Sequence[int]) -> None:
    room = 1 << MAX_LENGTH
    for symbol, row in rows.items():
        room -= 1 << MAX_LENGTH - lengths[symbol]
        if room < 0:
            raise row.error(
                "the table is over-subscribed: the rows before leave no"
                f" {lengths[symbol]}-bit code for {label(symbol)}"
            )
    if room and max(lengths) > MAX_INCOMPLETE_LENGTH:
        raise rows[lengths.index(max(lengths))].error(too_long(max(lengths), complete=False))


def too_long(length: int, complete: bool) -> str:
    """Why a table with a code of ``length`` bits is refused."""
    kind, limit = ("a", MAX_LENGTH) if complete else ("an incomplete", MAX_INCOMPLETE_LENGTH)
    return f"a code has {length} bits, but those of {kind} table may have at most {limit}"


def format_table(
    lengths: Sequence[int], name: str, codes: Mapping[int, str] | None = None
) -> bytes:
    """A table file: CSV or TSV if ``name`` ends so, and otherwise JSON.

    Beside ``codes`` a sheet keeps the lengths, which show it if leading zeros get lost.
    """
    used = {symbol: length for symbol, length in enumerate(lengths) if length}
    delimiter = {".csv": ",", ".tsv": "\t"}.get(PurePath(name).suffix.lower())
    if delimiter is None:
        entries = {spell(symbol): codes[symbol] if codes else n for symbol, n in used.items()}
        key = "codes" if codes else "lengths"
        document = {"format": "icehuff table", "version": VERSION, key: entries}
        return json.dumps(document, indent=2).encode() + b"\n"
    rows = [["symbol", "length", "code"] if codes else ["symbol", "length"]]
    rows += [[spell(s), str(n), *([codes[s]] if codes else [])] for s, n in used.items()]
    lines = [f"# icehuff table version {VERSION}", *map(delimiter.join, rows), ""]
    return "\n".join(lines).encode()


def _with_codes_named(rows: dict[int, Row], notify: Callable[[str], None]) -> dict[int, Row]:
    """Tell whether values with no name are lengths or codes."""
    words = {s: row.values.get("", row.values.get("bits", "")) for s, row in rows.items()}
    if len(words) < 2 or not all(re.fullmatch("[01]+", word) for word in words.values()):
        return rows
    could_be_lengths = all(len(word.lstrip("0")) <= 2 for word in words.values())
    if could_be_lengths and (pair := clash(words)):
        if any(word != "0" and word.startswith("0") for word in words.values()):
            first, second = (f"{words[symbol]} of {label(symbol)}" for symbol in pair)
            notify(f"the values are taken as lengths: as codes, {first} would begin {second}")
        return rows
    if set(words.values()) <= {"0", "1", "10", "11"}:
        raise next(iter(rows.values())).error(
            "the values could be lengths or codes; name them in a header, as in symbol,length"
        )
    return {symbol: row._replace(values={"code": words[symbol]}) for symbol, row in rows.items()}
