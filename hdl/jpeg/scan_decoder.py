"""The Huffman decoding of a sequential JPEG scan."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..decoder import admission
from ..decoder.lookup import Trailer
from ..decoder.reader import CodeReader
from ..errors import Error
from ..streams import Skid
from .blocks import DECODED, MAX_EXTRA, MAX_LENGTH, MCU, TableChooser

# Eight lookups of this size leave a UP5K enough block RAM for the encoder.
LOOKUP_BITS = 7
LONG_CODE_CYCLES = 2  # more than a short code: one to drop the rest of it, one for its extra bits


def _extra_bits(symbol: Value) -> Value:
    return symbol[:4]


class ScanDecoder(wiring.Component):
    """Runs ``Decoder``'s loop through one restart interval a stream, at a code a cycle.

    The lookup counts a code's extra bits into its length, and the symbol picks the next table in
    the same cycle. Where the two make over 15 bits, the extra bits take a second cycle. A code of
    over 7 bits takes three in all. No cycle passes between intervals, except after an error, or
    to skip bytes that follow the final block.

    Members
    -------
    table : code lengths, in the order of the file, into the eight slots of ``TableChooser``.
        Tables are taken between streams.
    mcu, blocks : the blocks of an MCU, and how many blocks the stream holds: at least one. Both
        must stand from the stream's first input beat to its last output beat.
    i : the coded bytes, without stuffing. Whatever follows the final block is discarded.
    o : the codes. ``first`` marks each block's DC symbol.
    """

    def __init__(self) -> None:
        self._reader = reader = CodeReader(
            symbols=256,
            max_length=MAX_LENGTH,
            tables=8,
            named=True,
            bit_order="msb",
            lookup_bits=LOOKUP_BITS,
            stride=MAX_LENGTH - LOOKUP_BITS,
            max_raw=MAX_EXTRA,
            trailer=Trailer(_extra_bits, MAX_EXTRA),
            chained=True,
        )
        super().__init__(
            {
                "table": In(stream.Signature(reader.loader.i.payload.shape())),
                "mcu": In(MCU),
                "blocks": In(32),
                "i": In(stream.Signature(reader.window.i.payload.shape())),
                "o": Out(stream.Signature(DECODED)),
            }
        )
        self._chooser = TableChooser()
        self._whole = Signal(name="whole")  # a code's extra bits end in this cycle

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.reader = reader = self._reader
        m.submodules.chooser = ResetInserter(~reader.window.active)(self._chooser)
        m.submodules.output = output = Skid(DECODED)
        wiring.connect(m, output.o, wiring.flipped(self.o))
        admission.in_turn(m, self.table, self.i, reader)
        m.d.comb += reader.advance.eq(reader.window.fed & output.i.ready)

        self._read_codes(m)
        finishes = self._follow_blocks(m)
        self._deliver(m, output.i, finishes)
        return m

    def _read_codes(self, m: Module) -> None:
        """Drop the extra bits that the lookup could not, in a cycle of their own."""
        reader, entry = self._reader, self._reader.entry
        after_split, after_long = Signal(), Signal()
        with m.If(reader.advance | ~reader.window.active):
            m.d.sync += [after_split.eq(reader.short & entry.split), after_long.eq(reader.long)]
            with m.If(~reader.window.active):
                m.d.sync += [after_split.eq(0), after_long.eq(0)]
        m.d.comb += [
            self._chooser.symbol.eq(Mux(after_long, reader.long_symbol, entry.symbol)),
            reader.raw.eq(Mux(after_split | after_long, _extra_bits(self._chooser.symbol), 0)),
            self._whole.eq((reader.short & ~entry.split) | after_split | after_long),
            reader.start.eq(reader.window.opening | self._whole),
        ]

    def _follow_blocks(self, m: Module) -> Value:
        """Choose each code's table. Gives whether this code ends the stream's final block."""
        reader, window, chooser = self._reader, self._reader.window, self._chooser
        m.d.comb += [
            chooser.mcu.eq(self.mcu),
            chooser.advance.eq(reader.advance & self._whole),
            reader.next_slot.eq(Mux(window.opening, chooser.slot, chooser.next_slot)),
        ]

        # A block has at least two codes, which is time enough to count it in two steps.
        coming_block = Signal.like(self.blocks, name="coming_block", reset_less=True)
        final_is_coming, in_final = Signal(), Signal()
        m.d.sync += final_is_coming.eq(coming_block == self.blocks)
        with m.If(~window.active):
            m.d.sync += coming_block.eq(1)
        with m.Elif(chooser.advance & chooser.first):
            m.d.sync += coming_block.eq(Mux(final_is_coming, 1, coming_block + 1))
            m.d.sync += in_final.eq(final_is_coming)
        for given, seen in zip(self.mcu, chooser.mcu, strict=True):
            # The next stream begins a new MCU, even if this one ends within one.
            m.d.comb += seen.last.eq(given.last | final_is_coming)

        finishes = chooser.ends & in_final
        stops = reader.fails | (self._whole & (chooser.bad | window.overruns))
        m.d.comb += [
            window.final.eq(self._whole & finishes),
            window.close.eq(reader.advance & stops),
        ]
        return finishes

    def _deliver(self, m: Module, output: Any, finishes: Value) -> None:
        """A cycle behind the loop, cut the extra bits from the end of what the window dropped."""
        reader, window, chooser, beat = self._reader, self._reader.window, self._chooser, output.p
        front = Signal(MAX_EXTRA, reset_less=True)
        dropped = Signal.like(window.amount, name="dropped", reset_less=True)
        misplaced, finished = Signal(reset_less=True), Signal(reset_less=True)
        symbol, first = Signal(8, reset_less=True), Signal(reset_less=True)
        with m.If(output.ready):
            m.d.sync += [
                output.valid.eq(window.fed & (self._whole | reader.fails)),
                front.eq(window.bits[:MAX_EXTRA][::-1]),
                dropped.eq(window.amount),
                symbol.eq(chooser.symbol),
                first.eq(chooser.first),
                misplaced.eq(chooser.bad),
                finished.eq(finishes),
            ]

        wanted = Cat(_extra_bits(symbol) > n for n in range(MAX_EXTRA))
        m.d.comb += [
            beat.symbol.eq(symbol),
            beat.extra.eq(((front << dropped) >> MAX_EXTRA) & wanted),
            beat.first.eq(first),
            beat.keep.eq(~(reader.failed | misplaced)),
            beat.last.eq(reader.failed | misplaced | finished),
        ]
        with m.If(reader.failed):  # Even an input that ends between two codes ends too soon.
            m.d.comb += beat.error.eq(
                Mux(reader.error == Error.NONE, Error.TRUNCATED, reader.error)
            )
        with m.Elif(misplaced):
            m.d.comb += beat.error.eq(Error.BAD_SCAN)
