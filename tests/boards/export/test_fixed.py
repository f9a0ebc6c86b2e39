"""A core with its table built in. The testbenches check that each such export codes rightly."""

import pytest

from icehuff.boards.export.fixed import FixedTable, Table, sized
from icehuff.hdl import Encoder, Error
from icehuff.sim import Simulator, symbol_beats

SMALL = Table("small", [0, 1, 2, 3, 3, 0, 0])


@pytest.mark.parametrize(
    ("core", "table", "given", "sizes"),
    [
        ("decoder", SMALL, {}, (5, 3)),
        ("decoder", SMALL, {"symbols": 288, "tables": 1}, (288, 3)),
        ("decoder", Table("lone", [1]), {}, (2, 2)),
        ("wide-decoder", SMALL, {"max_length": 9}, (5, 9)),
        ("encoder", SMALL, {}, (129, 3)),
        ("encoder", SMALL, {"symbols": 5}, (5, 3)),
        ("encoder", Table("flat", [8] * 256), {}, (256, 8)),
    ],
)
def test_the_table_sets_each_size_that_was_not_given(core, table, given, sizes):
    found = sized(core, table, given)
    assert (found["symbols"], found["max_length"]) == sizes


def test_symbols_offered_from_the_first_cycle_wait_for_the_table():
    core = FixedTable(Encoder(symbols=5, max_length=3, bit_order="msb"), SMALL.lengths)
    run = Simulator(core, engine="amaranth").run([("i", symbol_beats(core.i, [4, 1, 2, 2]))])
    assert run["i"].offered[0] == 0
    assert (run["o"].data(), run["o"].error) == (bytes([0b111_0_10_10]), Error.NONE)
