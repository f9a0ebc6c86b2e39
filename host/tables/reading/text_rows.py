"""Rows from delimited text: CSV, TSV, Markdown, or columns set apart by spaces."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import dropwhile, islice, pairwise
from typing import NamedTuple

from icehuff.host.errors import DataError

from .cells import is_number, is_symbol, is_total
from .rows import MAX_CELLS, MAX_LINES, Columns, Row, TooMany, check_version, role

_DELIMITERS = "\t;|,:= "
_BLANK = r"[^\S\r\n]"
# A spreadsheet's #DIV/0! or #N/A is a faulty cell, not a comment.
_COMMENT = re.compile(r"//|#(?![A-Z/0]+[!?]$|N/A$)")
_REPORT_TOTALS = re.compile(r"(?m)^ ++bits ++bits/symbol\s")
# Probabilities with decimal commas. As rows, they would all be of byte 0.
_FRACTIONS = re.compile(r"\s*+0,[0-9]++(?:\s++0,[0-9]++)++\s*+")
_LINE_BREAK = re.compile("[\n-\r\x1c-\x1e\x85\u2028\u2029]")
_END = r"(?:\r\n?|\n|\Z)"
_QUOTED = r""""((?:[^"\r\n]++|"")*+|[\r\n]|\r\n)"|('.')"""


class _Line(NamedTuple):
    number: int
    cells: list[str]


def text_rows(text: str) -> list[Row]:
    if versioned := re.search(r"icehuff table\W+version (\w+)", text, re.IGNORECASE):
        check_version(versioned[1])
    text = _one_entry_a_line(_REPORT_TOTALS.split(text)[0])
    if _FRACTIONS.fullmatch(text):
        text = text.replace(",", ".")
    fits = {candidate: _fit(text, candidate) for candidate in _DELIMITERS}
    delimiter = max(fits, key=fits.__getitem__)
    if not fits[delimiter]:
        delimiter = next((found for found in _DELIMITERS[:4] if found in text), " ")
    lines = [line for line in _split(text, delimiter) if not _is_decoration(line.cells)]
    columns, lines = _find_header(_upright(_without_margin(lines)), delimiter)
    if columns.width == 1 and delimiter != " " and text.rstrip("\r\n").endswith(delimiter):
        columns = Columns(["", ""])  # not a list of numbers, but symbols whose numbers are missing

    rows: list[Row] = []
    for number, cells in lines:
        if columns.symbol == 0 and cells[:2] == ["", ""] and len(cells) == columns.width + 1:
            cells = [delimiter, *cells[2:]]
        row = columns.row(f"row {number}", cells, len(rows))
        if len(cells) > columns.width:
            raise row.error(
                f"{len(cells)} cells where {columns.width} belong; name the columns in a header,"
                " and quote a cell that holds the delimiter"
            )
        if not is_total(row.symbol):
            rows.append(row._replace(point=delimiter == ","))
    if not rows and not versioned:
        raise DataError("found no rows of a symbol and a number")
    return rows


def _one_entry_a_line(text: str) -> str:
    """Unfold a file that is one line, such as "15, 7, 6" or "A 30, B 20"."""
    line = text.strip()
    if not line or _LINE_BREAK.search(line):
        return text
    if line[-1] in ",;" and line.count(line[-1]) > 2:
        line = line[:-1]
    # A comma may be a decimal one, so it separates only where nothing else does.
    separator = next((found for found in (";", "\t", ", ", ",") if found in line), None)
    if separator == "," and _FRACTIONS.fullmatch(line):
        separator = None
    entries = [entry.strip() for entry in line.split(separator, MAX_CELLS)]
    if len(entries) > MAX_CELLS:
        raise TooMany(MAX_CELLS, "cells")
    pairs = all(re.fullmatch(r"\S++[ :=]++[0-9.,%/]++|\S[:=,][0-9.%/]++", e) for e in entries)
    is_row = len(entries) == 2 and is_symbol(entries[0])
    numbers = all(map(is_number, entries)) and not is_row
    return "\n".join(entries) if pairs or numbers else text


def _split(text: str, delimiter: str) -> Iterator[_Line]:
    """Like the csv module, except that a stray quote is a symbol and so is a cell of one space.

    Blank lines and the empty cells that end a line are passed over, and count towards no limit.
    """
    mark = re.escape(delimiter)
    if delimiter == " ":
        cell = re.compile(rf"{_BLANK}*+(?:{_QUOTED}|(\S*+))(?:{_BLANK}*+{_END}|({_BLANK}))")
    else:
        pad = rf"[^\S\r\n{mark}]*+"
        cell = re.compile(rf"(?:{pad}(?:{_QUOTED}){pad}|([^{mark}\r\n]*+))(?:{_END}|({mark}))")
    blank_lines = re.compile(rf"[\s{mark}]*(?:[\r\n]|\Z)")
    blank_cells = re.compile(rf"(?:{_BLANK}++|{mark}++)*+{_END}")

    at = number = lines = 0
    room = MAX_CELLS
    while at < len(text):
        if blank := blank_lines.match(text, at):
            number += sum(map(blank[0].count, "\r\n")) - blank[0].count("\r\n")
            at = blank.end()
        number += 1
        cells: list[str] = []
        while match := cell.match(text, at):
            if (room := room - 1) < 0:
                raise TooMany(MAX_CELLS, "cells")
            cells.append(_content(match))
            at = match.end()
            if match[4] is None:
                break
            if cells[-1].strip() and (blank := blank_cells.match(text, at)):
                at = blank.end()
                break
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            if (lines := lines + 1) > MAX_LINES:
                raise TooMany(MAX_LINES, "lines")
            yield _Line(number, cells)


def _content(cell: re.Match[str]) -> str:
    in_quotes, character, bare, _ = cell.groups()
    if in_quotes is not None:
        bare = in_quotes.replace('""', '"').replace("\r\n", "\n")
    return character or (bare if len(bare) == 1 else bare.strip() or bare[:1])


def _fit(text: str, delimiter: str) -> int:
    """How many of the first lines this delimiter splits into a symbol and a number."""
    fit = 0
    with suppress(TooMany):
        for line in islice(_split(text, delimiter), 300):
            fit += _has_entry(line.cells)
    return fit


def _has_entry(cells: list[str]) -> bool:
    cells = [cell for cell in cells if cell][:8]
    return any(
        (is_symbol(one) and is_number(other)) or (is_number(one) and is_symbol(other))
        for one, other in pairwise(cells)
    )


def _is_decoration(cells: list[str]) -> bool:
    """Whether the line is a rule or a comment. `#` is a symbol if a number follows it."""
    if all(re.fullmatch(r"[-=+:|\u2500-\u257f]{2,}|", cell) for cell in cells):
        return True
    if cells[0] == "#" and len(cells) > 1 and is_number(cells[1]):
        return len(cells) > 2 and not all(map(is_number, cells[1:3]))
    header = len(cells) > 1 and all(map(role, cells[1:]))
    return bool(_COMMENT.match(cells[0])) and not header


def _without_margin(lines: list[_Line]) -> list[_Line]:
    """Drop the empty columns to the left of the data."""
    filled = (n for _, cells in lines if len(cells) > 1 for n, cell in enumerate(cells) if cell)
    margin = min(filled, default=0)
    return [_Line(number, cells[margin:] or cells) for number, cells in lines]


def _upright(lines: list[_Line]) -> list[_Line]:
    """Turn a line of characters above a line of numbers into rows."""
    if len(lines) == 2 and len(lines[0].cells) == len(lines[1].cells) > 2:
        symbols, numbers = lines
        characters = all(is_symbol(cell) and not is_number(cell) for cell in symbols.cells[1:])
        if characters and all(map(is_number, numbers.cells[1:])):
            pairs = zip(symbols.cells, numbers.cells, strict=True)
            return [_Line(numbers.number, list(pair)) for pair in pairs]
    return lines


def _find_header(lines: list[_Line], delimiter: str) -> tuple[Columns, list[_Line]]:
    """The columns, and the lines that follow the title and the header."""
    header, start = None, 0
    for index, (_, cells) in enumerate(lines):
        if cells[0] == "#" and delimiter == " " and not _has_entry(cells):
            cells = cells[1:]
        if _is_data(cells, delimiter) and (header or _has_entry(cells)):
            break
        columns = Columns(cells)
        following = lines[index + 1 : index + 9]
        width = max((len(line.cells) for line in following), default=2)
        fits = len(cells) == width if delimiter == " " else len(cells) >= min(width, 2)
        has_symbols = columns.symbol is not None or len(cells) == 1
        is_named = columns.known and columns.values and not any(map(is_number, cells))
        if is_named and has_symbols and fits and not _is_title(columns, following[:1]):
            header, start = (columns, cells), index + 1
    if header:
        return header[0], [line for line in lines[start:] if line.cells != header[1]]

    lines = list(dropwhile(lambda line: not _is_data(line.cells, delimiter), lines))
    if all(len(line.cells) == 1 for line in lines):
        return Columns([""]), lines
    # `sort | uniq -c` puts the count first.
    characters = sum(is_symbol(cells[-1]) and not is_number(cells[-1]) for _, cells in lines)
    if 2 * characters > len(lines) and all(is_number(cells[0]) for _, cells in lines):
        return Columns(["", "symbol"]), lines
    return Columns(["", ""]), lines


def _is_title(columns: Columns, following: list[_Line]) -> bool:
    """Whether words such as "Counts, by letter" put the number where the next line has a symbol."""
    return columns.values == [0] and any(
        len(cells) == 2 and not is_number(cells[0]) and _has_entry(cells) for _, cells in following
    )


def _is_data(cells: list[str], delimiter: str) -> bool:
    """Whether the line is meant as a row, even a faulty one, and so is no title or header."""
    if len(cells) == 1:
        # A row with another delimiter than the rest has.
        entry = any(_has_entry(cells[0].rsplit(other, 1)) for other in _DELIMITERS)
        return entry or is_number(cells[0]) or is_symbol(cells[0])
    if delimiter == " " and len(cells) > 2:
        return _has_entry(cells[:2]) or _has_entry(cells[-2:])
    named = all(map(role, cells[1:]))
    return any(map(is_number, cells)) or (is_symbol(cells[0]) and not named)
