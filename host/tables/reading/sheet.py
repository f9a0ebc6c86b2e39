"""From a file to its rows, and from the rows' symbols to bytes."""

import codecs
import json
import re
from collections.abc import Sequence
from typing import BinaryIO

from icehuff.host.errors import DataError

from .cells import is_digit, label, parse_symbol
from .json_rows import is_json, json_rows
from .rows import Row, Sheet
from .text_rows import text_rows

MAX_FILE_SIZE = 256 * 1024


def read_text(file: BinaryIO) -> tuple[str, bool]:
    """The file's text, and whether its encoding is a guess at a legacy code page."""
    data = file.read(MAX_FILE_SIZE + 1)
    if len(data) > MAX_FILE_SIZE:
        raise DataError(f"too large: a table or counts file may have {MAX_FILE_SIZE >> 10} KiB")
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise DataError("this is a workbook or an archive; save the sheet as CSV")
    for encoding in (json.detect_encoding(data), "cp1252", "latin-1"):
        try:
            text = codecs.decode(data, encoding)
            break
        except UnicodeDecodeError:
            continue
    if text.count("\0") > 1:
        raise DataError("not a text file; tables and counts are JSON, CSV or TSV")
    # Invisible marks and code fences come along when text is pasted.
    cleaned = re.sub(r"(?m)[\ufeff\u200b]|^```\w*", "", text).rstrip("\x1a")
    return cleaned, not encoding.startswith("utf")


def read_sheet(text: str, roles: tuple[str, ...], labels: bool = False) -> Sheet:
    """The rows that have a value in one of ``roles``. With ``labels``, any text is a symbol."""
    return json_rows(text, roles) if is_json(text) else text_rows(text, labels)


def byte_values(rows: Sequence[Row]) -> list[int]:
    """The byte that each row's symbol names, beside the others."""
    if _is_bare_hex([row.symbol for row in rows]):
        rows = [row._replace(symbol=f"0x{row.symbol}") for row in rows]
    characters = any(len(row.symbol) == 1 and not is_digit(row.symbol) for row in rows)
    numbers = any(len(row.symbol) > 1 and row.symbol.isdigit() for row in rows)
    values = []
    for row in rows:
        name = row.symbol
        if is_digit(name) and characters:
            if numbers:
                raise row.error(
                    f"{name} could be a digit or a byte value; write '{name}' or 0x0{name}"
                )
            name = f"'{name}'"
        values.append(int(row.parse(parse_symbol, name)))
    return values


def by_byte(rows: Sequence[Row]) -> dict[int, Row]:
    """The rows by their bytes, in the file's order."""
    rows = [row for row in rows if not row.aside]
    found: dict[int, Row] = {}
    for byte, row in zip(byte_values(rows), rows, strict=True):
        if byte in found:
            raise row.error(f"duplicate symbol {label(byte)}, first in {found[byte].place}")
        found[byte] = row
    return found


def _is_bare_hex(symbols: list[str]) -> bool:
    """Whether all are two hex digits, and one such as 4A can be nothing else."""
    pairs = all(re.fullmatch("[0-9a-fA-F]{2}", symbol) for symbol in symbols)
    return pairs and any(not symbol.isdigit() and not symbol.isalpha() for symbol in symbols)
