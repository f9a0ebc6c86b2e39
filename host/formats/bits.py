"""Many fields of up to 32 bits at once, to and from bytes that fill from the low bit."""

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.int64]


def pack(values: Numbers, widths: Numbers) -> bytes:
    """The fields end to end, padded with zeros. Each value must fit its width."""
    starts, bits = np.cumsum(widths) - widths, int(widths.sum())
    shifted, word = values << (starts & 31), starts >> 5
    # No two fields share a bit, so adding them is exact, even in floating point.
    words = np.bincount(word, shifted & 0xFFFFFFFF, bits // 32 + 2)
    words += np.bincount(word + 1, shifted >> 32, len(words))
    return words.astype("<u4").tobytes()[: -(-bits // 8)]


def unpack(data: bytes, widths: Numbers) -> Numbers:
    """The fields of those widths at the start of `data`."""
    starts = np.cumsum(widths) - widths
    words = np.frombuffer(data + bytes(8 + -len(data) % 4), "<u4").astype(np.int64)
    pairs = words[:-1] | words[1:] << 32
    return pairs[starts >> 5] >> (starts & 31) & (1 << widths) - 1
