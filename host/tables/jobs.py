"""The parts of an ENCODE_MSB or DECODE_MSB job that every format of byte symbols shares."""

from collections.abc import Callable
from typing import NamedTuple

from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import LAST_LENGTH, Mark, escape, mark
from icehuff.host.errors import BoardError, DataError, failure

from .reading.cells import label


class Step(NamedTuple):
    """One job, less its table, and the function that turns its data and its end into output."""

    items: bytes
    unused_bits: int
    finish: Callable[[bytes, Error], bytes]


def table_items(lengths: bytes, opening: Mark = Mark.TABLE) -> bytes:
    """The items that load a table."""
    used = lengths.rstrip(b"\0") or b"\0"
    return mark(opening) + escape(used[:-1] + bytes([used[-1] | LAST_LENGTH]))


def coded_bits(lengths: bytes, data: bytes, offset: int = 0) -> int:
    """The bits that ``data`` takes under 256 ``lengths``. It starts at ``offset`` in the input."""
    sizes = data.translate(lengths)
    if (index := sizes.find(0)) >= 0:
        byte = data[index]
        shown = f" ({label(byte)})" if 0x20 <= byte < 0x7F or chr(byte) in "\t\n\r" else ""
        cause = f"the table has no code for 0x{byte:02X}{shown}"
        raise DataError(cause, offset + index)
    return sum(sizes)


def check_end(error: Error, lengths: bytes) -> None:
    """Raise the error of a job whose table and data the host has already found good."""
    if error is Error.BAD_TABLE:
        raise BoardError(
            f"the board's image takes no codes of {max(lengths)} bits; use another board,"
            " or a table made with --max-length 15"
        )
    if error is not Error.NONE:
        raise BoardError(f"the board failed a valid job: {failure(error)}")
