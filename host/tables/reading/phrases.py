"""Entries as a textbook or a note has them, rewritten as one row a line."""

import re

from .cells import UNIT, is_number, is_symbol
from .rows import MAX_CELLS, MAX_LINES, TooMany

# Probabilities with decimal commas. As rows, they would all be of byte 0.
_FRACTIONS = re.compile(r"\s*+0,[0-9]++(?:\s++0,[0-9]++)++\s*+")
_LINE_BREAK = re.compile("[\n-\r\x1c-\x1e\x85\u2028\u2029]")
_PAIR = re.compile(
    rf"(?:\S++[ :=]++|\S[:=,]|[^:=,]*+[:=] *+|(?:[^\s\d]++ ++)++)[0-9.,%/]++(?:{UNIT})?"
)

_ARROW = "-{1,2}>|=>|[\u2192\u21d2\u21a6\u27f6]"
_DASH = "[-\u2013\u2014]"
_SIGN = re.compile(rf"{_ARROW}|{_DASH}|[(\[]")
_COMMENT = re.compile(rf"\s*+(?://|#(?!\s*+(?:{_ARROW}|{_DASH} )))")
_VALUE = rf"[^\s,;()]{{1,64}}?(?:,[0-9]++)?(?: ?%|{UNIT})?"
_NEXT = r"(?:\.?\s*+$|\s*+[,;] ?(?:and )?|\s++(?:and )?)"
_PHRASES = [
    re.compile(phrase + _NEXT)
    for phrase in (
        rf"\s*+(?:[Pp]|Pr|Prob)\s?[(\[](.{{1,80}}?)[)\]]\s*+[=:\u2248]\s*+({_VALUE})",  # P(A)=0.5
        rf"\s*+\((.{{1,80}}?),\s*+({_VALUE})\)",  # ('A', 5)
        rf"([^\t]{{1,80}}?)(?:{_ARROW})\s*+({_VALUE})",  # A -> 5
        # A - 5, but not a range and its count, as in "10 - 20,5".
        rf"([^\t]{{1,80}}?) (?!(?<=[0-9] ).\s*+[0-9]++,){_DASH} ++({_VALUE})",
        rf"\s*+([^\W\d]{{1,80}}){_DASH}(?=[0-9])({_VALUE})(?=$|[,;] )",
    )
]


def as_rows(text: str) -> str:
    """``text`` with each entry as a row that a delimiter splits."""
    text = _without_phrases(text) or _one_entry_a_line(text)
    return text.replace(",", ".") if _FRACTIONS.fullmatch(text) else text


def _without_phrases(text: str) -> str | None:
    """Rows with tabs, if phrases such as "P(A)=0.5" or "A -> 5" make up half of the lines."""
    if not _SIGN.search(text):
        return None
    pieces = []
    end = lines = phrased = 0
    for line in re.finditer(r"[^\r\n]++", text):
        if line[0].isspace() or _COMMENT.match(line[0]):
            continue
        if (lines := lines + 1) > MAX_LINES:
            return None
        if entries := _entries(line[0]):
            rows = ['"{}"\t{}'.format(name.replace('"', '""'), value) for name, value in entries]
            pieces += [text[end : line.start()], "\n".join(rows)]
            end = line.end()
            phrased += any(is_number(value) for _, value in entries)
    return "".join([*pieces, text[end:]]) if phrased and 2 * phrased >= lines else None


def _entries(line: str) -> list[tuple[str, str]]:
    """The symbols and values of a line that one kind of phrase fills; otherwise none."""
    for phrase in _PHRASES if _SIGN.search(line) else ():
        entries: list[tuple[str, str]] = []
        at = 0
        while match := phrase.match(line, at):
            entries.append((match[1].strip() or " ", match[2]))
            if (at := match.end()) == len(line):
                return entries
            if len(entries) > MAX_CELLS // 2:
                raise TooMany(MAX_CELLS, "cells")
    return []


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
    is_row = len(entries) == 2 and is_symbol(entries[0])
    if all(map(is_number, entries)) and not is_row:
        return "\n".join(entries)
    pairs = [entry for entry in entries if not entry.isdigit()]
    if len(pairs) >= max(2, len(entries) - 1) or pairs == entries:
        # An entry such as ":5" or "5" has lost its symbol, a space, to the stripping.
        rows = (re.sub(r"^(?=[:=] *[0-9]|[0-9]+$)", " ", entry) for entry in entries)
        return "\n".join(rows) if all(map(_PAIR.fullmatch, pairs)) else text
    return text
