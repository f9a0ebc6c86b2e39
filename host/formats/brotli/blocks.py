"""Meta-blocks: their size, and their fields (RFC 7932, section 9)."""

from dataclasses import dataclass

import numpy as np

from icehuff.host.formats.bits import Numbers
from icehuff.host.formats.brotli.codes import Code
from icehuff.host.formats.brotli.commands import COMMANDS, EXTRA_BITS, LITERALS, Commands
from icehuff.host.formats.brotli.fields import Fields, interleaved, raw
from icehuff.host.formats.planner import Prices

_ALPHABETS = [LITERALS, LITERALS + COMMANDS]
# Zeros that ask for one block type and one code for each alphabet, and the plainest distances.
_PLAIN_BITS = 13


@dataclass(frozen=True)
class Form:
    """The bits that a meta-block takes, and its three codes, or none if it is uncompressed."""

    bits: int
    codes: list[Code]


def cheapest(counts: Numbers, size: int) -> Form:
    """The smaller form of `size` bytes. An uncompressed one's padding is taken at its worst."""
    opening = 4 + 4 * _nibbles(size)
    codes = [Code.of(alphabet) for alphabet in np.split(counts, _ALPHABETS)]
    lengths = np.concatenate([code.lengths for code in codes])
    header = opening + _PLAIN_BITS + sum(code.description.bits for code in codes)
    forms = (
        Form(opening + 7 + 8 * size, []),
        Form(header + int(counts @ (lengths + EXTRA_BITS)), codes),
    )
    return min(forms, key=lambda form: form.bits)


PRICES = Prices(cheapest, _ALPHABETS, EXTRA_BITS, most_bytes=1 << 24)


def compressed(commands: Commands, codes: list[Code], size: int, final: bool) -> Fields:
    """A whole meta-block."""
    fields = _opening(size, final=final, uncompressed=False)
    fields.add(raw(0, _PLAIN_BITS))
    for code in codes:
        code.description.write(fields)

    literal_code, command_code, distance_code = (code.lengths for code in codes)
    before_literals = [
        fields.coded(command_code, commands.symbols),
        raw(*commands.insert_extra),
        raw(*commands.copy_extra),
    ]
    after_literals = [
        fields.coded(distance_code, commands.distance_symbols) * commands.has_distance[:, None],
        raw(*commands.distance_extra),
    ]
    rows = interleaved(*before_literals, *after_literals)
    gaps = np.arange(len(before_literals), len(rows), len(before_literals + after_literals))
    literals = fields.coded(literal_code, commands.literals)
    fields.add(np.insert(rows, np.repeat(gaps, commands.inserts), literals, axis=0))
    return fields


def uncompressed(size: int) -> Fields:
    """A header, which padding and the bytes must follow. It cannot be that of the last block."""
    return _opening(size, final=False, uncompressed=True)


def empty_last() -> Fields:
    fields = Fields()
    fields.add(raw([1, 1], 1))  # ISLAST, ISLASTEMPTY
    return fields


def _opening(size: int, *, final: bool, uncompressed: bool) -> Fields:
    fields, nibbles = Fields(), _nibbles(size)
    fields.add(
        raw(final, 1 + final),  # ISLAST, and then that it is not empty
        raw(nibbles - 4, 2),
        raw(size - 1, 4 * nibbles),
        raw(uncompressed, not final),
    )
    return fields


def _nibbles(size: int) -> int:
    """The length of the size's field."""
    return max(4, -(-(size - 1).bit_length() // 4))
