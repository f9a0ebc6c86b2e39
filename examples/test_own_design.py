"""Test a design of your own against the reference and the virtual board. Run it with pytest."""

import random

import pytest
from amaranth import Module, Mux, Signal
from amaranth.lib import wiring

from icehuff.hdl.encoder import Encoder
from icehuff.host import Codec, CodeTable
from icehuff.sim import Simulator, reference, symbol_beats, table_beats

RNG = random.Random(1)
SAMPLES = bytes(100 + round(RNG.gauss(0, 2)) for _ in range(2000))
DELTAS = bytes((now - before) % 256 for before, now in zip(b"\0" + SAMPLES, SAMPLES, strict=False))
TABLE = CodeTable.from_data(DELTAS, max_length=15)


class DeltaEncoder(wiring.Component):
    """Stands for your design: it codes each byte's difference from the one before."""

    def __init__(self):
        self.encoder = Encoder(symbols=256, bit_order="msb")
        super().__init__(self.encoder.signature)

    def elaborate(self, platform):
        m = Module()
        m.submodules.encoder = self.encoder
        for port in ("table", "i"):
            wiring.connect(m, wiring.flipped(getattr(self, port)), getattr(self.encoder, port))
        wiring.connect(m, self.encoder.o, wiring.flipped(self.o))
        sample = self.i.payload.symbol[0]
        before = Signal(8)
        m.d.comb += self.encoder.i.payload.symbol[0].eq(sample - before)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += before.eq(Mux(self.i.payload.last, 0, sample))
        return m


@pytest.fixture(scope="module")
def sim():
    return Simulator(DeltaEncoder())


def run(sim, **options):
    script = [
        ("table", table_beats(sim.design.table, TABLE.lengths)),
        ("i", symbol_beats(sim.design.i, SAMPLES)),
    ]
    return sim.run(script, **options)["o"]


@pytest.mark.parametrize("seed", range(5))
def test_it_matches_the_reference_under_random_stalls(sim, seed):
    out = run(sim, stall=0.3, seed=seed)
    assert (out.data(), out.bits, out.error) == reference.encode(
        TABLE.lengths, DELTAS, bit_order="msb"
    )


def test_the_virtual_board_codes_the_same_bits(sim):
    with Codec() as codec:  # Codec("auto") for a real board
        assert run(sim).data() in codec.encode(DELTAS, TABLE)
