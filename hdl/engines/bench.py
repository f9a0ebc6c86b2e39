"""The multi-lane cores behind the link, timed on a buffered block at the full clock rate."""

from typing import Any

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..encoder import Encoder
from ..errors import Error
from ..link.engine import Engine, is_end, is_mark
from ..link.protocol import Job, Mark
from ..ram import SinglePortRam
from ..wide_decoder import WideDecoder

LANES = 4
TABLE_BYTES = 256
MAX_LENGTH = 15
BUFFER_BYTES = 65536  # holds the table and the block

# The mark that sends a request's block through the decoder, not the encoder.
USE_DECODER = Mark.ENGINE

# The reply's data bytes, lowest first.
REPORT = data.StructLayout({"load_cycles": 16, "cycles": 24, "checksum": 32})

# For each unit of output, the checksum is multiplied by x modulo this primitive polynomial, and
# the unit is added. A unit is a symbol from the decoder, or 16 bits from the encoder.
POLYNOMIAL = 1 << 32 | 1 << 22 | 1 << 2 | 1 << 1 | 1
CHECKSUM_START = 1
UNIT_BITS = 16


class BenchEngine(Engine):
    """Buffers 256 code lengths and a block, and runs both through one core with no stalls.

    The block is symbols for the 4-lane ``Encoder``, or after the mark ``USE_DECODER`` coded bits
    for the ``WideDecoder``. The reply is a ``REPORT``. A request with no block, with too large a
    one, with a length over 15 or with any other mark gets BAD_JOB alone. ``symbol`` stays low,
    because it could not count several a cycle.
    """

    jobs = (Job.BENCH,)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.buffer = buffer = _Buffer()
        m.submodules.encoder = encoder = Encoder(symbols=TABLE_BYTES, lanes=LANES)
        m.submodules.decoder = decoder = WideDecoder(symbols=TABLE_BYTES)
        m.submodules.meter = meter = _Meter()
        decoding, unused_bits = Signal(), Signal(3)
        self._feed(m, buffer, encoder, decoder, decoding, unused_bits)
        self._observe(m, meter, encoder, decoder, decoding)
        m.d.comb += [
            meter.loading.eq(buffer.o.valid),
            meter.fed.eq(buffer.o.valid & buffer.o.ready & ~buffer.o.p.in_table),
        ]
        self._serve(m, buffer, meter, decoding, unused_bits)
        return m

    def _serve(
        self, m: Module, buffer: "_Buffer", meter: "_Meter", decoding: Signal, unused_bits: Signal
    ) -> None:
        item, report = self.i.p, meter.report.as_value()
        refused = Signal()
        sent = Signal(range(len(report) // 8))
        m.d.comb += buffer.byte.eq(item.data)
        with m.FSM():
            with m.State("start"):
                m.d.comb += [self.i.ready.eq(1), buffer.clear.eq(1), meter.clear.eq(1)]
                m.d.sync += [refused.eq(0), decoding.eq(0), sent.eq(0)]
                with m.If(self.i.valid):
                    m.next = "fill"
            with m.State("fill"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    with m.If(~item.mark):
                        m.d.comb += buffer.append.eq(1)
                    with m.Elif(is_end(item)):
                        m.d.sync += unused_bits.eq(item.data)
                        m.next = "check"
                    with m.Elif(is_mark(item, USE_DECODER)):
                        m.d.sync += decoding.eq(1)
                    with m.Else():
                        m.d.sync += refused.eq(1)
            with m.State("check"):
                with m.If(refused | ~buffer.usable):
                    m.d.sync += refused.eq(1)
                    m.next = "done"
                with m.Else():
                    m.d.comb += buffer.play.eq(1)
                    m.next = "run"
            with m.State("run"), m.If(meter.stopped & ~buffer.o.valid):
                m.next = "report"
            with m.State("report"):
                m.d.comb += [self.o.valid.eq(1), self.o.p.data.eq(report.word_select(sent, 8))]
                with m.If(self.o.ready):
                    m.d.sync += sent.eq(sent + 1)
                    with m.If(sent == len(report) // 8 - 1):
                        m.next = "done"
            with m.State("done"):
                error = Mux(refused, Error.BAD_JOB, meter.error)
                m.d.comb += [self.o.valid.eq(1), self.o.p.mark.eq(1)]
                m.d.comb += self.o.p.data.eq(Mark.DONE | error)
                with m.If(self.o.ready):
                    m.next = "start"

    def _feed(
        self,
        m: Module,
        buffer: "_Buffer",
        encoder: Encoder,
        decoder: WideDecoder,
        decoding: Value,
        unused_bits: Value,
    ) -> None:
        """The table goes a byte a beat; the block too for the decoder, and four for the encoder."""
        beat = buffer.o.p
        for core, chosen in ((encoder, ~decoding), (decoder, decoding)):
            m.d.comb += [
                core.table.valid.eq(buffer.o.valid & chosen & beat.in_table),
                core.table.p.length.eq(beat.byte),
                core.table.p.last.eq(beat.ends_table),
                core.i.valid.eq(buffer.o.valid & chosen & ~beat.in_table),
                core.i.p.last.eq(beat.last),
            ]
            with m.If(chosen):
                m.d.comb += buffer.o.ready.eq(Mux(beat.in_table, core.table.ready, core.i.ready))
        m.d.comb += [
            buffer.by_words.eq(~decoding),
            encoder.i.p.symbol.eq(beat.word),
            encoder.i.p.count.eq(beat.count),
            decoder.i.p.data.eq(beat.byte),
            decoder.i.p.count.eq(Mux(beat.last, 8 - unused_bits, 8)),
        ]

    def _observe(
        self, m: Module, meter: "_Meter", encoder: Encoder, decoder: WideDecoder, decoding: Value
    ) -> None:
        words, symbols = encoder.o.p, decoder.o.p
        units = [words.data.word_select(lane, UNIT_BITS) for lane in range(LANES)]
        m.d.comb += [encoder.o.ready.eq(1), decoder.o.ready.eq(1)]
        m.d.comb += meter.i.valid.eq(encoder.o.valid | decoder.o.valid)
        for beat, chosen, count, terms in (
            (words, ~decoding, Const(LANES), units),
            (symbols, decoding, symbols.count, list(symbols.symbol)),
        ):
            total: Value = Const(0)
            for lane, term in enumerate(terms):
                total = Mux(count > lane, total << 1 ^ term, total)
            with m.If(chosen):
                m.d.comb += [meter.i.p.sum.eq(total), meter.i.p.count.eq(count)]
                m.d.comb += [meter.i.p.last.eq(beat.last), meter.i.p.error.eq(beat.error)]


class _Buffer(wiring.Component):
    """Two RAMs side by side, filled a byte at a time and played back at up to four a cycle.

    Members
    -------
    clear, append, byte : empty the buffer, or add a byte to it.
    usable : it holds a table of possible lengths and a block, and has not overflowed.
    play : start ``o`` on the contents, from the next cycle on.
    by_words : step through the block by ``word`` and ``count``, not by ``byte``.
    """

    BEAT = data.StructLayout(
        {"byte": 8, "word": 32, "count": 3, "in_table": 1, "ends_table": 1, "last": 1}
    )

    def __init__(self) -> None:
        super().__init__(
            {
                "clear": In(1),
                "append": In(1),
                "byte": In(8),
                "usable": Out(1),
                "play": In(1),
                "by_words": In(1),
                "o": Out(stream.Signature(self.BEAT)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        beat = self.o.p
        position, final = Signal(range(BUFFER_BYTES)), Signal(range(BUFFER_BYTES))
        in_table, has_block, spoilt = Signal(), Signal(), Signal()
        by_words = self.by_words & ~in_table & self.o.valid
        moves = self.append | (self.o.valid & self.o.ready)
        rewinds = self.clear | self.play

        # A read is a cycle ahead, so that the RAMs always show the word at `position`.
        upcoming = Signal.like(position)
        m.d.comb += upcoming.eq(Mux(moves, position + Mux(by_words, 4, 1), position))
        with m.If(rewinds):
            m.d.comb += upcoming.eq(0)
        m.d.sync += position.eq(upcoming)
        m.d.sync += in_table.eq(rewinds | (in_table & ~(moves & beat.ends_table)))
        for half in range(2):
            m.submodules[f"ram{half}"] = ram = SinglePortRam(BUFFER_BYTES // 4)
            m.d.comb += [
                ram.address.eq(Mux(self.append, position, upcoming)[2:]),
                ram.write.eq((self.append << position[:2]).word_select(half, 2)),
                ram.write_data.eq(self.byte.replicate(2)),
                beat.word.word_select(half, 16).eq(ram.read_data),
            ]

        with m.If(self.append):
            m.d.sync += [final.eq(position), has_block.eq(~in_table)]
            with m.If(Mux(in_table, self.byte > MAX_LENGTH, has_block & final.all())):
                m.d.sync += spoilt.eq(1)
        with m.If(self.clear):
            m.d.sync += [has_block.eq(0), spoilt.eq(0)]

        m.d.comb += [
            self.usable.eq(has_block & ~spoilt),
            beat.byte.eq(beat.word.word_select(position[:2], 8)),
            beat.count.eq(Mux(beat.last, final[:2] + 1, 4)),
            beat.in_table.eq(in_table),
            beat.ends_table.eq(position[:8] == TABLE_BYTES - 1),
            beat.last.eq((position[2:] == final[2:]) & (by_words | (position[:2] == final[:2]))),
        ]
        m.d.sync += self.o.valid.eq(self.play | (self.o.valid & ~(self.o.ready & beat.last)))
        return m


class _Meter(wiring.Component):
    """Counts a run's cycles, and takes the checksum of its output.

    Members
    -------
    clear : forget the run before.
    loading : the table is being offered. ``load_cycles`` run until the block's first beat.
    fed : the core takes a beat of the block. ``cycles`` run from the first until ``i`` ends.
    i : for each output beat, how many units it has and what they add to the checksum.
    stopped : ``report`` and ``error`` are final.
    """

    BEAT = data.StructLayout(
        {"sum": UNIT_BITS + LANES - 1, "count": range(LANES + 1), "last": 1, "error": Error}
    )

    def __init__(self) -> None:
        super().__init__(
            {
                "clear": In(1),
                "loading": In(1),
                "fed": In(1),
                "i": In(stream.Signature(self.BEAT, always_ready=True)),
                "stopped": Out(1),
                "report": Out(REPORT),
                "error": Out(Error),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        load_cycles, cycles = Signal(11), Signal(18)
        checksum = Signal(32, init=CHECKSUM_START)
        m.d.comb += [
            self.report.load_cycles.eq(load_cycles),
            self.report.cycles.eq(cycles),
            self.report.checksum.eq(checksum),
        ]

        # `started` lags by a cycle, as `beat` does.
        started, valid, beat = Signal(), Signal(), Signal(self.BEAT, reset_less=True)
        m.d.sync += [started.eq(started | self.fed), valid.eq(self.i.valid), beat.eq(self.i.p)]
        with m.If(self.loading & ~self.fed & ~started):
            m.d.sync += load_cycles.eq(load_cycles + 1)
        with m.If(started & ~self.stopped):
            m.d.sync += cycles.eq(cycles + 1)

        with m.If(valid):
            shifted = checksum << beat.count
            # Reducing one overflowed bit cannot set another, so all are reduced at once.
            for place, bit in enumerate(shifted[32 : 32 + LANES]):
                shifted ^= Mux(bit, POLYNOMIAL << place, 0)
            m.d.sync += checksum.eq(shifted ^ beat.sum)
            m.d.sync += [self.stopped.eq(beat.last), self.error.eq(beat.error)]
        with m.If(self.clear):
            m.d.sync += [signal.eq(0) for signal in (load_cycles, cycles, started, self.stopped)]
            m.d.sync += checksum.eq(CHECKSUM_START)
        return m
