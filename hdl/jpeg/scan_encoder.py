"""The Huffman coding of a JPEG scan."""

from typing import Any

from amaranth import Cat, Module, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..encoder import Encoder
from ..errors import Error
from ..streams import Skid
from .bands import BAND, extra_bits, is_corrections
from .blocks import MAX_EXTRA, MAX_LENGTH, MCU, TableChooser, code_layout

TABLES = 2  # of each class, as in a baseline file
MOST_STREAMS = 15  # more than the pipeline can hold, since each takes two of its stages


class ScanEncoder(wiring.Component):
    """Codes one restart interval a stream.

    A code takes one cycle, or two if it and its extra bits come to over 16 bits. A stream's end
    takes one.

    With ``progressive`` it also codes the scans that ``band`` says are progressive. Their codes are
    as ``ScanDecoder`` gives them, and are not checked against the bands.

    Members
    -------
    table : code lengths, into the first four slots of ``TableChooser``. Only while no stream is
        inside.
    mcu : the blocks of an MCU, with table numbers 0 and 1. It must stand during a stream.
    i : the codes. If they are not whole MCUs, the output ends with ``BAD_SCAN``.
    o : the coded bytes, without stuffing. The bits past ``count`` are ones.
    """

    def __init__(self, *, progressive: bool = False) -> None:
        self._progressive = progressive
        self._encoder = Encoder(
            symbols=256,
            max_length=MAX_LENGTH,
            tables=2 * TABLES,
            bit_order="msb",
            max_extra=MAX_EXTRA,
            named=True,
            join_extra=True,
        )
        super().__init__(
            {
                "table": In(stream.Signature(self._encoder.table.p.shape())),
                "mcu": In(MCU),
                "i": In(stream.Signature(code_layout())),
                "o": Out(stream.Signature(self._encoder.o.p.shape())),
            }
            | ({"band": In(BAND)} if progressive else {})
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.encoder = encoder = self._encoder
        m.submodules.chosen = chosen = Skid(encoder.i.p.shape())
        wiring.connect(m, wiring.flipped(self.table), encoder.table)
        wiring.connect(m, chosen.o, encoder.i)
        wiring.connect(m, encoder.o, wiring.flipped(self.o))
        i, word = self.i, encoder.o.p

        ended = Signal()  # the input stream, and the next one may not begin yet
        spoilt = Signal()  # a symbol could not stand where it did
        restart = Signal()
        band = self.band if self._progressive else None
        chooser = TableChooser(progressive=self._progressive)
        m.submodules.chooser = ResetInserter(restart)(chooser)
        good = i.p.keep & ~spoilt & ~chooser.bad
        m.d.comb += [
            i.ready.eq(chosen.i.ready & ~ended),
            chooser.mcu.eq(self.mcu),
            chooser.symbol.eq(i.p.symbol),
            chooser.advance.eq(i.valid & i.ready & i.p.keep),
            chosen.i.valid.eq(i.valid & ~ended),
            chosen.i.p.symbol[0].eq(i.p.symbol),
            chosen.i.p.count.eq(good),
            chosen.i.p.table.eq(chooser.slot),
            chosen.i.p.extra.eq(i.p.extra),
            chosen.i.p.extra_bits.eq(extra_bits(i.p.symbol, band) & good.replicate(4)),
            chosen.i.p.last.eq(i.p.last),
        ]
        if band is not None:
            m.d.comb += chooser.band.eq(band)
            with m.If(band.progressive & is_corrections(i.p.symbol)):
                m.d.comb += chosen.i.p.count.eq(0)
        with m.If(chooser.advance & chooser.bad):
            m.d.sync += spoilt.eq(1)
        with m.If(restart):
            m.d.sync += spoilt.eq(0)
        self._end_streams(m, ended, restart, whole=chooser.between & ~spoilt)

        padding = Cat(word.count <= (bit ^ 7) for bit in range(len(word.data)))
        m.d.comb += self.o.p.data.eq(word.data | padding)
        return m

    def _end_streams(self, m: Module, ended: Signal, restart: Signal, whole: Value) -> None:
        """Let the next stream follow a ``whole`` one at once, and any other only when it is out.

        So the stream to blame is always the newest, and a count of streams finds its last word.
        """
        i, o, word = self.i, self.o, self._encoder.o.p
        input_ends, output_ends = i.valid & i.ready & i.p.last, o.valid & o.ready & word.last
        inside = Signal(range(-1, MOST_STREAMS + 1))  # -1: an error has ended the output first
        failed = Signal()
        m.d.sync += [
            inside.eq(inside + input_ends - output_ends),
            ended.eq(input_ends | (ended & ~whole)),
            failed.eq(ended & ~whole & ~restart),
            restart.eq(failed & (inside == 0) & ~restart),
        ]
        with m.If(failed & (inside == 1) & word.last & (word.error == Error.NONE)):
            m.d.comb += o.p.error.eq(Error.BAD_SCAN)
