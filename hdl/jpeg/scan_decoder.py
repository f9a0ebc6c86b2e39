"""The Huffman decoding of a sequential JPEG scan."""

from typing import Any

from amaranth import Module, Mux, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..decoder import Action, Decoder
from ..errors import Error
from .blocks import DECODED, MAX_EXTRA, MAX_LENGTH, MCU, BlockPosition, TableChooser

# Eight lookups of this size leave a UP5K enough block RAM for the encoder.
LOOKUP_BITS = 8


class ScanDecoder(wiring.Component):
    """Steers a ``Decoder`` through one restart interval a stream, at two cycles a code.

    A code of over 8 bits takes one more cycle, and one for each further bit.

    Members
    -------
    table : code lengths, in the order of the file, into the eight slots of ``TableChooser``.
    mcu, blocks : the blocks of an MCU, and how many blocks the stream holds: at least one. Both
        must stand from the stream's first input beat to its last output beat.
    i : the coded bytes, without stuffing. Whatever follows the final block is discarded.
    o : the codes. ``first`` marks each block's DC symbol.
    """

    def __init__(self) -> None:
        self._decoder = Decoder(
            symbols=256,
            max_length=MAX_LENGTH,
            tables=8,
            bit_order="msb",
            max_extra=MAX_EXTRA,
            named=True,
            lookup_bits=LOOKUP_BITS,
        )
        super().__init__(
            {
                "table": In(stream.Signature(self._decoder.table.p.shape())),
                "mcu": In(MCU),
                "blocks": In(32),
                "i": In(stream.Signature(self._decoder.i.p.shape())),
                "o": Out(stream.Signature(DECODED)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.decoder = decoder = self._decoder
        wiring.connect(m, wiring.flipped(self.table), decoder.table)
        wiring.connect(m, wiring.flipped(self.i), decoder.i)

        ended = Signal()
        m.d.sync += ended.eq(self.o.valid & self.o.ready & self.o.p.last)
        self._steer(m, ended)
        self._deliver(m, ended)
        return m

    def _steer(self, m: Module, ended: Signal) -> None:
        """Answer each pause in the same cycle, with the symbol's extra bits and the next table."""
        step, symbol = self._decoder.step, self._decoder.recent
        chooser = TableChooser()
        m.submodules.chooser = ResetInserter(ended)(chooser)

        started = Signal()  # the first pause is at no symbol
        block_number = Signal.like(self.blocks, init=1)
        final_block = Signal()
        finishes = started & (chooser.bad | (chooser.ends & final_block))
        m.d.comb += [
            chooser.mcu.eq(self.mcu),
            chooser.symbol.eq(symbol),
            chooser.advance.eq(step.ready & started),
            step.valid.eq(1),
            step.p.extra_bits.eq(Mux(started, symbol[:4], 0)),
            step.p.table.eq(Mux(started, chooser.next_slot, chooser.slot)),
            step.p.action.eq(Mux(finishes, Action.FINISH, Action.ONE)),
        ]

        # A block takes at least four cycles, which is time enough to count it in two steps.
        block_ended = Signal()
        m.d.sync += [
            started.eq(started | step.ready),
            block_ended.eq(chooser.advance & chooser.ends),
            final_block.eq(block_number == self.blocks),
        ]
        with m.If(block_ended):
            m.d.sync += block_number.eq(block_number + 1)
        with m.If(ended):
            m.d.sync += [started.eq(0), block_number.eq(1)]

    def _deliver(self, m: Module, ended: Signal) -> None:
        """The beats trail the steps, so they are followed through their blocks again."""
        beats, o = self._decoder.o, self.o
        position = BlockPosition()
        m.submodules.position = ResetInserter(ended)(position)
        m.d.comb += [
            position.symbol.eq(beats.p.symbol[0]),
            position.advance.eq(beats.valid & beats.ready & beats.p.count),
            o.valid.eq(beats.valid & (beats.p.count | beats.p.last)),
            beats.ready.eq(o.ready | ~o.valid),
            o.p.symbol.eq(beats.p.symbol[0]),
            o.p.extra.eq(beats.p.extra),
            o.p.keep.eq(beats.p.count & ~position.bad),
            o.p.first.eq(position.first),
            o.p.last.eq(beats.p.last),
            o.p.error.eq(beats.p.error),
        ]
        with m.If(beats.p.count & position.bad):
            m.d.comb += o.p.error.eq(Error.BAD_SCAN)
        with m.Elif(~beats.p.count & (beats.p.error == Error.NONE)):
            m.d.comb += o.p.error.eq(Error.TRUNCATED)
