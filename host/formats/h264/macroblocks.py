"""The data of a slice: clauses 7.3.4 and 7.3.5."""

from icehuff.host.errors import DataError

from .headers import Header
from .residual import Residuals
from .units import Syntax

_INTER_TYPES, _I_PCM = 5, 25

# coded_block_pattern, by its code's number.
_INTRA_PATTERNS = bytes.fromhex(
    "2f1f0f00171b1d1e070b0d0e272b2d2e1003050a0c13151a1c23252a2c01020408111214180609161920212224282629"
)
_INTER_PATTERNS = bytes.fromhex(
    "0010010204082003050a0c0f2f070b0d0e06091f23252a2c21222428272b2d2e1112141813151a1c171b1d1e16192629"
)


def slice_data(syntax: Syntax, header: Header) -> int:
    """Read up to the trailing bits, and return the address after the last macroblock."""
    address, size = header.first_macroblock, header.sequence.macroblocks
    residuals = Residuals(header.sequence.width, address)
    while True:
        if header.predicted and (skipped := syntax.ue("mb_skip_run", size - address)):
            address += skipped
            if not syntax.more:
                return address
        if address >= size:
            raise DataError("has a slice that runs past the end of its picture")
        _macroblock(syntax, header, residuals, address)
        address += 1
        if not syntax.more:
            return address


def _macroblock(syntax: Syntax, header: Header, residuals: Residuals, address: int) -> None:
    inter_types = _INTER_TYPES if header.predicted else 0
    kind = syntax.ue("mb_type", inter_types + _I_PCM)
    intra = kind - inter_types
    if intra == _I_PCM:
        if syntax.align():
            raise DataError("has a pcm_alignment_zero_bit that is 1")
        for _ in range(384):
            syntax.bits(8)
        return residuals.mark_pcm(address)

    if intra < 0:
        _motion(syntax, kind, header.references)
    else:
        for _ in range(16 if intra == 0 else 0):
            if not syntax.bits(1):
                syntax.bits(3)
        syntax.ue("intra_chroma_pred_mode", 3)
    if intra > 0:
        pattern = (intra - 1) // 4 % 3 << 4 | (15 if intra > 12 else 0)
    else:
        patterns = _INTER_PATTERNS if intra < 0 else _INTRA_PATTERNS
        pattern = patterns[syntax.ue("coded_block_pattern", 47)]
    if pattern or intra > 0:
        if not -26 <= (delta := syntax.se()) <= 25:
            raise DataError(f"has mb_qp_delta {delta}, which is outside -26 to 25")
        residuals.code(address, pattern, intra > 0, syntax.block)


def _motion(syntax: Syntax, kind: int, references: int) -> None:
    """The last type is the one before it, with every reference 0."""
    parts = vectors = (1, 2, 2, 4, 4)[kind]
    if parts == 4:
        vectors = sum((1, 2, 2, 4)[syntax.ue("sub_mb_type", 3)] for _ in range(parts))
    for _ in range(parts if references > 1 and kind != 4 else 0):
        if references == 2:
            syntax.bits(1)
        else:
            syntax.ue("ref_idx_l0", references - 1)
    for _ in range(2 * vectors):
        syntax.se()
