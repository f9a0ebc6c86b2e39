"""Rows from delimited text: CSV, TSV, Markdown, or columns set apart by spaces."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise

from icehuff.host.errors import DataError

from .cells import is_number, is_symbol, quote
from .columns import Columns, role
from .lines import Line, split
from .phrases import as_rows
from .rows import Row, Sheet, TooMany, check_version

_DELIMITERS = "\t;|,:= "
# A spreadsheet's #DIV/0! or #N/A is a faulty cell, not a comment.
_COMMENT = re.compile(r"//|#(?![A-Z/0]+[!?]$|N/A$)")
_REPORT_TOTALS = re.compile(r"(?m)^ ++bits ++bits/symbol\s")


def text_rows(text: str, labels: bool) -> Sheet:
    """The rows of a text whose symbols are bytes or, with ``labels``, anything at all."""
    if versioned := re.search(r"icehuff table\W+version (\w+)", text, re.IGNORECASE):
        check_version(versioned[1])
    text = as_rows(_REPORT_TOTALS.split(text)[0])
    layout = _Layout(_delimiter(text, labels), labels)
    delimiter = layout.delimiter
    lines = [line for line in split(text, delimiter) if not layout.is_decoration(line.cells)]
    columns, lines = layout.find_header(layout.upright(_without_margin(lines)))
    if columns.width == 1 and delimiter != " " and text.rstrip("\r\n").endswith(delimiter):
        columns = Columns(["", ""])  # not a list of numbers, but symbols whose numbers are missing

    if delimiter == " ":
        _check_no_symbol_is_blank(lines, columns)
    rows = [layout.row(line, columns, index) for index, line in enumerate(lines)]
    if all(row.aside for row in rows) and not versioned:
        raise DataError("found no rows of a symbol and a number")
    return Sheet(rows, [notice for notice in (*layout.notices, columns.doubt) if notice])


def _delimiter(text: str, labels: bool) -> str:
    """The one that splits most of the first lines into a symbol and a number."""
    fits = {found: _Layout(found, labels).fit(text) for found in _DELIMITERS}
    best = max(fits, key=fits.__getitem__)
    return best if fits[best] else next((found for found in _DELIMITERS[:4] if found in text), " ")


def _without_margin(lines: list[Line]) -> list[Line]:
    """Drop the empty columns to the left of the data."""
    wide = (line.cells for line in lines if len(line.cells) > 1)
    margin = min((n for cells in wide for n, cell in enumerate(cells) if cell), default=0)
    return [line._replace(cells=line.cells[margin:] or line.cells) for line in lines]


def _check_no_symbol_is_blank(lines: list[Line], columns: Columns) -> None:
    """Where spaces set the cells apart, a space as the symbol leaves its row a cell short."""
    if (column := columns.symbol) is None:
        return
    words = sum(not all(map(is_number, line.cells[column : column + 1])) for line in lines)
    for number, cells, indented in lines:
        is_short = len(cells) <= max(column, *columns.values)
        if is_short and words and (indented or column) and all(map(is_number, cells)):
            raise DataError(f"row {number}: the symbol is missing; write a space as 0x20 or space")


class _Layout:
    """Tells titles, a header and rows apart, for one delimiter."""

    def __init__(self, delimiter: str, labels: bool) -> None:
        self.delimiter = delimiter
        self.labels = labels
        self.notices: list[str] = []

    def fit(self, text: str) -> float:
        """How well the delimiter suits the text; 0 if it finds no entry."""
        lines: list[list[str]] = []
        with suppress(TooMany):
            lines += (line.cells for line in islice(split(text, self.delimiter), 300))
        names = [name for cells in lines for name in islice(self._entries(cells), 1)]
        if not self.labels or not names:
            return len(names)
        # Any delimiter may cut a label off a number. The true one leaves labels that differ, and
        # is not the comma in "rain 0,5" unless a header shows it.
        headed = any(len(cells) > 1 and all(map(role, cells[1:])) for cells in lines[:3])
        halved = self.delimiter == "," and all(re.search(r"[\s:=;|][0-9]+$", n) for n in names)
        return len(set(names)) + headed / 2 - halved / 4

    def _entries(self, cells: list[str]) -> Iterator[str]:
        """The symbols that have a number beside them."""
        for one, other in pairwise([cell for cell in cells if cell][:8]):
            if self._is_symbol(one) and is_number(other):
                yield one
            elif is_number(one) and self._is_symbol(other):
                yield other

    def _has_entry(self, cells: list[str]) -> bool:
        return any(self._entries(cells))

    def _is_symbol(self, cell: str) -> bool:
        return self.labels or is_symbol(cell)

    def is_decoration(self, cells: list[str]) -> bool:
        """Whether the line is a rule or a comment. `#` is a symbol if a number follows it."""
        if all(re.fullmatch(r"[-=+:|\u2500-\u257f]{2,}|", cell) for cell in cells):
            return True
        if cells[0] == "#" and len(cells) > 1 and is_number(cells[1]):
            return len(cells) > 2 and not all(map(is_number, cells[1:3]))
        # `#` also heads a column of row numbers.
        named = any if cells[0] == "#" and self.delimiter != " " else all
        header = len(cells) > 1 and named(map(role, cells[1:]))
        return bool(_COMMENT.match(cells[0])) and not header

    def upright(self, lines: list[Line]) -> list[Line]:
        """Turn a line of symbols above a line of numbers into rows."""
        if len(lines) != 2 or len(lines[0].cells) != len(lines[1].cells):
            return lines
        symbols, numbers = (line.cells for line in lines)
        is_wide = len(symbols) > 2 or (self.labels and len(symbols) == 2 and is_number(numbers[0]))
        is_header = any(
            len(cell) > 1 and role(cell) and not is_symbol(cell) for cell in symbols[1:]
        )
        named = all(self._is_symbol(cell) and not is_number(cell) for cell in symbols[1:])
        named |= len(symbols) > 2 and all(re.fullmatch("[01]{2,}", cell) for cell in symbols[1:])
        if is_wide and named and not is_header and all(map(is_number, numbers[1:])):
            pairs = zip(symbols, numbers, strict=True)
            return [Line(lines[1].number, list(pair)) for pair in pairs]
        return lines

    def find_header(self, lines: list[Line]) -> tuple[Columns, list[Line]]:
        """The columns, and the lines that follow the title and the header."""
        names, start = None, 0
        for index, (_, cells, _) in enumerate(lines):
            if cells[0] == "#" and self.delimiter == " " and not self._has_entry(cells):
                cells = cells[1:]
            # Among labels, a title such as "Weather, 2024" is known only by a header below it.
            is_entry = self._has_entry(cells) and not (self.labels and index < 2)
            if self._is_data(cells) and (names or is_entry):
                break
            if self._is_header(cells, lines[index + 1 : index + 9]):
                names, start = cells, index + 1
        if names:
            for line in lines[: start - 1]:
                if self.labels and len(line.cells) == len(names) and self._has_entry(line.cells):
                    self._notice_title(line)
            body = [line for line in lines[start:] if line.cells != names]
            return Columns(names, [line.cells for line in body]), body

        start = next((n for n, line in enumerate(lines) if self._is_data(line.cells)), len(lines))
        body = lines[start:]
        if start and body and self._may_be_no_title(lines[start - 1].cells, body):
            self._notice_title(lines[start - 1])
        if all(len(line.cells) == 1 for line in body):
            return Columns([""]), body
        # `sort | uniq -c` puts the count first.
        ends = (line.cells[-1] for line in body)
        symbols = sum(not is_number(cell) and not cell[0].isdigit() for cell in ends)
        blanks = sum(len(line.cells) == 1 for line in body) if symbols else 0
        if 2 * (symbols + blanks) > len(body) and all(is_number(line.cells[0]) for line in body):
            return Columns(["", "symbol"]), body
        return Columns(["", ""]), body

    def _is_header(self, cells: list[str], following: list[Line]) -> bool:
        columns = Columns(cells)
        width = max((len(line.cells) for line in following), default=2)
        fits = len(cells) == width if self.delimiter == " " else len(cells) >= min(width, 2)
        if not (fits and columns.known and columns.values) or any(map(is_number, cells)):
            return False
        if len(cells) > 1 and columns.symbol != 0 and not columns.notation and role(cells[0]):
            # "Frequency table" is a title, and "count,value" a header.
            is_plain = width > 2 or (self.delimiter != " " and all(map(str.isalpha, cells)))
            if columns.symbol is None or len(cells) != width or not is_plain:
                return False
        # Words such as "Counts, by letter" put the number where the next line has a symbol.
        below = following[0].cells if following else []
        is_title = len(below) == 2 and not is_number(below[0]) and self._has_entry(below)
        return not (columns.values == [0] and is_title)

    def _is_data(self, cells: list[str]) -> bool:
        """Whether the line is meant as a row, even a faulty one, and so is no title or header."""
        if len(cells) == 1:
            # A row with another delimiter than the rest has.
            others = _DELIMITERS.strip(" ") if self.labels else _DELIMITERS
            entry = any(self._has_entry(cells[0].rsplit(other, 1)) for other in others)
            return entry or is_number(cells[0]) or is_symbol(cells[0])
        if self.delimiter == " " and len(cells) > 2:
            if self.labels:
                return is_number(cells[0]) or is_number(cells[-1])
            return self._has_entry(cells[:2]) or self._has_entry(cells[-2:])
        named = all(map(role, cells[1:]))
        return any(map(is_number, cells)) or (is_symbol(cells[0]) and not named)

    def _may_be_no_title(self, cells: list[str], body: list[Line]) -> bool:
        """Whether a line above the rows could be a row, or a header that reorders the columns."""
        numeric = len(cells) == 2 and all(is_number(line.cells[0]) for line in body)
        misleads = len(body) == 1 or role(cells[0]) in ("count", "probability", "length")
        return self.labels or is_number(cells[-1]) or (numeric and misleads)

    def _notice_title(self, line: Line) -> None:
        words = quote(self.delimiter.join(line.cells))
        self.notices.append(f"row {line.number}, {words}, is skipped as a title")

    def row(self, line: Line, columns: Columns, index: int) -> Row:
        cells = line.cells
        surplus = len(cells) - columns.width
        if columns.symbol == 0 and cells[:2] == ["", ""] and surplus == 1:
            cells = [self.delimiter, *cells[2:]]
        elif self.labels and self.delimiter == " " and surplus > 0 and columns.symbol is not None:
            label = slice(columns.symbol, columns.symbol + surplus + 1)
            if not any(map(is_number, cells[label])):
                cells = [*cells[: label.start], " ".join(cells[label]), *cells[label.stop :]]
        row = columns.row(f"row {line.number}", cells, index)
        if len(cells) > columns.width:
            raise row.error(
                f"{len(cells)} cells where {columns.width} belong; name the columns in a header,"
                " and quote a cell that holds the delimiter"
            )
        return row._replace(point=self.delimiter == ",")
