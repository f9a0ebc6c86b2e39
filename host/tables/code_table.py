"""A prefix code: the canonical one for some code lengths, or any other."""

import logging
import math
import operator
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from icehuff.hdl.walker.entries import check_code
from icehuff.host.errors import DataError
from icehuff.host.source import Data, chunks_of
from icehuff.host.whole_file import blaming, whole_file

from . import files
from .lengths import canonical_codes, huffman, package_merge

Counts = Sequence[float] | Mapping[int, float] | Mapping[str, float]

_SHOWN_SYMBOLS = 12
_log = logging.getLogger("icehuff")


def optimal_lengths(counts: Sequence[float], max_length: int | None = None) -> list[int]:
    """The cheapest code lengths for ``counts``, unchecked: the quick way for a planner.

    A count of 0 gets no code. A lone symbol gets one bit; any more get a complete code.
    """
    used = sorted((n for n, count in enumerate(counts) if count), key=counts.__getitem__)
    weights = [counts[symbol] for symbol in used]
    depths = huffman(weights) if len(used) > 1 else [1] * len(used)
    if max_length is not None and max(depths, default=0) > max_length:
        if max_length < 1 or len(used) > 1 << max_length:
            raise ValueError(f"{len(used)} symbols do not fit in codes of {max_length} bits")
        depths = package_merge(weights, max_length)
    lengths = [0] * len(counts)
    for symbol, depth in zip(used, depths, strict=True):
        lengths[symbol] = depth
    return lengths


def count_bytes(data: Data) -> list[int]:
    """How often each of the 256 bytes occurs."""
    import numpy

    counts = numpy.zeros(256, numpy.int64)
    for chunk in chunks_of(data):
        counts += numpy.bincount(numpy.frombuffer(chunk, numpy.uint8), minlength=256)
    return counts.tolist()


@dataclass(frozen=True, init=False, eq=False)
class CodeTable:
    """The canonical code in which symbol ``n`` has ``lengths[n]`` bits, or no code if that is 0.

    ``lengths`` is a sequence, or a mapping from symbol to length, where an ASCII character stands
    for its byte. The code may be incomplete. Lengths that are negative or over-subscribed raise
    `ValueError`. `from_codes` gives any other prefix code.
    """

    lengths: tuple[int, ...]
    # Whether the board must be given the codes, as it would not derive them from the lengths.
    explicit = False

    def __init__(self, lengths: Iterable[int] | Mapping[int, int] | Mapping[str, int]) -> None:
        object.__setattr__(self, "lengths", tuple(map(operator.index, _listed(lengths))))
        if min(self.lengths, default=0) < 0:
            symbol = self.lengths.index(min(self.lengths))
            raise ValueError(f"symbol {symbol} has a negative length")
        if self._unused_codes < 0:
            raise ValueError("the table is over-subscribed: too many codes are too short")

    def __eq__(self, other: object) -> bool:
        return self.codes == other.codes if isinstance(other, CodeTable) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(self.codes.items()))

    def __repr__(self) -> str:
        shown = self.codes if self.explicit else self.lengths
        used = {symbol: shown[symbol] for symbol, length in enumerate(self.lengths) if length}
        maker = "CodeTable.from_codes" if self.explicit else "CodeTable"
        if len(used) > _SHOWN_SYMBOLS:
            shortest = min(filter(None, self.lengths))
            span = f"{shortest} to {self.max_length}" if shortest < self.max_length else shortest
            return f"<CodeTable of {len(used)} symbols, with codes of {span} bits>"
        if all(0x20 <= symbol < 0x7F or symbol in (9, 10, 13) for symbol in used):
            return f"{maker}({ {chr(symbol): value for symbol, value in used.items()} })"
        return f"{maker}({used})"

    @classmethod
    def from_codes(cls, codes: Mapping[int, str] | Mapping[str, str]) -> "CodeTable":
        """Any prefix code, from each symbol's "0"s and "1"s. Anything else raises `ValueError`."""
        numbered = _numbered(codes)
        check_code(numbered)
        return cls({symbol: len(code) for symbol, code in numbered.items()})._with_codes(numbered)

    def _with_codes(self, codes: Mapping[int, str]) -> "CodeTable":
        """Finish a new table, whose lengths are those of ``codes``."""
        too_sparse = not self.complete and self.max_length > files.MAX_INCOMPLETE_LENGTH
        if codes != self.codes or too_sparse:
            vars(self).update(explicit=True, codes={symbol: codes[symbol] for symbol in self.codes})
        return self

    @classmethod
    def from_counts(cls, counts: Counts, max_length: int | None = None) -> "CodeTable":
        """The cheapest code for these counts or probabilities, within ``max_length`` if given."""
        listed = _listed(counts)
        for symbol, count in enumerate(listed):
            if not 0 <= count < math.inf:
                raise ValueError(f"symbol {symbol} has the count {count}; counts are 0 or more")
        return cls(optimal_lengths(listed, max_length))

    @classmethod
    def from_data(cls, data: Data, max_length: int | None = None) -> "CodeTable":
        """The cheapest code for the bytes of ``data``, as a table of 256 entries."""
        return cls.from_counts(count_bytes(data), max_length)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "CodeTable":
        """Read a table file, as 256 entries. A faulty one raises `DataError`."""
        name = os.fspath(path)
        with open(name, "rb") as file:
            try:
                lengths, codes = files.read_table(file, partial(_log.warning, "%s: %s", name))
            except DataError as error:
                raise DataError(f"{name}: {error}") from None
        return cls(lengths)._with_codes(codes) if codes else cls(lengths)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a table file. A table that `load` would refuse raises `DataError`."""
        check_runnable(self)
        name = os.fspath(path)
        with whole_file(name, overwrite=True) as file, blaming(name):
            file.write(
                files.format_table(self.lengths, name, self.codes if self.explicit else None)
            )

    @cached_property
    def max_length(self) -> int:
        """The length of the longest code."""
        return max(self.lengths, default=0)

    @property
    def complete(self) -> bool:
        """Whether every long enough string of bits starts with a code."""
        return self._unused_codes == 0

    @cached_property
    def codes(self) -> dict[int, str]:
        """Each symbol's code as "0"s and "1"s, first bit first, by length and then by symbol."""
        return canonical_codes(self.lengths)

    def cost(self, counts: Counts) -> float:
        """The bits that these counts take. A counted symbol with no code raises `ValueError`."""
        listed = _listed(counts)
        for symbol, count in enumerate(listed):
            if count and not (symbol < len(self.lengths) and self.lengths[symbol]):
                raise ValueError(f"symbol {symbol} has no code")
        return sum(map(operator.mul, listed, self.lengths))

    @property
    def _unused_codes(self) -> int:
        longest = self.max_length
        return (1 << longest) - sum(1 << (longest - n) for n in self.lengths if n)


def check_runnable(table: CodeTable) -> None:
    """Raise `DataError` unless this is a table of bytes that `encode` and `decode` take."""
    if max(table.codes, default=0) > 255:
        raise DataError(f"the table has a code for symbol {max(table.codes)}, which is not a byte")
    any_length = table.complete or table.explicit
    if table.max_length > (files.MAX_LENGTH if any_length else files.MAX_INCOMPLETE_LENGTH):
        raise DataError(files.too_long(table.max_length, any_length))


def _listed(values: Iterable | Mapping) -> list:
    """One value a symbol, from a sequence, a NumPy array or a mapping."""
    if isinstance(values, Mapping):
        numbered = _numbered(values)
        values = [numbered.get(symbol, 0) for symbol in range(max(numbered, default=-1) + 1)]
    # NumPy's numbers wrap around, and Python's do not.
    return [value.item() if hasattr(value, "item") else value for value in values]


def _numbered(values: Mapping) -> dict[int, Any]:
    numbered = {_number(symbol): value for symbol, value in values.items()}
    if len(numbered) < len(values):
        raise ValueError("a symbol is given twice, as a character and as its number")
    return numbered


def _number(symbol: Any) -> int:
    if isinstance(symbol, str | bytes) and len(symbol) == 1:
        if isinstance(symbol, str) and not symbol.isascii():
            raise ValueError(f"{symbol!r} is not one byte in every encoding; count text.encode()")
        return ord(symbol)
    if not hasattr(symbol, "__index__") or symbol < 0:
        raise ValueError(f"symbols are whole numbers from 0 or single characters, not {symbol!r}")
    return operator.index(symbol)
