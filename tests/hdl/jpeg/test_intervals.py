"""The scan decoder's way from one restart interval to the next."""

import random
from itertools import cycle, islice

import numpy as np
import pytest

from icehuff.hdl.errors import Error
from icehuff.hdl.jpeg.blocks import MCU
from icehuff.hdl.jpeg.scan_decoder import ScanDecoder
from icehuff.sim import reference
from icehuff.sim.driver.beats import bit_beats, table_beats
from icehuff.sim.driver.simulator import Simulator

# By slot, each symbol's code length. An MCU is a block with tables 0 and a block with tables 1.
TABLES = [
    {0x00: 1, 0x08: 7, 0x09: 7, 0x01: 8, 0x0F: 16},
    {0x00: 16, 0xF1: 2, 0xFF: 7, 0xE8: 7, 0xEF: 16},
    {0x0F: 1, 0x03: 2, 0x00: 12},
    {0x00: 1, 0xF7: 9, 0xF2: 3, 0xEE: 2, 0xE1: 8},
]
CODES = [reference.Code(list(table.values()), list(table)) for table in TABLES]
MCU_PINS = MCU.const([{}, {"dc": 1, "ac": 1, "last": 1}]).as_bits()


@pytest.fixture(scope="module")
def decoder():
    return Simulator(ScanDecoder())


class Interval:
    """Its bytes; and for each code its symbol and extra bits, its end, and its cycles."""

    def __init__(self, symbols):
        writer, self.codes, self.ends, self.cycles = reference.Writer("msb"), [], [], []
        for slot, symbol, bits in symbols:
            length, size = TABLES[slot][symbol], symbol & 15
            writer.symbol(CODES[slot], symbol)
            writer.raw(bits % 2**size, size)
            self.codes.append((symbol, bits % 2**size))
            self.ends.append(writer.bits)
            self.cycles.append(3 if length > 7 else 2 if length + size > 15 else 1)
        self.data = writer.data


def random_interval(rng, blocks):
    """A block ends early, or with the fourth AC symbol, which reaches its last coefficient."""
    symbols = []
    for dc in islice(cycle([0, 2]), blocks):
        runs = rng.choice([[0], [0], [15, 0], [15, 15, 15, 14]])
        symbols.append((dc, rng.choice(list(TABLES[dc]))))
        symbols += [(dc + 1, rng.choice([s for s in TABLES[dc + 1] if s >> 4 == n])) for n in runs]
    return Interval([(*symbol, rng.getrandbits(15)) for symbol in symbols])


def decode(sim, streams, blocks, **options):
    core = sim.design
    script = [
        ("table", table_beats(core.table, list(table.values()), slot, list(table)))
        for slot, table in enumerate(TABLES)
    ]
    script += [("i", bit_beats(core.i, *stream)) for stream in streams]
    pins = {"mcu": MCU_PINS, "blocks": blocks}
    return sim.run(script, lasts=len(streams), pins=pins, **options)["o"]


def found(output):
    return [
        ([(beat["symbol"], beat["extra"]) for beat in out.beats() if beat["keep"]], out.error)
        for out in output.streams()
    ]


@pytest.mark.parametrize("blocks", [1, 2, 3])
def test_no_cycle_passes_between_intervals_even_within_an_mcu(decoder, blocks):
    rng = random.Random(blocks)
    intervals = [random_interval(rng, blocks) for _ in range(400)]
    output = decode(decoder, [(interval.data,) for interval in intervals], blocks)
    assert found(output) == [(interval.codes, Error.NONE) for interval in intervals]
    cycles = [n for interval in intervals for n in interval.cycles]
    assert np.diff(output.cycles).tolist() == cycles[1:]


@pytest.mark.parametrize(("spare", "cycles"), [(0, 6), (4, 6), (6, 6 + 3 + 1), (20, 6 + 3 + 8)])
def test_the_cycles_of_two_longest_codes_and_spare_bytes(decoder, spare, cycles):
    """The window has read four spare bytes ahead. More cost three cycles, and one a word."""
    interval = Interval([(0, 0x0F, 0x1234), (1, 0x00, 0)])
    output = decode(decoder, [(interval.data + bytes(spare),)] * 8, 1)
    assert found(output) == [(interval.codes, Error.NONE)] * 8
    assert np.diff(output.cycles[::2]).tolist() == [cycles] * 7


@pytest.mark.parametrize("stall", [0, 0.3, {"i": 0.8}, {"o": 0.8}], ids=str)
@pytest.mark.parametrize("blocks", [1, 3])
def test_cut_and_overlong_intervals_leave_their_neighbours_alone(decoder, blocks, stall):
    rng = random.Random(blocks)
    streams, expected = [], []
    for _ in range(400):
        interval = random_interval(rng, blocks)
        end = interval.ends[-1]
        bits = rng.choice([end, end - 1, rng.randrange(end), end + rng.randrange(64)])
        streams.append((interval.data + rng.randbytes(8), bits))
        whole = interval.codes[: sum(n <= bits for n in interval.ends)]
        expected.append((whole, Error.TRUNCATED if bits < end else Error.NONE))
    assert found(decode(decoder, streams, blocks, stall=stall)) == expected


def test_a_table_waits_for_an_interval_of_one_word(decoder):
    """That word is set aside, in neither the buffer nor the window. A slow output keeps it long."""
    core, sizes = decoder.design, [0, 1, 2] * 4
    script = [("table", table_beats(core.table, [1], 1, [0]))]
    for size in sizes:
        script.append(("table", table_beats(core.table, [1], 0, [size])))
        script.append(("i", bit_beats(core.i, bytes(2))))
    pins = {"mcu": MCU.const([{"last": 1}]).as_bits(), "blocks": 4}
    run = decoder.run(script, lasts=len(sizes), stall={"o": 0.98}, pins=pins)
    assert found(run["o"]) == [([(size, 0), (0, 0)] * 4, Error.NONE) for size in sizes]
