from fractions import Fraction

import pytest

from icehuff.hdl.mp3.spectrum_encoder import SYMBOLS, alphabet
from icehuff.hdl.mp3.tables import CODES, LONGEST_CODE, QUADS
from icehuff.hdl.walker.entries import clash


@pytest.mark.parametrize("number", CODES)
def test_each_table_is_a_complete_code_for_a_square_of_sizes(number):
    code = CODES[number]
    assert sum(Fraction(1, 2 ** len(word)) for word in code.values()) == 1
    assert clash(code) is None and max(map(len, code.values())) <= LONGEST_CODE
    side = 4 if number >= QUADS else (max(code) & 15) + 1
    assert sorted(code) == [x << 4 | y for x in range(side) for y in range(side)]


def test_the_tables_do_not_overlap_in_the_encoder():
    assert len(alphabet()) == sum(map(len, CODES.values())) == 1410
    assert max(alphabet()) < SYMBOLS
