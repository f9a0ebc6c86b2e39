"""Rows from JSON: an object by symbol, or a list of values, pairs or records."""

import json
import re
from itertools import islice
from typing import Any

from icehuff.host.errors import DataError

from .cells import is_digit, is_symbol, is_total, quote
from .rows import MAX_CELLS, MAX_LINES, Columns, Row, TooMany, check_version, role

# Typed JSON has comments, trailing commas, single quotes and bare keys. Proper strings are matched
# so that they stay as they are.
_SLIPS = re.compile(
    r"""(?P<proper>"(?:[^"\\\n]|\\.)*+"?)|'(?P<single>(?:[^'\\\n]|\\.)*+)'?"""
    r"|(?P<word>\w++)(?P<is_key>(?=\s*+:))?|(?://|#).*|,(?=\s*+[\]}])"
)
_RESPELLED = {'"': '\\"', "\\'": "'", "\\x": "\\u00"}
# A file of rows may start with the symbol [ or {, and then has a number after it.
_START = re.compile(r"(?:\s|(?://|# ).*+)*+[\[{](?![ \t,;|:=]+[0-9.]+[ \t]*[\r\n](?!\s*[\],]))")


class _Object(list[tuple[str, Any]]):
    """An object's members in order, repeated keys included."""


class _Number(str):
    """A number's text, as opposed to a string."""


def is_json(text: str) -> bool:
    return _START.match(text) is not None


def json_rows(text: str, roles: tuple[str, ...]) -> list[Row]:
    """The rows of a JSON text. Where it holds several lists, ``roles`` says which is wanted."""
    if next(islice(_SLIPS.finditer(text), MAX_CELLS, None), None):
        raise TooMany(MAX_CELLS, "keys and values")
    try:
        document = json.loads(
            _SLIPS.sub(_mended, text),
            object_pairs_hook=_Object,
            parse_int=_Number,
            parse_float=_Number,
            parse_constant=_Number,
        )
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise DataError(f"{place}: invalid JSON: {error.msg}") from None
    except RecursionError:
        raise DataError("the JSON is nested too deeply") from None

    name, versioned = "", False
    while isinstance(document, _Object):
        members = {key.strip().lower(): value for key, value in document}
        if "version" in members:
            check_version(_text(members["version"]))
            versioned = True
        if not (parts := _parts(document)):
            document = _Object(member for member in document if not _is_remark(member[0]))
            break
        name, document = _choose(parts, roles)
    if not document and not versioned:
        raise DataError("found no entries of a symbol and a number")
    if len(document) > MAX_LINES:
        raise TooMany(MAX_LINES, "entries")
    name = "" if Columns(["", name]).symbol else name
    if not name and "code" in roles and _maps_to_codes(document):
        name = "code"
    return [_row(entry, index, name)._replace(point=True) for index, entry in enumerate(document)]


def _is_remark(key: str) -> bool:
    return is_total(key) or key.strip().lower() in ("format", "version", "name", "title", "comment")


def _choose(parts: dict[str, Any], roles: tuple[str, ...]) -> tuple[str, list[Any]]:
    """The part that ``roles`` asks for and its name, paired with a list of symbols if any."""
    lists = {key: part for key, part in parts.items() if isinstance(part, list)}
    by_role = {role(key): key for key in reversed(lists)}
    key = next((by_role[found] for found in roles if found in by_role), next(iter(lists)))
    values = lists[key]
    if type(values) is not list or any(isinstance(value, list) for value in values):
        return key, values
    others = {other: part for other, part in parts.items() if other != key}
    for other, symbols in others.items():
        if Columns(["", other]).symbol and not isinstance(symbols, _Object):
            if len(symbols) != len(values):
                raise DataError(f"{len(symbols)} symbols, but {len(values)} in {quote(key)}")
            names = [other, key]
            pairs = zip(symbols, values, strict=True)
            return key, [_Object(zip(names, pair, strict=True)) for pair in pairs]
    for other, part in others.items():
        if type(part) is list and not role(other) and len(part) == len(values):
            raise DataError(f'if {quote(other)} holds the symbols, call it "symbols"')
    return key, values


def _mended(slip: re.Match[str]) -> str:
    if slip["single"] is not None:
        inside = re.sub(r'\\.|"', lambda old: _RESPELLED.get(old[0], old[0]), slip["single"])
        return f'"{inside}"'
    if slip["is_key"] is not None:
        return f'"0x0{slip[0]}"' if is_digit(slip[0]) else f'"{slip[0]}"'
    return slip["proper"] or slip["word"] or " " * len(slip[0])


def _maps_to_codes(document: list[Any]) -> bool:
    """Whether the values are different strings of 0s and 1s, as in {"A": "0", "B": "10"}."""
    values = [entry[1] if isinstance(entry, tuple) else None for entry in document]
    words = {value for value in values if type(value) is str and re.fullmatch("[01]+", value)}
    return len(words) == len(values) > 1


def _parts(document: _Object) -> dict[str, Any]:
    """The lists, objects and texts that a wrapper holds under names, such as "lengths"."""
    if any(is_symbol(key) for key, _ in document):
        return {}
    if not any(isinstance(value, list) for _, value in document):
        return {}
    parts = [(key, v) for key, v in document if isinstance(v, list) or type(v) is str]
    if len(dict(parts)) < len(parts):
        raise DataError("the JSON holds two members of one name")
    return dict(parts)


def _row(entry: Any, index: int, name: str) -> Row:
    if isinstance(entry, tuple) and isinstance(entry[1], _Object):
        fields = [("symbol", entry[0]), *entry[1]]
    elif isinstance(entry, _Object):
        fields = entry
    elif isinstance(entry, tuple | list):
        if len(entry) != 2:
            raise DataError(f"entry {index + 1}: expected a symbol and a number")
        fields = [("symbol", entry[0]), (name, entry[1])]
    else:
        fields = [(name, entry)]

    columns = Columns([key for key, _ in fields])
    if not columns.values:
        raise DataError(f"entry {index + 1}: no key says which number is the length or the count")
    cells = [_text(value) for _, value in fields]
    if columns.symbol is not None:
        symbol = fields[columns.symbol][1]
        if isinstance(symbol, _Number) and is_digit(symbol):
            cells[columns.symbol] = f"0x0{symbol}"
    return columns.row(f"entry {index + 1}", cells, index)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip() or value
    return "[...]" if isinstance(value, list) else json.dumps(value)
