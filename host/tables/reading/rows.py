"""The rows of a table or counts file, and the names that its columns go by."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from icehuff.host.errors import DataError

from .cells import quote

VERSION = 1

# Far more than any table needs. Reading stops here, so that no file takes long to refuse.
MAX_LINES = 5_000
MAX_CELLS = 20_000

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
_STEMS = {key: {word.removesuffix("s") for word in words.split()} for key, words in _WORDS.items()}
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


class TooMany(DataError):
    """The file passes ``MAX_LINES`` or ``MAX_CELLS``."""

    def __init__(self, limit: int, what: str) -> None:
        super().__init__(f"too large: a table or counts file may have {limit:,} {what}")


@lru_cache(maxsize=64)
def role(name: str) -> str:
    """What a column called ``name`` holds, or "" if the name does not say."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])|(?<=code)(?=len)", " ", name).lower()
    spaced = spaced.replace("number of bits", "bits").replace("number of", "count")
    words = {word.removesuffix("s") for word in re.findall(r"[^\W\d_]+|%", spaced)}
    return next((found for found, stems in _STEMS.items() if words & stems), "")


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
        self._by_role: dict[str, int] = {}
        for n in self.values:
            self._by_role.setdefault(roles[n] if named else "", n)

    def row(self, place: str, cells: Sequence[str], index: int) -> Row:
        """The row that these cells make. With no column of symbols, its symbol is ``index``."""

        def cell(column: int) -> str:
            return cells[column] if column < len(cells) else ""

        symbol = f"0x{index:02X}" if self.symbol is None else cell(self.symbol)
        if self._notation == "hex" and re.fullmatch("[0-9a-fA-F]{1,2}", symbol):
            symbol = f"0x{symbol}"
        elif self._notation == "decimal" and re.fullmatch("[0-9]", symbol):
            symbol = f"0x0{symbol}"
        elif self._notation == "character" and len(symbol) == 1:
            symbol = f"'{symbol}'"
        return Row(place, symbol, {found: cell(n).strip() for found, n in self._by_role.items()})


def check_version(version: str) -> None:
    if version.removesuffix(".0") != str(VERSION):
        raise DataError(f"the table has version {quote(version)}; this icehuff reads {VERSION}")
