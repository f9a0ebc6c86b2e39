"""The Huffman encoder: look up, split into pieces, join the lanes, pack."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..errors import Error
from ..streams import BitOrder, bits_layout, check_choice, check_range, first_bit_lowest
from .codebook import TAIL_BITS, Codebook
from .packer import BitPacker, Joiner, pieces_signature


class Encoder(wiring.Component):
    """Codes up to ``lanes`` symbols a cycle with canonical codes that are loaded as lengths.

    A beat takes one cycle, one more for each code of over 16 bits, and one more if it has both
    symbols and extra bits. A stream's end takes one. With 15-bit codes a word leaves 6, 9 or 12
    cycles after the beat that fills it, for 1, 2 or 4 lanes.

    Parameters
    ----------
    symbols : the size of the alphabet.
    max_length : the longest code. One of 17 to 24 bits must begin with 8 ones and a longer one with
        16, as they do in every complete table of up to 512 symbols; if not, the table is bad.
    tables : how many tables are held at once.
    bit_order : which end of each output byte, and of the extra bits, comes first.
    max_extra : the most raw bits on a beat.
    lanes : 1, 2 or 4. The bits out are the same.
    named : table entries name their symbols, and so may come in any order.

    Members
    -------
    table : code lengths, as ``length_layout``. A table may come in mid-stream; it holds up ``i``,
        and applies to every beat that is accepted after it.
    i : ``count`` symbols to code with ``table``, then the low ``extra_bits`` bits of ``extra``.
    o : the bits, in words of ``16 * lanes``. The last beat is never full. After an error it comes
        at once, and the rest of the input stream is discarded.
    """

    def __init__(
        self,
        *,
        symbols: int = 288,
        max_length: int = 15,
        tables: int = 1,
        bit_order: BitOrder = "lsb",
        max_extra: int = 0,
        lanes: int = 1,
        named: bool = False,
    ) -> None:
        check_range("max_length", max_length, 1, 32)
        check_choice("bit_order", bit_order, ("lsb", "msb"))
        check_range("max_extra", max_extra, 0, TAIL_BITS)
        check_range("lanes", lanes, 1, 4)
        check_choice("lanes", lanes, (1, 2, 4))
        self.symbols = symbols
        self.max_length = max_length
        self.tables = tables
        self.bit_order = bit_order
        self.max_extra = max_extra
        self.lanes = lanes
        self.named = named
        self._codebook = Codebook(
            symbols=symbols,
            max_length=max_length,
            tables=tables,
            max_extra=max_extra,
            lanes=lanes,
            named=named,
        )
        super().__init__(
            {
                "table": In(stream.Signature(self._codebook.table.p.shape())),
                "i": In(stream.Signature(self._codebook.i.p.shape())),
                "o": Out(stream.Signature(bits_layout(TAIL_BITS * lanes, error=True))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.codebook = codebook = self._codebook
        wiring.connect(m, wiring.flipped(self.table), codebook.table)
        wiring.connect(m, wiring.flipped(self.i), codebook.i)

        width, lanes = max(min(self.max_length, TAIL_BITS), self.max_extra), self.lanes
        m.submodules.splitter = splitter = _Splitter(codebook.o.signature, width, self.bit_order)
        wiring.connect(m, codebook.o, splitter.i)

        pieces = splitter.o
        while lanes > 1:
            m.submodules[f"joiner{lanes}"] = joiner = Joiner(width=width, lanes=lanes)
            wiring.connect(m, pieces, joiner.i)
            pieces, width, lanes = joiner.o, 2 * width, lanes // 2

        m.submodules.packer = packer = BitPacker(width=len(self.o.p.data))
        m.d.comb += [
            packer.i.p.piece[0].bits.eq(pieces.p.piece[0].bits),
            packer.i.p.piece[0].length.eq(pieces.p.piece[0].length),
            packer.i.p.last.eq(pieces.p.last),
            packer.i.p.error.eq(pieces.p.error),
            pieces.ready.eq(packer.i.ready),
            self.o.p.eq(packer.o.p),
            self.o.p.data.eq(first_bit_lowest(packer.o.p.data, self.bit_order)),
            self.o.valid.eq(packer.o.valid),
            packer.o.ready.eq(self.o.ready),
        ]
        return m


class _Splitter(wiring.Component):
    """Turns the codebook's beats into pieces, and ends a stream at its last beat or first fault.

    A beat is held for as many passes as it needs. Each pass sends the codes up to the next long
    code and that code's run of ones; extra bits get a pass of their own.
    """

    def __init__(self, beats: stream.Signature, width: int, bit_order: BitOrder) -> None:
        beat = beats.members["payload"].shape
        self._lanes = lanes = beat["code"].shape.length
        self._bit_order = bit_order
        super().__init__({"i": In(beats), "o": Out(pieces_signature(width, lanes))})

        # The beat that is held.
        self._codes = Signal(beat["code"].shape, reset_less=True)
        self._unsent = Signal(lanes)
        self._long = Signal(lanes)  # the run of ones is still to be sent
        self._fault = Signal(lanes)
        self._bad_table = Signal(reset_less=True)
        self._extra = Signal(beat["extra"].shape, reset_less=True)
        self._extra_bits = Signal(beat["extra_bits"].shape)
        self._extra_waits = Signal()
        self._last = Signal()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        final_pass = ~self._long.any() & ~self._extra_waits
        discarding = Signal()
        bits = [Signal.like(piece.bits, reset_less=True) for piece in self.o.p.piece]
        lengths = [Signal.like(piece.length) for piece in self.o.p.piece]
        m.d.comb += [
            self.o.p.piece.eq(Cat(map(Cat, bits, lengths))),
            self.i.ready.eq(self.o.ready & final_pass),
        ]

        with m.If(self.o.ready):
            with m.If(final_pass):
                self._take(m)
            with m.Else():
                self._tick_off(m)
            for lane in range(self._lanes):
                piece, length = self._piece(lane)
                spoilt = discarding | self._fault[: lane + 1].any()
                if lane == 0 and len(self._extra):
                    alone = ~self._unsent.any()
                    piece = Mux(alone, self._extra, piece)
                    length = Mux(alone, self._extra_bits, length)
                    spoilt |= alone & self._fault.any()
                m.d.sync += [bits[lane].eq(piece), lengths[lane].eq(Mux(spoilt, 0, length))]
            self._end(m, final_pass, discarding)
        return m

    def _take(self, m: Module) -> None:
        """Hold the next beat, with its extra bits turned so that the first is lowest."""
        beat = self.i.p
        missing = Cat(beat.bad_table | ~code.exists for code in beat.code) | beat.outside
        extra = beat.extra
        if self._bit_order == "msb":
            extra = (extra[::-1] << beat.extra_bits)[len(extra) :]
        m.d.sync += [
            self._codes.eq(beat.code),
            self._unsent.eq(beat.used),
            self._long.eq(Cat(code.ones.any() for code in beat.code) & beat.used & ~missing),
            self._fault.eq(beat.used & missing),
            self._bad_table.eq(beat.bad_table),
            self._extra.eq(extra),
            self._extra_bits.eq(beat.extra_bits),
            self._extra_waits.eq(beat.used[0] & beat.extra_bits.any()),
            self._last.eq(beat.last),
        ]

    def _piece(self, lane: int) -> tuple[Value, Value]:
        """What a lane sends in this pass, and its length."""
        code, long = self._codes[lane], self._long[lane]
        sends = self._unsent[lane] & ~self._long[:lane].any()
        bits = code.bits | long.replicate(len(code.bits))
        if len(code.ones) and lane < self._lanes - 1:
            bits = Mux(sends, bits, 0)  # a later lane may follow this empty one
        return bits, Mux(sends, Mux(long, code.ones << 3, code.length), 0)

    def _tick_off(self, m: Module) -> None:
        """Forget what this pass sends."""
        for lane in range(self._lanes):
            with m.If(~self._long[:lane].any()):
                m.d.sync += [self._unsent[lane].eq(self._long[lane]), self._long[lane].eq(0)]
        with m.If(~self._long.any()):
            m.d.sync += self._extra_waits.eq(0)

    def _end(self, m: Module, final_pass: Value, discarding: Signal) -> None:
        """Follow the final pass with a last beat, in a cycle that is idle or discarded anyway."""
        failed = self._fault.any()
        ends = final_pass & ~discarding
        ending, cause = Signal(), Signal(Error)
        with m.If(final_pass):
            m.d.sync += discarding.eq((discarding | failed) & ~self._last)
        m.d.sync += [ending.eq(ends & (failed | self._last)), cause.eq(Error.NONE)]
        with m.If(ends & failed):
            m.d.sync += cause.eq(Mux(self._bad_table, Error.BAD_TABLE, Error.NO_CODE))
        m.d.sync += [self.o.p.last.eq(ending), self.o.p.error.eq(cause)]
