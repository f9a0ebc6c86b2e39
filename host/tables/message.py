"""A message beside its codes, looked up in a table for a report. No board takes part."""

import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from rich.cells import cell_len

from icehuff.host.errors import DataError

from .comparison import aligned
from .counts import Counts
from .reading.cells import is_number, parse_symbol, quote

_LINE_WIDTH = 70
_SEPARATORS = " ,;\t\r\n"


class Message:
    """``text`` as symbols of ``source``, under any prefix code. One with no code is an error."""

    def __init__(self, text: str, source: Counts, codes: Mapping[int, str]) -> None:
        self._source = source
        data = os.fsencode(text)
        if source.are_bytes and all(byte in codes for byte in data):
            self._symbols = list(data)
        else:
            self._symbols = _cut(text, _spellings(text, source, codes))
        self._codes = [codes[symbol] for symbol in self._symbols]

    def as_json(self) -> dict[str, Any]:
        symbols = [self._source.keys[symbol] for symbol in self._symbols]
        return {"message": {"symbols": symbols, "codes": self._codes, "bits": "".join(self._codes)}}

    def as_text(self) -> str:
        lines: list[list[tuple[str, str]]] = []
        room = 0
        for symbol, code in zip(self._symbols, self._codes, strict=True):
            label = self._source.labels[symbol]
            width = max(cell_len(label), len(code)) + 2
            if width > room:
                lines.append([("message", "code")])
                room = _LINE_WIDTH
            lines[-1].append((label, code))
            room -= width
        blocks = [aligned([*zip(*line, strict=True)], "<" * len(line)) for line in lines]
        bits = "".join(self._codes)
        total = f"{_plural(len(self._codes), 'symbol')} in {_plural(len(bits), 'bit')}"
        return "\n\n".join([*blocks, f"{total}: {bits}" if bits else total])


def _plural(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _spellings(text: str, source: Counts, codes: Mapping[int, str]) -> dict[str, list[int]]:
    """The symbols that each piece of a message may stand for."""
    spellings = {}
    if source.are_bytes:
        characters = {character: list(os.fsencode(character)) for character in set(text)}
        spellings = {c: data for c, data in characters.items() if codes.keys() >= set(data)}
    for typed, symbol in source.typed.items():
        with suppress(ValueError):  # a label such as "space" or "'a'" also goes by its character
            if not source.are_bytes and not is_number(typed):
                spellings[chr(parse_symbol(typed))] = [symbol]
    spellings |= {typed: [symbol] for typed, symbol in source.typed.items()}
    # Spaces and commas that have no code may part labels, and characters as in "A, B, A".
    is_spaced = all(len(word) == 1 for word in text.replace(",", " ").split())
    if any(len(typed) > 1 or is_spaced for typed in source.typed):
        return {separator: [] for separator in _SEPARATORS} | spellings
    return spellings


def _cut(text: str, spellings: dict[str, list[int]]) -> list[int]:
    """Cut ``text`` into spellings, preferring long ones."""
    sizes = set(map(len, spellings))
    starts = {0: 0}  # for each place where a piece can end, where the longest such piece starts
    for start in range(len(text)):
        for end in (start + size for size in sizes if start in starts):
            if end <= len(text) and text[start:end] in spellings:
                starts.setdefault(end, start)
    if (end := max(starts)) < len(text):
        rest = text[end:].split(" ")[0] if len(sizes) > 1 else text[end]
        raise DataError(f"--message: no code for {quote(rest)}, at character {end + 1}")
    pieces = []
    while end:
        pieces.append(spellings[text[starts[end] : end]])
        end = starts[end]
    return [symbol for piece in reversed(pieces) for symbol in piece]
