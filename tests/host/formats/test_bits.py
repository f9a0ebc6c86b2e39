import random

import numpy as np
import pytest

from icehuff.host.formats import bits


@pytest.mark.parametrize("count", [0, 1, 2, 3, 1000])
@pytest.mark.parametrize("sizes", [[0], [32], [0, 1, 31, 32], range(33)], ids=str)
def test_fields_lie_end_to_end_from_the_low_bit(count, sizes):
    rng = random.Random(count)
    widths = rng.choices(sizes, k=count)
    values = [rng.choice([rng.getrandbits(width), (1 << width) - 1]) for width in widths]
    number = sum(value << sum(widths[:n]) for n, value in enumerate(values))
    packed = bits.pack(np.array(values, np.int64), np.array(widths, np.int64))
    assert packed == number.to_bytes(-(-sum(widths) // 8), "little")
    assert bits.unpack(packed, np.array(widths, np.int64)).tolist() == values
