"""Delimited text, cut into lines of cells."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .cells import UNIT, is_number
from .rows import MAX_CELLS, MAX_LINES, TooMany

_BLANK = r"[^\S\r\n]"
_END = r"(?:\r\n?|\n|\Z)"
_QUOTED = r""""((?:[^"\r\n]++|"")*+|[\r\n]|\r\n)"|('.')"""


class Line(NamedTuple):
    number: int
    cells: list[str]
    indented: bool = False


def split(text: str, delimiter: str) -> Iterator[Line]:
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
        indented = text[at : at + 1].isspace()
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
        if delimiter == " " and len(cells) > 2 and re.fullmatch(UNIT, cells[-1]):
            cells[-2:] = [" ".join(cells[-2:])] if is_number(cells[-2]) else cells[-2:]
        if cells:
            if (lines := lines + 1) > MAX_LINES:
                raise TooMany(MAX_LINES, "lines")
            yield Line(number, cells, indented)


def _content(cell: re.Match[str]) -> str:
    in_quotes, character, bare, _ = cell.groups()
    if in_quotes is not None:
        bare = in_quotes.replace('""', '"').replace("\r\n", "\n")
    return character or (bare if len(bare) == 1 else bare.strip() or bare[:1])
