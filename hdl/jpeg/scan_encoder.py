"""The Huffman coding of a sequential JPEG scan."""

from typing import Any

from amaranth import Cat, Module, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..encoder import Encoder
from ..errors import Error
from ..streams import Skid
from .blocks import MAX_EXTRA, MAX_LENGTH, MCU, TableChooser, code_layout

TABLES = 2  # of each class, as in a baseline file


class ScanEncoder(wiring.Component):
    """Codes one restart interval a stream: a code a cycle, or in two if it has extra bits.

    Members
    -------
    table : code lengths, into the first four slots of ``TableChooser``. Only between streams.
    mcu : the blocks of an MCU, with table numbers 0 and 1. It must stand during a stream.
    i : the codes. If they are not whole MCUs, the output ends with ``BAD_SCAN``.
    o : the coded bytes, without stuffing. The bits past ``count`` are ones.
    """

    def __init__(self) -> None:
        self._encoder = Encoder(
            symbols=256,
            max_length=MAX_LENGTH,
            tables=2 * TABLES,
            bit_order="msb",
            max_extra=MAX_EXTRA,
            named=True,
        )
        super().__init__(
            {
                "table": In(stream.Signature(self._encoder.table.p.shape())),
                "mcu": In(MCU),
                "i": In(stream.Signature(code_layout())),
                "o": Out(stream.Signature(self._encoder.o.p.shape())),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.encoder = encoder = self._encoder
        m.submodules.chosen = chosen = Skid(encoder.i.p.shape())
        wiring.connect(m, wiring.flipped(self.table), encoder.table)
        wiring.connect(m, chosen.o, encoder.i)
        wiring.connect(m, encoder.o, wiring.flipped(self.o))
        i, word = self.i, encoder.o.p

        # After an error in the encoder the output ends first. The next stream waits for both.
        input_ended, output_ended, spoilt = Signal(), Signal(), Signal()
        chooser = TableChooser()
        m.submodules.chooser = ResetInserter(input_ended & output_ended)(chooser)
        good = i.p.keep & ~spoilt & ~chooser.bad
        m.d.comb += [
            i.ready.eq(chosen.i.ready & ~input_ended),
            chooser.mcu.eq(self.mcu),
            chooser.symbol.eq(i.p.symbol),
            chooser.advance.eq(i.valid & i.ready & i.p.keep),
            chosen.i.valid.eq(i.valid & ~input_ended),
            chosen.i.p.symbol[0].eq(i.p.symbol),
            chosen.i.p.count.eq(good),
            chosen.i.p.table.eq(chooser.slot),
            chosen.i.p.extra.eq(i.p.extra),
            chosen.i.p.extra_bits.eq(i.p.symbol[:4] & good.replicate(4)),
            chosen.i.p.last.eq(i.p.last),
        ]
        with m.If(chooser.advance & chooser.bad):
            m.d.sync += spoilt.eq(1)
        with m.If(i.valid & i.ready & i.p.last):
            m.d.sync += input_ended.eq(1)
        with m.If(self.o.valid & self.o.ready & word.last):
            m.d.sync += output_ended.eq(1)
        with m.If(input_ended & output_ended):
            m.d.sync += [input_ended.eq(0), output_ended.eq(0), spoilt.eq(0)]

        padding = Cat(word.count <= (bit ^ 7) for bit in range(len(word.data)))
        m.d.comb += self.o.p.data.eq(word.data | padding)
        with m.If(word.last & (word.error == Error.NONE) & (spoilt | ~chooser.between)):
            m.d.comb += self.o.p.error.eq(Error.BAD_SCAN)
        return m
