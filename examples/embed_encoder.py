"""An Encoder inside a design of your own, with a table that the design loads by itself.

python examples/embed_encoder.py
"""

from amaranth import Array, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from icehuff.hdl.encoder import Encoder
from icehuff.host import CodeTable

LETTERS = "ABCDEFGH"
TABLE = CodeTable.from_counts([30, 20, 15, 10, 9, 8, 7, 1], max_length=7)


class FixedEncoder(wiring.Component):
    """Symbols in, bits out, always with the code that has these lengths."""

    def __init__(self, lengths):
        self.lengths = lengths
        self.encoder = Encoder(symbols=len(lengths), max_length=max(lengths), bit_order="msb")
        super().__init__(
            {
                "i": In(stream.Signature(self.encoder.i.payload.shape())),
                "o": Out(stream.Signature(self.encoder.o.payload.shape())),
            }
        )

    def elaborate(self, platform):
        m = Module()
        m.submodules.encoder = encoder = self.encoder
        wiring.connect(m, wiring.flipped(self.i), encoder.i)
        wiring.connect(m, encoder.o, wiring.flipped(self.o))

        # The table is on offer from reset, so the encoder takes it before any symbol.
        sent = Signal(range(len(self.lengths) + 1))
        m.d.comb += [
            encoder.table.valid.eq(sent < len(self.lengths)),
            encoder.table.payload.length.eq(Array(self.lengths)[sent]),
            encoder.table.payload.last.eq(sent == len(self.lengths) - 1),
        ]
        with m.If(encoder.table.valid & encoder.table.ready):
            m.d.sync += sent.eq(sent + 1)
        return m


def encode(message):
    """The bits that the design makes of ``message``, in Amaranth's simulator."""
    design = FixedEncoder(TABLE.lengths)
    bits = []

    async def send(ctx):
        ctx.set(design.i.valid, 1)
        for position, letter in enumerate(message, 1):
            beat = {"symbol": [LETTERS.index(letter)], "count": 1, "last": position == len(message)}
            ctx.set(design.i.payload, beat)
            await ctx.tick().until(design.i.ready)
        ctx.set(design.i.valid, 0)

    async def receive(ctx):
        ctx.set(design.o.ready, 1)
        while True:
            (beat,) = await ctx.tick().sample(design.o.payload).until(design.o.valid)
            first_byte_first = beat.data.to_bytes(2, "little")
            bits.append("".join(f"{byte:08b}" for byte in first_byte_first)[: beat.count])
            if beat.last:
                return

    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(send)
    simulator.add_testbench(receive)
    simulator.run()
    return "".join(bits)


if __name__ == "__main__":
    print("CABBAGEHEAD", encode("CABBAGEHEAD"))
