"""The rows of a table or counts file."""

from collections.abc import Callable
from typing import NamedTuple

from icehuff.host.errors import DataError

from .cells import quote

VERSION = 1

# More than any table needs. Reading stops here, so that no file takes long to refuse.
MAX_LINES = 5_000
MAX_CELLS = 20_000

LENGTH_ROLES = ("length", "bits", "code", "")
COUNT_ROLES = ("count", "probability", "")


class Row(NamedTuple):
    """One symbol and its values, as text. A value's key is its role, or "" if it has no name.

    ``symbol`` is ``typed``, respelled where a header or the syntax says which byte it means.
    ``point`` says that the file's syntax goes with a decimal point, as commas and JSON do.
    ``aside`` marks a row such as "Total", which is no entry unless the symbols are words.
    """

    place: str
    symbol: str
    typed: str
    values: dict[str, str]
    point: bool = False
    aside: bool = False

    def error(self, cause: object) -> DataError:
        return DataError(f"{self.place}: {cause}")

    def parse(self, parse: Callable[[str], float], text: str) -> float:
        try:
            return parse(text)
        except ValueError as error:
            raise self.error(error) from None

    def value(self, roles: tuple[str, ...], what: str) -> str:
        """The value of the first of ``roles`` that the row has."""
        for role in roles:
            if role in self.values:
                return self.values[role]
        counted = self.values.keys() & set(COUNT_ROLES)
        hint = "; `icehuff table --counts` makes a table from counts" if counted else ""
        raise self.error(f"has a {next(iter(self.values))} but no {what}{hint}")


class Sheet(NamedTuple):
    """A file's rows, and a notice for each choice that the reader could not be certain of."""

    rows: list[Row]
    notices: list[str]


class TooMany(DataError):
    """The file passes a limit, such as ``MAX_LINES``."""

    def __init__(self, limit: int, what: str) -> None:
        super().__init__(f"too large: a table or counts file may have {limit:,} {what}")


def check_version(version: str) -> None:
    if version.removesuffix(".0") != str(VERSION):
        raise DataError(f"the table has version {quote(version)}; this icehuff reads {VERSION}")
