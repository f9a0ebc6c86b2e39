"""Rows from JSON or printed Python: an object by symbol, or a list of values, pairs or records."""

import json
import re
from collections import defaultdict
from typing import Any

from icehuff.host.errors import DataError

from .cells import is_digit, is_symbol, is_total, quote
from .columns import SYMBOL_ROLES, Columns, role
from .loose_json import BARE, is_python, mended
from .rows import MAX_LINES, Row, Sheet, TooMany, check_version

# A file of rows may start with the symbol [ or {, and then has a number after it.
_START = re.compile(r"(?:\s|(?://|# ).*+)*+[\[{](?![ \t,;|:=]+[0-9.]+[ \t]*[\r\n](?!\s*[\],]))")
# It may also start with a label such as [EOF] or {a,b}.
_LABEL = re.compile(r"\s*+[\[{][^\]}\r\n]*+[\]}][- \t,;|:=>]++[0-9.]")

_Fields = list[tuple[str, Any]]


class _Object(list[tuple[str, Any]]):
    """An object's members in order, repeated keys included."""


class _Number(str):
    """A number's text, as opposed to a string."""


def is_json(text: str) -> bool:
    return is_python(text) or (_START.match(text) is not None and not _LABEL.match(text))


def json_rows(text: str, roles: tuple[str, ...]) -> Sheet:
    """The rows of a JSON text. Where it holds several lists, ``roles`` says which is wanted."""
    document, python = _load(text), is_python(text)
    name, versioned = "", False
    while isinstance(document, _Object):
        parts = _parts(document)
        # Among words, "version" may be one more.
        if parts or all(is_symbol(key.strip() or key) or _is_remark(key) for key, _ in document):
            for version in (value for key, value in document if key.strip().lower() == "version"):
                check_version(_text(version).strip())
                versioned = True
        if not parts:
            break
        name, document = _choose(parts, roles)
    if len(document) > MAX_LINES:
        raise TooMany(MAX_LINES, "entries")
    has_remarks = isinstance(document, _Object) and not python
    entries = [entry for entry in document if not (has_remarks and _is_remark(entry[0]))]
    if not entries and not versioned:
        raise DataError("found no entries of a symbol and a number")
    name = "" if role(name) in SYMBOL_ROLES else name
    if not name and "code" in roles and _maps_to_codes(entries):
        name = "code"
    sheet = _sheet([_fields(entry, n, name) for n, entry in enumerate(entries)], python)
    for key, value in document if has_remarks else ():
        if _is_remark(key) and isinstance(value, _Number):
            sheet.rows.append(Row(f"entry {quote(key)}", key, key, {role(name): value}, True, True))
    return sheet


def _load(text: str) -> Any:
    def members(pairs: _Fields) -> _Object:
        return _Object((_Number(k[1:]) if k.startswith(BARE) else k, v) for k, v in pairs)

    try:
        return json.loads(
            mended(text),
            object_pairs_hook=members,
            parse_int=_Number,
            parse_float=_Number,
            parse_constant=_Number,
        )
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        syntax = "Python" if is_python(text) else "JSON"
        raise DataError(f"{place}: invalid {syntax}: {error.msg}") from None
    except RecursionError:
        raise DataError("the JSON is nested too deeply") from None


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
        if role(other) in SYMBOL_ROLES and not isinstance(symbols, _Object):
            if len(symbols) != len(values):
                raise DataError(f"{len(symbols)} symbols, but {len(values)} in {quote(key)}")
            names = [other, key]
            pairs = zip(symbols, values, strict=True)
            return key, [_Object(zip(names, pair, strict=True)) for pair in pairs]
    for other, part in others.items():
        if type(part) is list and not role(other) and len(part) == len(values):
            raise DataError(f'if {quote(other)} holds the symbols, call it "symbols"')
    return key, values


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
    if len(document) > 1 and all(not role(key) and _is_record(value) for key, value in document):
        return {}
    parts = [(key, v) for key, v in document if isinstance(v, list) or type(v) is str]
    if len(dict(parts)) < len(parts):
        raise DataError("the JSON holds two members of one name")
    return dict(parts)


def _is_record(value: Any) -> bool:
    """Whether this is one symbol's values, as in {"count": 5}."""
    return isinstance(value, _Object) and any(
        len(key) > 1 and role(key) and isinstance(member, _Number) for key, member in value
    )


def _fields(entry: Any, index: int, name: str) -> _Fields:
    """An entry of any shape as named fields. ``name`` is that of a value that has none."""
    if isinstance(entry, tuple) and isinstance(entry[1], _Object):
        return [("symbol", entry[0]), *entry[1]]
    if isinstance(entry, _Object):
        return entry
    if isinstance(entry, tuple | list):
        if len(entry) != 2:
            raise DataError(f"entry {index + 1}: expected a symbol and a number")
        return [("symbol", entry[0]), (name, entry[1])]
    return [(name, entry)]


def _sheet(records: list[_Fields], python: bool) -> Sheet:
    """Records with the same keys are read as rows under one header."""
    bodies = defaultdict(list)
    for fields in records:
        bodies[tuple(key for key, _ in fields)].append([_text(value) for _, value in fields])
    headers = {keys: Columns(keys, body) for keys, body in bodies.items()}

    rows = []
    for index, fields in enumerate(records):
        columns = headers[tuple(key for key, _ in fields)]
        if not columns.values:
            raise DataError(
                f"entry {index + 1}: no key says which number is the length or the count"
            )
        row = columns.row(f"entry {index + 1}", [_text(value) for _, value in fields], index)
        if columns.symbol is not None and is_digit(row.typed):
            if isinstance(fields[columns.symbol][1], _Number):
                row = row._replace(symbol=f"0x0{row.typed}")
            elif python:
                row = row._replace(symbol=f"'{row.typed}'")
        rows.append(row._replace(point=True, aside=row.aside and not python))
    doubts = [columns.doubt for columns in headers.values() if columns.doubt]
    return Sheet(rows, list(dict.fromkeys(doubts))[:3])


def _text(value: Any) -> str:
    if type(value) is list and all(isinstance(item, str) for item in value):
        return f"({', '.join(value)})"
    if isinstance(value, list):
        return "[...]"
    return value if isinstance(value, str) else json.dumps(value)
