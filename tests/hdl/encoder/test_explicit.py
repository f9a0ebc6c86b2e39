import random

import pytest

from icehuff.hdl import Encoder, Error
from icehuff.sim import Simulator, pack, reference, symbol_beats
from icehuff.sim.driver.beats import code_beats
from tests.hdl.walker.codes import random_code


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"max_length": 30, "lanes": 2},
        {"max_length": 12, "bit_order": "msb"},
        {"max_length": 19, "named": True, "preload": True, "tables": 2},
    ],
    ids=str,
)
def test_explicit_codes_come_out_as_given(options):
    core = Encoder(symbols=60, explicit=True, **options)
    rng, script, expected = random.Random(1), [], []
    use = {"next_table": 1} if core.preload else {}
    for size in (60, 1, 45, 9, 50):
        code = random_code(rng, rng.sample(range(60), size), core.max_length, holes=size % 2)
        slot = rng.randrange(core.tables)
        table = code_beats(core.table, code, slot)
        # Bits past a code's end are ignored.
        lengths = [int(beat) % 2 ** len(core.table.p.length) for beat in table]
        table |= pack(core.table, code=[2**core.max_length - 2**length for length in lengths])
        script += [("table", table), ("i", [use])]
        for symbols in (rng.sample([*code], size) * 2, [*code, *range(64)]):
            script.append(("i", symbol_beats(core.i, symbols, table=slot)))
            expected.append(reference.encode(code, symbols, bit_order=core.bit_order))

    too_long = [{"length": core.max_length + 1, "last": 1}]
    too_many = [{"length": 1}] * 60 + [{"last": 1}]
    for table in (too_long, too_many):
        script += [("table", table), ("i", [use]), ("i", symbol_beats(core.i, [0]))]
        expected.append((b"", 0, Error.BAD_TABLE))

    simulator = Simulator(core)
    for stall in (0, 0.4):
        run = simulator.run(script, lasts=len(expected), stall=stall)
        assert [(out.data(), out.bits, out.error) for out in run["o"].streams()] == expected
