"""The Huffman decoding of a JPEG scan."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..decoder import admission
from ..decoder.lookup import Trailer
from ..decoder.reader import CodeReader
from ..errors import Error
from ..streams import Skid
from .bands import BAND, GAP, BandWalker, extra_bits
from .blocks import DECODED, MAX_EXTRA, MAX_LENGTH, MCU, TableChooser

# Eight lookups of this size leave a UP5K enough block RAM for the encoder.
LOOKUP_BITS = 7


def _size(symbol: Value) -> Value:
    return symbol[:4]


class _Beat(NamedTuple):
    """What a cycle of the loop yields, if it is ``valid``."""

    valid: Value
    symbol: Value
    first: Value
    misplaced: Value
    finished: Value


class ScanDecoder(wiring.Component):
    """Runs ``Decoder``'s loop through one restart interval a stream, at a code a cycle.

    The lookup counts a code's extra bits into its length, and the symbol picks the next table in
    the same cycle. Where the two make over 15 bits, the extra bits take a second cycle. A code of
    over 7 bits takes three in all. No cycle passes between intervals, except after an error, or
    to skip bytes that follow the final block.

    With ``progressive`` it also reads the scans that ``band`` says are progressive. A
    ``BandWalker`` then steers the same loop, and each stream ends with an empty beat.

    Members
    -------
    table : code lengths, in the order of the file, into the eight slots of ``TableChooser``.
        Tables are taken between streams.
    mcu, blocks : the blocks of an MCU, and how many blocks the stream holds: at least one. Both
        must stand from the stream's first input beat to its last output beat.
    i : the coded bytes, without stuffing. Whatever follows the final block is discarded.
    o : the codes. ``first`` marks each block's first. Correction bits follow their code, up to
        eight on a beat, as the extra bits of the symbol 16 * count + ``CORRECTIONS``.
    band, gaps, starved : only with ``progressive``, and as in ``BandWalker``. ``band`` must stand
        from two cycles before a stream's first input beat.
    """

    def __init__(self, *, progressive: bool = False) -> None:
        self._progressive = progressive
        self._reader = reader = CodeReader(
            symbols=256,
            max_length=MAX_LENGTH,
            tables=8,
            named=True,
            bit_order="msb",
            lookup_bits=LOOKUP_BITS,
            stride=MAX_LENGTH - LOOKUP_BITS,
            max_raw=MAX_EXTRA,
            trailer=Trailer(_size, MAX_EXTRA),
            chained=True,
        )
        more = {"band": In(BAND), "gaps": In(stream.Signature(GAP)), "starved": Out(1)}
        super().__init__(
            {
                "table": In(stream.Signature(reader.loader.i.payload.shape())),
                "mcu": In(MCU),
                "blocks": In(32),
                "i": In(stream.Signature(reader.window.i.payload.shape())),
                "o": Out(stream.Signature(DECODED)),
            }
            | (more if progressive else {})
        )
        self._chooser = TableChooser(progressive=progressive)
        # The number, from 1, of the block that begins next; in a progressive scan, that ends next.
        self._coming_block = Signal.like(self.blocks, name="coming_block", reset_less=True)
        self._whole = Signal(name="whole")  # a code's extra bits end in this cycle

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.reader = reader = self._reader
        m.submodules.chooser = ResetInserter(~reader.window.active)(self._chooser)
        m.submodules.output = output = Skid(DECODED)
        wiring.connect(m, output.o, wiring.flipped(self.o))
        admission.in_turn(m, self.table, self.i, reader.loader, reader.window)
        m.d.comb += reader.advance.eq(reader.window.fed & output.i.ready)

        late_bits = self._read_codes(m)
        beat = self._follow_blocks(m)
        if self._progressive:
            beat = self._follow_bands(m, output.i, late_bits, beat)
        self._deliver(m, output.i, beat)
        return m

    def _read_codes(self, m: Module) -> Value:
        """Drop the extra bits that the lookup could not, in a cycle of their own. Gives those."""
        reader, entry = self._reader, self._reader.entry
        after_split, after_long = Signal(), Signal()
        with m.If(reader.advance | ~reader.window.active):
            m.d.sync += [after_split.eq(reader.short & entry.split), after_long.eq(reader.long)]
            with m.If(~reader.window.active):
                m.d.sync += [after_split.eq(0), after_long.eq(0)]
        late_bits = Mux(after_split | after_long, _size(self._chooser.symbol), 0)
        m.d.comb += [
            self._chooser.symbol.eq(Mux(after_long, reader.long_symbol, entry.symbol)),
            reader.raw.eq(late_bits),
            self._whole.eq((reader.short & ~entry.split) | after_split | after_long),
            reader.start.eq(reader.window.opening | self._whole),
        ]
        return late_bits

    def _follow_blocks(self, m: Module) -> _Beat:
        """Choose each code's table, and end the stream with its final block."""
        reader, window, chooser = self._reader, self._reader.window, self._chooser
        m.d.comb += [
            chooser.mcu.eq(self.mcu),
            chooser.advance.eq(reader.advance & self._whole),
            reader.next_slot.eq(Mux(window.opening, chooser.slot, chooser.next_slot)),
        ]

        # A block has at least two codes, which is time enough to count it in two steps.
        coming_block = self._coming_block
        final_is_coming, in_final = Signal(), Signal()
        begins = chooser.advance & chooser.first
        if self._progressive:
            begins &= ~self.band.progressive
        m.d.sync += final_is_coming.eq(coming_block == self.blocks)
        with m.If(~window.active):
            m.d.sync += coming_block.eq(1)
        with m.Elif(begins):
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
        valid = window.fed & (self._whole | reader.fails)
        return _Beat(valid, chooser.symbol, chooser.first, chooser.bad, finishes)

    def _follow_bands(self, m: Module, output: Any, late_bits: Value, sequential: _Beat) -> _Beat:
        """In a progressive scan, take the loop out of the hands of ``_follow_blocks``."""
        reader, window, chooser, band = self._reader, self._reader.window, self._chooser, self.band
        walker, block = BandWalker(), self._coming_block
        m.submodules.walker = ResetInserter(~window.active)(walker)
        wiring.connect(m, wiring.flipped(self.gaps), walker.gaps)
        m.d.comb += [
            chooser.band.eq(band),
            walker.band.eq(band),
            self.starved.eq(walker.starved & window.active),
            reader.raw.eq(late_bits | walker.raw),
        ]

        fed = window.fed & ~walker.starved
        stops = reader.fails | (walker.yields & window.overruns) | walker.closes
        with m.If(band.progressive):  # Otherwise the walker's inputs lie still.
            m.d.comb += [
                walker.final.eq(block == self.blocks),
                walker.advance.eq(reader.advance),
                walker.coded.eq(self._whole),
                walker.symbol.eq(chooser.symbol),
                walker.bits.eq(window.bits),
                reader.advance.eq(fed & output.ready),
                reader.start.eq(walker.start),
                reader.next_slot.eq(chooser.slot),
                chooser.mcu.eq(self.mcu),
                chooser.advance.eq(reader.advance & (window.opening | self._whole)),
                window.final.eq(0),
                window.close.eq(reader.advance & stops),
            ]
            with m.If(walker.ends):
                m.d.sync += block.eq(block + 1)

        valid = fed & (walker.yields | reader.fails | walker.closes)
        progressive = _Beat(valid, walker.found, walker.first, walker.bad, walker.closes)
        pairs = zip(progressive, sequential, strict=True)
        return _Beat(*(Mux(band.progressive, *pair) for pair in pairs))

    def _deliver(self, m: Module, output: Any, found: _Beat) -> None:
        """A cycle behind the loop, cut the extra bits from the end of what the window dropped."""
        reader, window, beat = self._reader, self._reader.window, output.p
        front = Signal(MAX_EXTRA, reset_less=True)
        dropped = Signal.like(window.amount, name="dropped", reset_less=True)
        misplaced, finished = Signal(reset_less=True), Signal(reset_less=True)
        symbol, first = Signal(8, reset_less=True), Signal(reset_less=True)
        with m.If(output.ready):
            m.d.sync += [
                output.valid.eq(found.valid),
                front.eq(window.bits[:MAX_EXTRA][::-1]),
                dropped.eq(window.amount),
                symbol.eq(found.symbol),
                first.eq(found.first),
                misplaced.eq(found.misplaced),
                finished.eq(found.finished),
            ]

        count = extra_bits(symbol, self.band if self._progressive else None)
        wanted = Cat(count > n for n in range(MAX_EXTRA))
        m.d.comb += [
            beat.symbol.eq(symbol),
            beat.extra.eq(((front << dropped) >> MAX_EXTRA) & wanted),
            beat.first.eq(first),
            beat.keep.eq(~(reader.failed | misplaced)),
            beat.last.eq(reader.failed | misplaced | finished),
        ]
        if self._progressive:
            with m.If(self.band.progressive & finished):
                m.d.comb += beat.keep.eq(0)
        with m.If(reader.failed):  # Even an input that ends between two codes ends too soon.
            m.d.comb += beat.error.eq(
                Mux(reader.error == Error.NONE, Error.TRUNCATED, reader.error)
            )
        with m.Elif(misplaced):
            m.d.comb += beat.error.eq(Error.BAD_SCAN)
