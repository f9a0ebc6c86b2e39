"""An Annex B byte stream as NAL units, and a unit as fields and blocks."""

import re
from collections.abc import Iterator

from icehuff.hdl.cavlc.beats import SIZES, CavlcKind
from icehuff.hdl.errors import Error
from icehuff.host.errors import DataError
from icehuff.sim.reference import CodingError, Reader
from icehuff.sim.reference.cavlc import Item, read_block

SLICE, IDR_SLICE, SEQUENCE_SET, PICTURE_SET = 1, 5, 7, 8

_START = re.compile(b"\0\0\1")
_FIRST_UNIT = re.compile(
    b"\0{2,64}\1[\x01\x21\x41\x61\x06\x09\x25\x45\x65\x27\x47\x67\x28\x48\x68]"
)


def container(data: bytes) -> str | None:
    """The name of the container that ``data`` is, if it is a well-known one."""
    if data[4:8] in (b"ftyp", b"styp"):
        return "an MP4"
    return "a Matroska" if data.startswith(b"\x1a\x45\xdf\xa3") else None


def is_annex_b(data: bytes) -> bool:
    return bool(_FIRST_UNIT.match(data))


def units(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each unit's offset, and its bytes less those that prevent start code emulation."""
    for start in _START.finditer(data):
        end = data.find(b"\0\0\1", start.end())
        if unit := data[start.end() : end if end >= 0 else None].rstrip(b"\0"):
            yield start.end(), unit.replace(b"\0\0\3", b"\0\0")


class Syntax:
    """Reads the bits between a unit's first byte and its trailing bits.

    Attributes
    ----------
    items : all that has been read.
    words : the bits of each block among them.
    """

    def __init__(self, payload: bytes) -> None:
        trailing = (payload[-1] & -payload[-1]).bit_length() if payload else 0
        self._reader = Reader(payload, 8 * len(payload) - trailing, "msb")
        self.items: list[Item] = []
        self.words: list[str] = []

    @property
    def more(self) -> bool:
        return self._reader.position < self._reader.bits

    def bits(self, count: int) -> int:
        """u(n), of up to 16 bits."""
        value = self._reader.raw(count)
        self.items.append(Item(CavlcKind.BITS, [value], bits=count))
        return value

    def align(self) -> int:
        value = self._reader.raw(-self._reader.position % 8)
        self.items.append(Item(CavlcKind.ALIGN, [value]))
        return value

    def ue(self, name: str, most: int = 2**32 - 2) -> int:
        number = self._golomb(CavlcKind.UE)
        if number > most:
            raise DataError(f"has {name} {number}, which is over {most}")
        return number

    def se(self) -> int:
        return self._golomb(CavlcKind.SE)

    def block(self, kind: CavlcKind, nc: int) -> int:
        """Returns its TotalCoeff."""
        reader, values = self._reader, [0] * SIZES[kind]
        start = reader.position
        for index, level in read_block(reader, kind, nc):
            values[index] = level
        length, reader.position = reader.position - start, start
        self.words.append(reader.peek(length))
        reader.position += length
        self.items.append(Item(kind, values, nc))
        return len(values) - values.count(0)

    def _golomb(self, kind: CavlcKind) -> int:
        """A code of over 31 bits is too long for the cores, and is kept as single bits."""
        ahead = self._reader.peek(32)
        if (zeros := ahead.find("1")) < 0:
            raise CodingError(Error.NO_SYMBOL if len(ahead) == 32 else Error.TRUNCATED)
        code = self._reader.raw(2 * zeros + 1)
        value = code - 1 if kind == CavlcKind.UE else code // 2 * (-1) ** (code % 2)
        if zeros < 16:
            self.items.append(Item(kind, [value]))
        else:
            word = f"{code:0{2 * zeros + 1}b}"
            self.items += [Item(CavlcKind.BITS, [int(bit)], bits=1) for bit in word]
        return value
