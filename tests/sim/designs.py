"""Small designs that show what the simulators do."""

from amaranth import Module, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from icehuff.hdl.streams import Skid

WIDE = data.StructLayout({"word": data.ArrayLayout(30, 3), "last": 1})
ACCESS = data.StructLayout({"write": 1, "write_at": 4, "value": 16, "read_at": 4, "last": 1})
WORD = data.StructLayout({"value": 16, "last": 1})


class Mixed(wiring.Component):
    """Two paths in one design, to spare compilations.

    `i` reaches `o` through a buffer. Each beat on `access` reads a RAM to `word`, and may write it.
    `fault` 1 blocks `o`, 2 makes its payload unsteady, 3 its `valid`, and 4 makes it endless.
    """

    i: In(stream.Signature(WIDE))
    o: Out(stream.Signature(WIDE))
    access: In(stream.Signature(ACCESS))
    word: Out(stream.Signature(WORD))
    fault: In(3)
    taken: Out(16)

    def elaborate(self, platform):
        m = Module()
        m.submodules.skid = skid = Skid(WIDE)
        wiring.connect(m, wiring.flipped(self.i), skid.i)
        wiring.connect(m, skid.o, wiring.flipped(self.o))
        odd = Signal()
        m.d.sync += [odd.eq(~odd), self.taken.eq(self.taken + (self.i.valid & self.i.ready))]
        with m.If((self.fault == 1) | (self.fault == 3) & odd):
            m.d.comb += [self.o.valid.eq(0), skid.o.ready.eq(0)]
        with m.If(self.fault == 2):
            m.d.comb += self.o.payload.word[2].eq(odd)
        with m.If(self.fault == 4):
            m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(0)]

        m.submodules.ram = ram = memory.Memory(shape=16, depth=16, init=[])
        write, read, access = ram.write_port(), ram.read_port(), self.access.payload
        m.d.comb += [
            self.access.ready.eq(~self.word.valid | self.word.ready),
            write.en.eq(self.access.valid & self.access.ready & access.write),
            write.addr.eq(access.write_at),
            write.data.eq(access.value),
            read.en.eq(self.access.ready),
            read.addr.eq(access.read_at),
            self.word.payload.value.eq(read.data),
        ]
        with m.If(self.access.ready):
            m.d.sync += [
                self.word.valid.eq(self.access.valid),
                self.word.payload.last.eq(access.last),
            ]
        return m


class Loopback(wiring.Component):
    """A wire from `rx` to `tx`."""

    rx: In(1)
    tx: Out(1, init=1)

    def elaborate(self, platform):
        m = Module()
        m.d.sync += self.tx.eq(self.rx)
        return m
