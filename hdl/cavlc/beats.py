"""What the two cores exchange with their owners."""

import enum

from amaranth import Mux, Value
from amaranth.lib import data

from ..logic import tabulate
from ..streams import symbols_layout
from .codes import CHROMA_DC_TOKENS, token_table

VALUE_BITS = 16
LANES = 4  # the most syntax elements in a cycle: coeff_token and three signs


class CavlcKind(enum.IntEnum):
    """A residual block, or a field of the syntax between the blocks."""

    BLOCK_16 = 0  # a 4x4 luma block, or the DC of an Intra 16x16 macroblock
    BLOCK_15 = 1  # the AC of an Intra 16x16 block, or of a chroma block
    CHROMA_DC = 2  # four coefficients; nC is ignored
    BITS = 3  # u(n)
    UE = 4  # ue(v)
    SE = 5  # se(v)
    ALIGN = 6  # the bits up to the next byte
    END = 7  # a decoder's last step of a stream


# maxNumCoeff
SIZES = {CavlcKind.BLOCK_16: 16, CavlcKind.BLOCK_15: 15, CavlcKind.CHROMA_DC: 4}

STEP = data.StructLayout({"kind": 3, "nc": 5, "bits": 5})
DECODED = symbols_layout(2**VALUE_BITS, error=True, index=4, end=1)
TO_ENCODE = symbols_layout(2**VALUE_BITS, index=4, end=1, **STEP.members)


def is_one_of(kind: Value, *kinds: CavlcKind) -> Value:
    return tabulate(kind, lambda each: each in kinds)


def tokens_for(beat: data.View) -> Value:
    """The place in ``COEFF_TOKEN`` that a beat's ``kind`` and ``nc`` choose."""
    by_nc = tabulate(beat.nc[1:], lambda half: token_table(2 * half))
    return Mux(beat.kind == CavlcKind.CHROMA_DC, CHROMA_DC_TOKENS, by_nc)
