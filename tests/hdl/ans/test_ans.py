import random
from functools import cache

import pytest

from icehuff.hdl.ans.encoder import AnsEncoder
from icehuff.hdl.ans.table import encoder_table
from icehuff.hdl.errors import Error
from icehuff.hdl.walker.core import WalkingDecoder
from icehuff.sim import Simulator, bit_beats, symbol_beats
from icehuff.sim.driver.beats import entry_beats
from icehuff.sim.reference import ans
from icehuff.sim.reference.walker import walk

SYMBOL_BITS, STATE_BITS = 3, 5
DECODER = {"symbols": 8, "entries": 32, "lookup_bits": STATE_BITS, "ans": True}


@cache
def encoder():
    return Simulator(AnsEncoder(symbol_bits=SYMBOL_BITS, state_bits=STATE_BITS))


def table_for(spread):
    return entry_beats(encoder().design.table, encoder_table(ans.states(spread), 2**SYMBOL_BITS))


def cases():
    """Tables from flat to so steep that most states take no bits, each with some messages."""
    rng = random.Random(1)
    for steepness in [1, 2, 4, 30] * 10:
        spread = [5, 6, *rng.choices(range(7), [steepness**-n for n in range(7)], k=30)]
        rng.shuffle(spread)
        yield spread, [rng.choices(spread, k=size) for size in rng.choices([0, 1, 2, 3, 90], k=6)]


@pytest.mark.parametrize("stall", [0, 0.5, {"o": 0.95}], ids=str)
def test_the_encoder_gives_the_bits_of_the_reference(stall):
    core, script, expected = encoder().design, [], []
    for spread, messages in cases():
        script.append(("table", table_for(spread)))
        for message in [[7], [*messages[0], 7, *messages[1]], *messages]:
            script.append(("i", symbol_beats(core.i, message)))
            expected.append(ans.encode(spread, message))
    run = encoder().run(script, lasts=len(expected), stall=stall)
    assert [(out.data(), out.bits, out.error) for out in run["o"].streams()] == expected


def test_a_table_of_the_wrong_size_is_bad_and_so_is_none():
    core, table = encoder().design, table_for([5, 6] * 16)
    message = ("i", symbol_beats(core.i, [5, 6]))
    script = [message]
    for beats in (table[1:], [0, *table], [0] * 128 + [*table], table):
        script += [("table", beats), message]
    errors = [out.error for out in encoder().run(script, lasts=5)["o"].streams()]
    assert errors == [Error.BAD_TABLE] * 4 + [Error.NONE]


def test_the_bits_backwards_walk_to_the_symbols_backwards():
    for spread, messages in cases():
        for message in messages:
            data, bits, _ = ans.encode(spread, message[::-1])
            found = walk(ans.states(spread), ans.backwards(data, bits), bits, **DECODER)
            assert (found.symbols, found.error) == (message, Error.NONE)


@pytest.mark.slow
def test_both_cores_take_a_cycle_a_symbol():
    decoder = Simulator(WalkingDecoder(**DECODER))
    for spread, _ in list(cases())[:4]:
        message = random.Random(2).choices(spread, k=500)
        symbols = symbol_beats(encoder().design.i, message[::-1])
        run = encoder().run([("table", table_for(spread)), ("i", symbols)])
        assert run["i"].cycles[-1] - run["i"].cycles[0] == 499

        coded = bit_beats(
            decoder.design.i, ans.backwards(run["o"].data(), run["o"].bits), run["o"].bits
        )
        table = entry_beats(decoder.design.table, ans.states(spread))
        out = decoder.run([("table", table), ("i", coded)])["o"]
        assert (out.symbols(), out.error) == (message, Error.NONE)
        assert out.cycles[-1] - out.cycles[0] == 500
