"""The names that columns go by, and which column holds the symbols."""

import re
from collections.abc import Sequence
from functools import lru_cache

from .cells import is_number, is_total, quote
from .rows import Row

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
SYMBOL_ROLES = ("decimal", "hex", "character", "symbol")
_NUMBERING = {"no", "nr", "num", "number", "id", "index", "idx", "row", "rank", "serial", "unnamed"}
_REMARKS = {"note", "comment", "remark", "description", "meaning"}

Body = Sequence[Sequence[str]]


def _words(name: str) -> set[str]:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])|(?<=code)(?=len)", " ", name).lower()
    spaced = spaced.replace("number of bits", "bits").replace("number of", "count")
    return {word.removesuffix("s") for word in re.findall(r"[^\W\d_]+|%", spaced)}


@lru_cache(maxsize=64)
def role(name: str) -> str:
    """What a column called ``name`` holds, or "" if the name does not say."""
    words = _words(name)
    return next((found for found, stems in _STEMS.items() if words & stems), "")


class Columns:
    """A header: which column holds the symbols, if any, and which hold the values.

    Where no name marks the symbols, the cells of ``body`` choose among the columns that are left.
    ``doubt`` is then a notice for the user, if another choice was possible.
    """

    def __init__(self, names: Sequence[str], body: Body = ()) -> None:
        self.width = len(names)
        self.doubt = ""
        roles = [role(name) for name in names]
        self.known = any(roles)
        for n, name in enumerate(names if self.width > 2 else ()):
            if roles[n] in ("symbol", "character") and _words(name) & _NUMBERING:
                roles[n] = ""  # "Symbol no." may only number the rows
        self.notation = next((found for found in SYMBOL_ROLES if found in roles), "")
        named = [n for n, found in enumerate(roles) if found and found not in SYMBOL_ROLES]
        self.symbol: int | None = None
        if self.notation:
            self.symbol = roles.index(self.notation)
        elif self.width > 1:
            self.symbol = self._choose(names, roles, body) if named else 0
        others = [n for n in range(self.width) if n != self.symbol]
        self.values = [n for n in named if n != self.symbol] or (others if len(others) == 1 else [])
        self._by_role: dict[str, int] = {}
        for n in self.values:
            self._by_role.setdefault(roles[n] if named else "", n)

    def _choose(self, names: Sequence[str], roles: list[str], body: Body) -> int | None:
        body = [cells for cells in body if not any(map(is_total, cells))][:300]
        counted = any(found not in ("", "code") for found in roles)
        first_value = next(n for n, found in enumerate(roles) if found)
        ranks = {}
        for n, name in enumerate(names[:64]):
            column = [cells[n] for cells in body if n < len(cells) and cells[n]]
            # "Code" may head product codes, which are symbols, as well as code words.
            is_no_code = roles[n] == "code" and counted and any(c.strip("01") for c in column)
            if roles[n] and not (is_no_code and "" in roles):
                continue
            is_remark = _words(name) & _REMARKS or 2 * len(column) < len(body)
            is_derived = n > first_value > 0 and column and all(map(is_number, column))
            if n == 0 or not (is_remark or is_derived):
                ranks[n] = _rank(name, column)
        best = min(ranks, key=ranks.__getitem__, default=None)
        if best is not None and (list(ranks) != [0] or (ranks[0][0] and roles.count("") > 1)):
            called = quote(names[best]) if names[best] else best + 1
            self.doubt = (
                f"the symbols are taken from column {called}; to be certain, name their column"
                " 'symbol'"
            )
        return best

    def row(self, place: str, cells: Sequence[str], index: int) -> Row:
        """The row that these cells make. With no column of symbols, its symbol is ``index``."""

        def cell(column: int) -> str:
            return cells[column] if column < len(cells) else ""

        typed = str(index) if self.symbol is None else cell(self.symbol)
        symbol = typed.strip() or typed
        if self.symbol is None:
            symbol = f"0x{index:02X}"
        elif self.notation == "hex" and re.fullmatch("[0-9a-fA-F]{1,2}", symbol):
            symbol = f"0x{symbol}"
        elif self.notation == "decimal" and re.fullmatch("[0-9]", symbol):
            symbol = f"0x0{symbol}"
        elif self.notation == "character" and len(symbol) == 1:
            symbol = f"'{symbol}'"
        values = {found: cell(n).strip() for found, n in self._by_role.items()}
        return Row(place, symbol, typed, values, aside=is_total(symbol or cell(0)))


def _rank(name: str, column: list[str]) -> tuple[bool, ...]:
    """How unlike symbols a column is: it numbers the rows, repeats itself, or is no characters."""
    numbers = {int(cell) for cell in column if re.fullmatch("[0-9]{1,8}", cell)}
    in_sequence = len(numbers) == len(column) and max(numbers, default=0) <= len(column)
    by_name = not _words(name) or bool(_words(name) & _NUMBERING)
    return (
        all(map(is_number, column)) and by_name,
        in_sequence,
        len(set(column)) < len(column),
        not all(len(cell) == 1 and not cell.isdigit() for cell in column),
    )
