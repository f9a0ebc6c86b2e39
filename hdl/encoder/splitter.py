"""Codes and raw bits in, pieces that the packer can take out."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..errors import Error
from ..logic import kept
from ..streams import BitOrder
from .codebook import TAIL_BITS
from .packer import pieces_signature


class Splitter(wiring.Component):
    """Turns the codebook's beats into pieces, and ends a stream at its last beat or first fault.

    A beat is held for as many passes as it needs. Each pass sends the codes up to the next long
    code and that code's run of ones; extra bits get a pass of their own. With ``join_extra`` they
    get a piece of their own instead, beside the code's, and wait only if the two exceed a word.
    """

    def __init__(
        self, beats: stream.Signature, width: int, bit_order: BitOrder, join_extra: bool
    ) -> None:
        beat = beats.members["payload"].shape
        self._lanes = lanes = beat["code"].shape.length
        self._bit_order = bit_order
        self._join_extra = join_extra
        self._pieces = lanes + 1 if join_extra else lanes
        super().__init__({"i": In(beats), "o": Out(pieces_signature(width, self._pieces))})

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

        spoilt_lanes = self._spoilt(m, discarding)
        with m.If(self.o.ready):
            with m.If(final_pass):
                self._take(m)
            with m.Else():
                self._tick_off(m)
            for lane in range(self._lanes):
                piece, length = self._piece(lane)
                spoilt = spoilt_lanes[lane]
                if lane == 0 and len(self._extra) and not self._join_extra:
                    alone = ~self._unsent.any()
                    piece = Mux(alone, self._extra, piece)
                    length = Mux(alone, self._extra_bits, length)
                    spoilt |= alone & self._fault.any()
                m.d.sync += [bits[lane].eq(piece), lengths[lane].eq(Mux(spoilt, 0, length))]
            if self._join_extra:
                sends = final_pass & ~discarding & ~self._fault.any()
                m.d.sync += bits[-1].eq(self._extra)
                m.d.sync += lengths[-1].eq(Mux(sends, self._extra_bits, 0))
            self._end(m, final_pass, discarding)
        return m

    def _spoilt(self, m: Module, discarding: Value) -> list[Value]:
        """For each lane, whether the stream has failed there or earlier."""
        if self._lanes <= 4:
            return [discarding | self._fault[: lane + 1].any() for lane in range(self._lanes)]
        # In fours, or synthesis saves LUTs by passing the answer from lane to lane.
        causes = Cat(discarding, self._fault)
        fours = kept(m, Cat(causes[:4].any(), causes[4:8].any()))
        ends = range(2, len(causes) + 1)
        return [fours[: end // 4].any() | causes[end // 4 * 4 : end].any() for end in ends]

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
            self._extra_waits.eq(beat.used[0] & self._needs_a_pass(beat)),
            self._last.eq(beat.last),
        ]

    def _needs_a_pass(self, beat: data.View) -> Value:
        """Whether a beat's extra bits cannot go with its codes."""
        if self._join_extra:
            return beat.code[0].length + beat.extra_bits > TAIL_BITS
        return beat.extra_bits.any()

    def _piece(self, lane: int) -> tuple[Value, Value]:
        """What a lane sends in this pass, and its length."""
        code, long = self._codes[lane], self._long[lane]
        sends = self._unsent[lane] & ~self._long[:lane].any()
        if "head" in code.shape().members:
            bits = Mux(long, code.head, code.bits)
        else:
            bits = code.bits | long.replicate(len(code.bits))
        if self._join_extra or (len(code.ones) and lane < self._lanes - 1):
            bits = Mux(sends, bits, 0)  # a later piece may follow this empty one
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
