"""What symbols and their extra bits mean. A *code* is a symbol plus 256 times its extra bits."""

import numpy as np

from icehuff.hdl.jpeg.bands import CORRECTIONS

from .structure import SEQUENTIAL, Band

# A scan that refines DC has a raw bit for each block. The board takes them as codes of one bit,
# for two symbols that have no extra bits.
DC_BIT_SYMBOLS = (0x00, 0xF0)
PROGRESSIVE_AC_BITS = 14  # of a coefficient's magnitude, at most

_RUNS, _SIZES = np.divmod(np.arange(256, dtype=np.int32), 16)
# By symbol, in a progressive AC scan.
IS_EOB = (_SIZES == 0) & (_RUNS != 15)
IS_CORRECTIONS = (_SIZES == CORRECTIONS) & (_RUNS != 0)


def extra_bits(band: Band) -> np.ndarray:
    """How many bits follow each symbol."""
    return _SIZES if band == SEQUENTIAL else np.where(IS_EOB | IS_CORRECTIONS, _RUNS, _SIZES)


def signed(codes: np.ndarray) -> np.ndarray:
    """The values of codes. Extra bits that begin with 0 stand for a negative one."""
    extra, top = codes >> 8, 1 << (codes & 15)
    return np.where(2 * extra < top, extra - top + 1, extra)


def coded(values: np.ndarray) -> np.ndarray:
    """The inverse of ``signed``, for runs of 0."""
    values = values.astype(np.int32)
    sizes = _bit_lengths(values)
    return sizes | (values + (values >> 31 & (1 << sizes) - 1)) << 8


def eob_lengths(codes: np.ndarray) -> np.ndarray:
    """How many blocks' bands each of these EOB codes ends."""
    return (1 << (codes >> 4 & 15)) + (codes >> 8)


def eob_codes(lengths: np.ndarray) -> np.ndarray:
    """The inverse of ``eob_lengths``."""
    runs = _bit_lengths(lengths) - 1
    return (runs << 4 | (lengths - (1 << runs)) << 8).astype(np.int32)


def _bit_lengths(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.frexp(values.astype(np.float32))[1])
