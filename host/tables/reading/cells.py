"""Symbols and numbers as people spell them. What cannot be read raises `ValueError`."""

import re
from collections.abc import Iterable

_NAMES = {
    **dict.fromkeys(("space", "sp", "\N{OPEN BOX}"), 0x20),
    **dict.fromkeys(("\\n", "newline", "lf"), 0x0A),
    **dict.fromkeys(("\\r", "cr"), 0x0D),
    **dict.fromkeys(("\\t", "tab"), 0x09),
    **dict.fromkeys(("\\0", "nul"), 0x00),
    "\\\\": 0x5C,
    "comma": 0x2C,
}
_LABELS = {0x20: "space", 0x0A: "\\n", 0x0D: "\\r", 0x09: "\\t"}
_QUOTES = "'\"\u2018\u2019\u201c\u201d"
_HEX = re.compile(r"(?:0x|\\x|\$|U\+)([0-9a-f]{1,8})|([0-9a-f]{2,8})h", re.IGNORECASE)
_DECIMAL = re.compile(r"([0-9]{1,8})(?:\.0+)?")
UNIT = r" ?(?i:bits?|times?)"
_NUMBER = re.compile(
    rf"[-+\u2212]?[.,]?[0-9][0-9.,'\u2019_\s]*+(?:[eE][-+]?[0-9]+|/[0-9]+)?\s*(?:%|{UNIT})?"
)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([^0-9eE])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")


def spell(byte: int) -> str:
    """A byte as the files that icehuff writes have it: a letter, or else hex."""
    return chr(byte) if bytes([byte]).isalpha() else f"0x{byte:02X}"


def label(byte: int) -> str:
    """A byte as people read it best. `parse_symbol` takes this too."""
    if chr(byte) in "0123456789":
        return f"'{chr(byte)}'"
    return chr(byte) if 0x20 < byte < 0x7F else _LABELS.get(byte, f"0x{byte:02X}")


def as_typed(text: str) -> str:
    """Someone's label as a report shows it: unchanged, unless some of it would be invisible."""
    if text.isprintable() and text == text.strip():
        return text
    return label(ord(text)) if len(text) == 1 and text.isascii() else repr(text)


def figure(value: float) -> str:
    """A count or a total, to five digits or more."""
    return str(round(value)) if value >= 1e4 else f"{value:.5g}"


def quote(text: str) -> str:
    """Someone's text, short and on one line, for a message."""
    return repr(text if len(text) <= 24 else text[:24] + "...")


def is_digit(text: str) -> bool:
    return len(text) == 1 and text in "0123456789"


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_total(text: str) -> bool:
    return re.fullmatch(r"(grand )?(total|sum)s?:?", text.strip(), re.IGNORECASE) is not None


def is_symbol(text: str) -> bool:
    try:
        parse_symbol(text)
    except ValueError:
        return len(text) == 1
    return True


def parse_symbol(text: str) -> int:
    """The byte that ``text`` names. A bare number, even of one digit, is a byte value."""
    quoted = len(text) > 2 and text[0] in _QUOTES and text[-1] in _QUOTES
    bare = text[1:-1] if quoted else text
    if (name := bare.lower().strip("<>()[]") or bare) in _NAMES:
        return _NAMES[name]
    if len(bare) == 1 and (quoted or not is_digit(bare)):
        if not bare.isascii():
            raise ValueError(f"{quote(bare)} is not one byte in every encoding; give bytes in hex")
        return ord(bare)
    if match := _HEX.fullmatch(bare):
        value = int(match[1] or match[2], 16)
    elif match := _DECIMAL.fullmatch(bare):
        value = int(match[1])
    elif not text:
        raise ValueError("the symbol is missing; write a space as 0x20 and a comma as 0x2C")
    else:
        raise ValueError(f"{quote(text)} is not a symbol; write one like A, 65 or 0x41")
    if value > 255:
        raise ValueError(f"symbol {text} is not a byte, 0 to 255")
    return value


class Numbers:
    """Reads the numbers of one column, in which some may show what a point or a comma means.

    Where none does, ``point`` says that the file's own syntax makes the point the decimal mark.
    A number may end in ``unit``, or in its plural.
    """

    def __init__(self, column: Iterable[str], point: bool = False, unit: str = "time") -> None:
        self._unit = unit
        self._decimal: set[str] = set()
        self._grouping: set[str] = set()
        for text in column:
            marks = re.findall("[.,]", text)
            if marks and not _EITHER_WAY.fullmatch(text):
                self._grouping.update(marks[:-1])
                if marks.count(marks[-1]) == 1:
                    self._decimal.add(marks[-1])
        if point and not self._decimal and not self._grouping:
            self._decimal.add(".")

    def parse(self, text: str) -> float:
        """The value of ``text``: an `int` if it is whole."""
        if not text:
            raise ValueError("the number is missing")
        if is_number(text) and (unit := re.search(f"{UNIT}$", text)):
            if self._unit not in unit[0].lower():
                found = "a count, not a length" if self._unit == "bit" else "a length, not a count"
                raise ValueError(f"{quote(text)} is {found}")
            text = text[: unit.start()].rstrip()
        try:
            if not is_number(text) or len(text) > 64:
                raise ArithmeticError
            value = self._value(text.replace("\u2212", "-").rstrip("%").rstrip())
        except ArithmeticError:
            raise ValueError(f"{quote(text)} is not a number") from None
        if text.endswith("%"):
            value /= 100
        return int(value) if value % 1 == 0 else value

    def _value(self, text: str) -> float:
        if text.startswith(("-", "+")):
            return self._value(text[1:]) * (-1 if text[0] == "-" else 1)
        if "/" in text:
            numerator, denominator = text.split("/")
            return self._value(numerator) / int(denominator)
        if match := _EITHER_WAY.fullmatch(text):
            mark = match[1]
            decimal = mark in self._decimal or bool(self._grouping - {mark})
            grouping = mark in self._grouping or bool(self._decimal - {mark})
            if decimal == grouping:
                whole, fraction = text.replace(mark, ""), text.replace(mark, ".") + "0"
                raise ValueError(f"{text} could be {whole} or {fraction}; write one of those")
            if decimal:
                return float(text.replace(mark, "."))
        if match := _GROUPED.fullmatch(text):
            text = text.replace(match[1], "")
        try:
            return int(text) if text.isdigit() else float(text.replace(",", ".").replace("_", "?"))
        except ValueError:
            raise ArithmeticError from None
