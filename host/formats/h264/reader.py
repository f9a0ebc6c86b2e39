"""A stream as its slices. Each must end at its trailing bits, and together they fill pictures."""

from collections.abc import Iterator
from typing import NamedTuple

from icehuff.host.errors import MESSAGES, DataError
from icehuff.sim.reference import CodingError
from icehuff.sim.reference.cavlc import Item

from . import headers
from .macroblocks import slice_data
from .units import IDR_SLICE, PICTURE_SET, SEQUENCE_SET, SLICE, Syntax, container, is_annex_b, units

_PARTITIONS = (2, 3, 4)


class Slice(NamedTuple):
    """``items`` are all of ``payload`` but its trailing bits. ``words`` has each block's bits."""

    payload: bytes
    items: list[Item]
    words: list[str]
    macroblocks: range


def slices(data: bytes) -> Iterator[Slice]:
    """An error's offset is that of the NAL unit in which it showed."""
    if name := container(data):
        raise DataError(f"is {name} container, and only a bare Annex B stream is read")
    if not is_annex_b(data):
        raise DataError("is not an H.264 Annex B stream")
    stream = _Stream()
    for offset, unit in units(data):
        try:
            found = stream.read(unit)
        except CodingError as failure:
            raise DataError(f"{MESSAGES[failure.error]}, in the NAL unit", offset) from None
        except DataError as failure:
            raise DataError(f"{failure.cause}; see the NAL unit", offset) from None
        if found:
            yield found
    if stream.due:
        raise DataError("ends inside a picture", len(data))


class _Stream:
    def __init__(self) -> None:
        self._sequences: dict[int, headers.SequenceSet] = {}
        self._pictures: dict[int, headers.PictureSet] = {}
        self.due = 0  # the macroblock at which the next slice must begin

    def read(self, unit: bytes) -> Slice | None:
        kind, syntax = unit[0] & 31, Syntax(unit[1:])
        if unit[0] >> 7:
            raise DataError("has a forbidden_zero_bit that is 1")
        if kind in _PARTITIONS:
            raise headers.refusal("data partitioning")
        if kind == SEQUENCE_SET:
            self._sequences.update([headers.sequence_set(syntax)])
        elif kind == PICTURE_SET:
            self._pictures.update([headers.picture_set(syntax)])
        if kind not in (SLICE, IDR_SLICE):
            return None

        header = headers.slice_header(syntax, unit[0], self._sequences, self._pictures)
        if (first := header.first_macroblock) != self.due:
            raise DataError(
                f"has slices missing or out of order: macroblock {first} where {self.due} is due"
            )
        end = slice_data(syntax, header)
        self.due = end % header.sequence.macroblocks
        return Slice(unit[1:], syntax.items, syntax.words, range(first, end))
