"""Table files and counts files: what their rows must add up to, and how a table is written."""

import codecs
import json
import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import PurePath
from typing import BinaryIO

from icehuff.host.errors import DataError

from .lengths import canonical_codes
from .reading.cells import Numbers, is_digit, label, parse_symbol, quote, spell
from .reading.json_rows import is_json, json_rows
from .reading.rows import VERSION, Row
from .reading.text_rows import text_rows

MAX_FILE_SIZE = 256 * 1024
MAX_COUNT = 10**18
MAX_LENGTH = 30
MAX_INCOMPLETE_LENGTH = 15

_LENGTH_ROLES = ("length", "bits", "code", "")
_COUNT_ROLES = ("count", "probability", "")


def read_counts(file: BinaryIO) -> list[float]:
    """The count or probability of each of the 256 bytes."""
    rows = _read_rows(file, _COUNT_ROLES)
    column = _column(rows, _COUNT_ROLES, "count or probability")
    numbers = Numbers(column.values(), point=any(row.point for row in rows.values()))
    counts: list[float] = [0] * 256
    for symbol, row in rows.items():
        counts[symbol] = count = _parse(row, numbers.parse, column[symbol])
        if count < 0:
            raise row.error(f"the count of {label(symbol)} is negative: {column[symbol]}")
        if count > MAX_COUNT:
            raise row.error(f"the count of {label(symbol)} is over the limit of {MAX_COUNT:.0e}")
    return counts


def read_lengths(file: BinaryIO) -> list[int]:
    """The code length of each of the 256 bytes, from a table that a board can run."""
    rows = _with_codes_named(_read_rows(file, _LENGTH_ROLES))
    column = _column(rows, _LENGTH_ROLES, "length or code")
    lengths = [0] * 256
    room = 1 << MAX_LENGTH
    for symbol, row in rows.items():
        by_code = not row.values.keys() & {"length", "bits", ""}
        length = len(column[symbol]) if by_code else _parse(row, Numbers([]).parse, column[symbol])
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


def _read_rows(file: BinaryIO, roles: tuple[str, ...]) -> dict[int, Row]:
    """The file's rows by symbol, in the file's order."""
    text = _read_text(file)
    rows = json_rows(text, roles) if is_json(text) else text_rows(text)

    if _is_bare_hex([row.symbol for row in rows]):
        rows = [row._replace(symbol=f"0x{row.symbol}") for row in rows]
    characters = any(len(row.symbol) == 1 and not is_digit(row.symbol) for row in rows)
    numbers = any(len(row.symbol) > 1 and row.symbol.isdigit() for row in rows)
    by_symbol: dict[int, Row] = {}
    for row in rows:
        name = row.symbol
        if is_digit(name) and characters:
            if numbers:
                raise row.error(
                    f"{name} could be a digit or a byte value; write '{name}' or 0x0{name}"
                )
            name = f"'{name}'"
        symbol = int(_parse(row, parse_symbol, name))
        if symbol in by_symbol:
            raise row.error(f"duplicate symbol {label(symbol)}, first in {by_symbol[symbol].place}")
        by_symbol[symbol] = row
    return by_symbol


def _is_bare_hex(symbols: list[str]) -> bool:
    """Whether all are two hex digits, and one such as 4A can be nothing else."""
    pairs = all(re.fullmatch("[0-9a-fA-F]{2}", symbol) for symbol in symbols)
    return pairs and any(not symbol.isdigit() and not symbol.isalpha() for symbol in symbols)


def _read_text(file: BinaryIO) -> str:
    data = file.read(MAX_FILE_SIZE + 1)
    if len(data) > MAX_FILE_SIZE:
        raise DataError(f"too large: a table or counts file may have {MAX_FILE_SIZE >> 10} KiB")
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise DataError("this is a workbook or an archive; save the sheet as CSV")
    # Symbols are ASCII, so a legacy code page can only garble a title or a refused symbol.
    for encoding in (json.detect_encoding(data), "cp1252", "latin-1"):
        try:
            text = codecs.decode(data, encoding)
            break
        except UnicodeDecodeError:
            continue
    if text.count("\0") > 1:
        raise DataError("not a text file; tables and counts are JSON, CSV or TSV")
    # Invisible marks and code fences come along when text is pasted.
    return re.sub(r"(?m)[\ufeff\u200b]|^```\w*", "", text).rstrip("\x1a")


def _column(rows: dict[int, Row], roles: tuple[str, ...], what: str) -> dict[int, str]:
    """Each symbol's value of the first of ``roles`` that its row has."""
    column = {}
    for symbol, row in rows.items():
        found = [row.values[role] for role in roles if role in row.values]
        if not found:
            counted = row.values.keys() & set(_COUNT_ROLES)
            hint = "; `icehuff table --counts` makes a table from counts" if counted else ""
            raise row.error(f"has a {next(iter(row.values))} but no {what}{hint}")
        column[symbol] = found[0]
    return column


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


def _parse(row: Row, parse: Callable[[str], float], text: str) -> float:
    try:
        return parse(text)
    except ValueError as error:
        raise row.error(error) from None
