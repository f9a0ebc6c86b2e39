"""The Decoder with several tables and raw bits, steered from outside."""

import functools
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from icehuff.hdl.decoder import Action, Decoder
from icehuff.hdl.errors import Error
from icehuff.sim.driver.beats import bit_beats, table_beats
from icehuff.sim.driver.simulator import Simulator
from icehuff.sim.reference.huffman import Code, Writer
from tests.hdl.cases import random_lengths, random_symbols

SYMBOLS, TABLES, RUN_BELOW = 40, 3, 24


@functools.cache
def simulator(bit_order):
    return Simulator(
        Decoder(
            symbols=SYMBOLS,
            max_length=16,
            tables=TABLES,
            bit_order=bit_order,
            max_extra=16,
            named=True,
            lookup_bits=7,
            run_below=RUN_BELOW,
        )
    )


def step(action, extra_bits=0, table=0):
    return {"action": action, "extra_bits": extra_bits, "table": table}


def beats(stream):
    """Each beat as its symbol or None, and its raw bits."""
    return [(b["symbol"][0] if b["count"] else None, b["extra"]) for b in stream.beats()]


def random_stream(rng, bit_order, tables):
    """Coded bits, the steps that read them, and the beats that those must yield."""
    writer, steps, expected, held = Writer(bit_order), [], [], None
    for remaining in reversed(range(rng.randint(1, 40))):
        bits, table = rng.randint(0, 16), rng.randrange(TABLES)
        value = rng.getrandbits(bits)
        writer.raw(value, bits)
        expected.append((held, value))
        lengths, order = tables[table]
        code = Code(lengths, order)
        symbols = [order[entry] for entry in random_symbols(rng, lengths, 12)]
        stops = [n for n, symbol in enumerate(symbols) if symbol >= RUN_BELOW]
        action = rng.choice([Action.PAUSE, Action.ONE, Action.RUN if stops else Action.ONE])
        action = action if remaining else Action.FINISH
        steps.append(step(action, bits, table))
        count = {Action.ONE: 1, Action.RUN: min(stops, default=0) + 1}.get(action, 0)
        for symbol in symbols[:count]:
            writer.symbol(code, symbol)
        expected += [(symbol, 0) for symbol in symbols[:count][:-1]]
        held = symbols[count - 1] if count else None
    return writer.data + rng.randbytes(rng.choice([0, 30])), steps, expected


@pytest.mark.parametrize("bit_order", ["lsb", "msb"])
@settings(max_examples=60)
@given(seed=st.integers(0, 2**32 - 1), stall=st.sampled_from([0, 0.3, {"o": 0.8}, {"i": 0.9}]))
def test_random_steps_over_tables_in_any_symbol_order(bit_order, seed, stall):
    sim, rng = simulator(bit_order), random.Random(seed)
    tables, script, expected = {}, [], []
    for reloaded in (range(TABLES), [rng.randrange(TABLES)], []):
        for slot in reloaded:
            lengths, order = random_lengths(rng, SYMBOLS, 16), rng.sample(range(SYMBOLS), SYMBOLS)
            tables[slot] = lengths, order
            script.append(("table", table_beats(sim.design.table, lengths, slot, order)))
        data, steps, yields = random_stream(rng, bit_order, tables)
        script.append({"i": bit_beats(sim.design.i, data), "step": steps})
        expected.append(yields)
    run = sim.run(script, lasts=3, stall=stall, seed=seed)
    assert [beats(stream) for stream in run["o"].streams()] == expected
    assert not run["o"]["error"].any()


def run_steps(bits, steps, data=b"\0" * 64):
    """Table 0 gives symbol 30 the code 000; table 1 is over-subscribed; table 2 is not loaded."""
    sim = simulator("lsb")
    script = [
        ("table", table_beats(sim.design.table, [3], 0, [30])),
        ("table", table_beats(sim.design.table, [1, 1, 1], 1)),
        {"i": bit_beats(sim.design.i, data, bits), "step": steps},
    ]
    return sim.run(script)["o"]


@pytest.mark.parametrize(
    ("bits", "steps", "symbols", "error"),
    [
        (0, [step(Action.ONE)], [], Error.NONE),
        (2, [step(Action.ONE)], [], Error.TRUNCATED),
        (8, [step(Action.PAUSE, 8), step(Action.PAUSE, 8)], [], Error.NONE),
        (9, [step(Action.PAUSE, 8), step(Action.PAUSE, 8)], [], Error.TRUNCATED),
        (3, [step(Action.ONE), step(Action.ONE, 1)], [], Error.TRUNCATED),
        (4, [step(Action.ONE), step(Action.RUN, 1)], [30], Error.NONE),
        (4, [step(Action.ONE), step(Action.FINISH, 2)], [], Error.TRUNCATED),
        (9, [step(Action.ONE), step(Action.ONE, 0, 1)], [30], Error.BAD_TABLE),
        (9, [step(Action.ONE, 0, 2)], [], Error.BAD_TABLE),
        (9, [step(Action.ONE, 0, 3)], [], Error.BAD_TABLE),
    ],
)
def test_how_a_steered_stream_ends(bits, steps, symbols, error):
    stream = run_steps(bits, steps)
    assert (stream.symbols(), stream.error) == (symbols, error)


def test_a_code_and_its_raw_bits_take_two_cycles():
    stream = run_steps(512, [*[step(Action.ONE, 5)] * 50, step(Action.FINISH)])
    assert stream.symbols() == [30] * 50
    assert set(np.diff(stream.cycles)) == {2}
