import json
import random

import pytest
from amaranth import Cat, Const, Module, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from icehuff.boards.errors import DoesNotFit
from icehuff.boards.toolchain.measure import measure, netlist

pytestmark = pytest.mark.slow


class Delay(wiring.Component):
    """Registers that are just like the harness's own, and outputs that XOR would cancel."""

    def __init__(self, width):
        super().__init__({"a": In(width), "b": Out(width), "twin": Out(width)})

    def elaborate(self, platform):
        m = Module()
        held = Signal.like(self.a, reset_less=True)
        m.d.sync += held.eq(self.a)
        m.d.comb += [self.b.eq(held), self.twin.eq(held)]
        return m


class Adder(wiring.Component):
    def __init__(self, width):
        super().__init__({"a": In(width), "b": In(width), "total": Out(width)})

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.total.eq(self.a + self.b)
        return m


class WideWrite(wiring.Component):
    row: In(8)
    nibbles: In(16)
    enables: In(4)
    address: In(10)
    nibble: Out(4)

    def elaborate(self, platform):
        m = Module()
        m.submodules.ram = ram = memory.Memory(shape=4, depth=1024, init=[])
        for column in range(4):
            write = ram.write_port()
            m.d.comb += [
                write.addr.eq(Cat(Const(column, 2), self.row)),
                write.data.eq(self.nibbles.word_select(column, 4)),
                write.en.eq(self.enables[column]),
            ]
        read = ram.read_port()
        m.d.comb += [read.addr.eq(self.address), self.nibble.eq(read.data)]
        return m


class Rom(wiring.Component):
    address: In(8)
    word: Out(9)

    WORDS = random.Random(1).choices(range(512), k=200)

    def elaborate(self, platform):
        m = Module()
        m.submodules.rom = rom = memory.Memory(shape=9, depth=200, init=self.WORDS)
        read = rom.read_port()
        m.d.comb += [read.addr.eq(self.address), self.word.eq(read.data)]
        return m


def test_a_rom_that_is_narrower_than_its_block_ram_keeps_every_bit():
    cells = json.loads(netlist(Rom(), "up5k").read_text())["modules"]["top"]["cells"]
    [ram] = [cell["parameters"] for cell in cells.values() if cell["type"] == "SB_RAM40_4K"]
    ones = sum(bits.count("1") for name, bits in ram.items() if name.startswith("INIT_"))
    assert ones == sum(word.bit_count() for word in Rom.WORDS)


def test_nothing_is_optimised_away_and_a_port_bit_costs_one_cell():
    assert 3 * 100 <= measure(Delay(100), "up5k", [1]).logic_cells <= 4 * 100 + 4


def test_the_logic_between_the_ports_sets_the_clock_rate():
    short, long = measure(Adder(8), "hx8k"), measure(Adder(64), "hx8k")
    assert long.fmax_mhz < short.fmax_mhz / 2
    assert long.fmax_mhz == sorted(long.fmax_by_seed[seed] for seed in (1, 2, 3))[1]
    assert "carry chain" in long.critical_path
    elapsed_ns = float(long.critical_path.splitlines()[-1].split()[0])
    assert 1000 / elapsed_ns == pytest.approx(long.fmax_mhz, rel=0.01)


def test_neighbouring_write_ports_share_a_block_ram_with_no_bypass_logic():
    measured = measure(WideWrite(), "up5k", [1])
    assert measured.block_rams == 1
    assert measured.logic_cells <= 38 + 4 + 12


def test_a_core_that_is_too_large_is_refused_with_the_count():
    with pytest.raises(DoesNotFit, match=r"needs 1,\d+ logic cells, and the HX1K has 1,280"):
        measure(Delay(450), "hx1k", [1])
