"""The rows of a table or counts file, and the names that its columns go by."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from icehuff.host.errors import DataError

from .cells import quote

VERSION = 1

# A column has the first role that one of its name's words calls for. "Byte count" is a count.
_WORDS = {
    "length": "length len",
    "probability": "probability probabilities prob p percent percentage pct %",
    "count": "count freq frequency frequencies occurrence weight",
    "hex": "hex hexadecimal",
    "decimal": "dec decimal byte ascii octet",
    "character": "char character letter digit",
    "code": "code codeword",
    "bits": "bit nbit depth",
    "symbol": "symbol sym alphabet",
}
_SYMBOL_ROLES = ("decimal", "hex", "character", "symbol")


class Row(NamedTuple):
    """One symbol and its values, as text. A value's key is its role, or "" if it has no name.

    ``point`` says that the file's syntax goes with a decimal point, as commas and JSON do.
    """

    place: str
    symbol: str
    values: dict[str, str]
    point: bool = False

    def error(self, cause: object) -> DataError:
        return DataError(f"{self.place}: {cause}")


def role(name: str) -> str:
    """What a column called ``name`` holds, or "" if the name does not say."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])|(?<=code)(?=len)", " ", name).lower()
    spaced = spaced.replace("number of bits", "bits").replace("number of", "count")
    words = {word.removesuffix("s") for word in re.findall(r"[^\W\d_]+|%", spaced)}
    for found, wanted in _WORDS.items():
        if words & {word.removesuffix("s") for word in wanted.split()}:
            return found
    return ""


class Columns:
    """A header: which column holds the symbols, if any, and which hold the values."""

    def __init__(self, names: Sequence[str]) -> None:
        self.width = len(names)
        roles = [role(name) for name in names]
        self.known = any(roles)
        self._notation = next((found for found in _SYMBOL_ROLES if found in roles), "")
        self.symbol = roles.index(self._notation) if self._notation else None
        if self.symbol is None and self.width > 1 and not roles[0]:
            self.symbol = 0
        named = [n for n, found in enumerate(roles) if found and found not in _SYMBOL_ROLES]
        others = [n for n in range(self.width) if n != self.symbol]
        self.values = named or (others if len(others) == 1 else [])
        self._roles = {n: roles[n] if named else "" for n in self.values}

    def row(self, place: str, cells: Sequence[str], index: int) -> Row:
        """The row that these cells make. With no column of symbols, its symbol is ``index``."""
        cells = [*cells, *[""] * (self.width - len(cells))]
        symbol = f"0x{index:02X}" if self.symbol is None else cells[self.symbol]
        if self._notation == "hex" and re.fullmatch("[0-9a-fA-F]{1,2}", symbol):
            symbol = f"0x{symbol}"
        elif self._notation == "decimal" and re.fullmatch("[0-9]", symbol):
            symbol = f"0x0{symbol}"
        elif self._notation == "character" and len(symbol) == 1:
            symbol = f"'{symbol}'"
        roles = [self._roles[n] for n in self.values]
        values = {found: cells[self.values[roles.index(found)]].strip() for found in roles}
        return Row(place, symbol, values)


def check_version(version: str) -> None:
    if version.removesuffix(".0") != str(VERSION):
        raise DataError(f"the table has version {quote(version)}; this icehuff reads {VERSION}")
