import pytest
from amaranth import Cat, Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from icehuff.hdl.deflate.constants import DISTANCE_BASE, DISTANCE_EXTRA, LENGTH_BASE, LENGTH_EXTRA
from icehuff.hdl.deflate.words import literal_or_code, symbol_of
from icehuff.sim import Simulator


class Symbols(wiring.Component):
    i: In(stream.Signature(16))
    o: Out(stream.Signature(13))

    def elaborate(self, platform):
        m = Module()
        found = symbol_of(self.i.payload)
        symbol = literal_or_code(self.i.payload, found)[:9]
        m.d.comb += [self.o.payload.eq(Cat(symbol, found.extra_bits))]
        m.d.comb += [self.o.valid.eq(self.i.valid), self.i.ready.eq(self.o.ready)]
        return m


@pytest.mark.slow
def test_every_word_has_the_symbol_and_the_extra_bits_of_the_standard():
    expected = {byte: (byte, 0) for byte in range(256)}
    for first, start, least, bases, extras in (
        (257, 0x100, 3, LENGTH_BASE, LENGTH_EXTRA),
        (256, 0x8000, 1, DISTANCE_BASE, DISTANCE_EXTRA),
    ):
        for code, (base, bits) in enumerate(zip(bases, extras, strict=True)):
            assert (base - least) % 2**bits == 0  # so the extra bits are the word's lowest
            expected |= {start + base - least + n: (first + code, bits) for n in range(2**bits)}
    run = Simulator(Symbols()).run([("i", list(expected))], lasts=0)
    assert [(out % 512, out // 512) for out in run["o"].payloads.tolist()] == [*expected.values()]
