"""The encoder behind the link."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ..deflate.words import MAX_EXTRA, match_word, symbol_of
from ..encoder import Encoder
from ..errors import Error
from ..link.engine import Engine, is_end, is_mark
from ..link.protocol import LAST_LENGTH, Job, Mark
from ..streams import check_range


class EncodeEngine(Engine):
    """Codes symbols 0 to 256 and raw bits, with a table of up to 288 lengths to ``max_length``.

    Data bytes are symbols, or 8 raw bits each between VERBATIM and SYMBOLS, or code lengths after
    TABLE. The reply is the coded bytes, padded with zeros. ENCODE_MSB only mirrors each of them.
    Any other mark, or a mark inside a table, ends the coding there with BAD_JOB.

    With ``matches`` there is a second table, for distances, and a match after TOKENS becomes
    DEFLATE's two symbols for it, each with its extra bits.

    An item takes three cycles: one to decode it, one to hand it to the core, one to release it.
    """

    jobs = (Job.ENCODE_LSB, Job.ENCODE_MSB)

    def __init__(self, *, max_length: int = 30, matches: bool = False) -> None:
        check_range("max_length", max_length, 1, 30)
        self.max_length = max_length
        self.matches = matches
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = Encoder(
            symbols=288,
            max_length=self.max_length,
            tables=1 + self.matches,
            max_extra=MAX_EXTRA if self.matches else 8,
        )
        mirror, bad_job = Signal(), Signal()
        self._request(m, core, mirror, bad_job)
        reply_with_words(m, self.o, core, mirror, bad_job)
        m.d.comb += [
            self.symbol.eq(core.i.valid & core.i.ready & core.i.p.count),
            self.stall.eq(self.o.valid & ~self.o.ready),
        ]
        return m

    def _request(self, m: Module, core: Encoder, mirror: Signal, bad_job: Signal) -> None:
        item = self.i.p
        started, in_table, verbatim = Signal(), Signal(), Signal()
        raw = item.mark & (item.data[6:] == Mark.RAW_BITS >> 6)
        symbol = Mux(item.mark, item.data == Mark.SYMBOL_256, ~verbatim)

        # The core cannot be told of a length that its port is too narrow for, nor of a table that
        # breaks off. It gets three 1-bit codes in place of that entry, and so a bad table.
        unfit = Signal()
        filler = Signal(2)
        final = ~unfit | filler[1]
        length = item.data[: LAST_LENGTH.bit_length() - 1]
        m.d.sync += unfit.eq(item.mark | length[len(core.table.p.length) :].any())
        m.d.comb += [
            core.table.p.length.eq(Mux(unfit, 1, length)),
            core.table.p.last.eq((item.mark | item.data[-1]) & final),
            core.i.p.symbol[0].eq(item.data ^ Mux(item.mark, Mark.SYMBOL_256 ^ 256, 0)),
            core.i.p.extra.eq(item.data),
        ]
        count, extra_bits, last = Signal(), Signal(4), Signal()
        m.d.comb += Cat(core.i.p.count, core.i.p.extra_bits, core.i.p.last).eq(
            Cat(count, extra_bits, last)
        )
        m.d.sync += [
            count.eq(symbol),
            extra_bits.eq(Mux(raw, item.data[4:6] + 1, (~item.mark & verbatim) << 3)),
            last.eq(is_end(item)),
            self.i.ready.eq(0),
        ]

        match = _Match(m, item, core, extra_bits, count) if self.matches else None

        with m.If(core.table.valid):
            with m.If(core.table.ready):
                m.d.sync += [
                    filler.eq(Cat(~final, filler[0] & ~final)),
                    core.table.valid.eq(~final),
                    in_table.eq(~core.table.p.last),
                    self.i.ready.eq(final & ~item.mark),
                    bad_job.eq(item.mark),
                ]
        with m.Elif(core.i.valid):
            m.d.sync += [core.i.valid.eq(~core.i.ready), self.i.ready.eq(core.i.ready)]
            if match:
                match.hand_over(self.i.ready)
        with m.Elif(self.i.valid & ~self.i.ready):
            with m.If(~started):
                m.d.sync += [started.eq(1), verbatim.eq(0), bad_job.eq(0), self.i.ready.eq(1)]
                m.d.sync += mirror.eq(item.data[0] == Job.ENCODE_MSB & 1)
                if match:
                    m.d.sync += [match.allowed.eq(0), match.taken.eq(0)]
            with m.Elif(in_table):
                m.d.sync += core.table.valid.eq(1)
            with m.Elif(is_end(item)):
                m.d.sync += [core.i.valid.eq(1), started.eq(0)]
                if match:
                    m.d.sync += bad_job.eq(bad_job | match.taken.any())
            with m.Elif(bad_job):
                m.d.sync += self.i.ready.eq(1)
            if match:
                match.take(self.i.ready, in_table, bad_job)
            with m.Elif(~item.mark | raw | symbol):
                m.d.sync += core.i.valid.eq(1)
            with m.Else():
                m.d.sync += self.i.ready.eq(1)
                with m.If(is_mark(item, Mark.TABLE)):
                    m.d.sync += [in_table.eq(1), core.table.p.table.eq(0)]
                with m.Elif(is_mark(item, Mark.VERBATIM) | is_mark(item, Mark.SYMBOLS)):
                    m.d.sync += verbatim.eq(item.data[0] == Mark.VERBATIM & 1)
                    if match:
                        m.d.sync += match.allowed.eq(0)
                with m.Else():
                    m.d.sync += bad_job.eq(1)


def reply_with_words(m: Module, o: Any, core: Encoder, mirror: Value, bad_job: Value) -> None:
    """Each word's bytes, and after the last word's, DONE. A word is examined for a cycle."""
    word = core.o.p
    upper, both_sent = Signal(), Signal()
    byte = word.data.word_select(upper, 8)
    error = Mux(bad_job & (word.error == Error.NONE), Error.BAD_JOB, word.error)
    leaves = o.p.mark | (upper & ~word.last)
    done = Signal()
    m.d.comb += [
        o.p.mark.eq(done),
        o.p.data.eq(Mux(done, Mark.DONE | error, Mux(mirror, byte[::-1], byte))),
        core.o.ready.eq(o.valid & o.ready & leaves),
    ]
    over_a_byte = word.count[3] & word.count[:3].any()
    m.d.sync += [
        done.eq(word.last & (both_sent | ~Mux(upper, over_a_byte, word.count[:4].any()))),
        o.valid.eq(core.o.valid & ~(o.valid & o.ready)),
    ]
    with m.If(o.valid & o.ready):
        m.d.sync += [upper.eq(~leaves), both_sent.eq(upper & ~leaves)]


class _Match:
    """The part of a request's logic that only matches need.

    The two items of the distance are taken and kept. The third, the length, stays on offer while
    the core takes first its symbol and then the distance's.
    """

    def __init__(
        self, m: Module, item: Any, core: Encoder, extra_bits: Signal, count: Signal
    ) -> None:
        self._m, self._item, self._core = m, item, core
        self.allowed = Signal(name="matches_allowed")
        self.taken = Signal(2, name="match_items")  # 3 once the length's symbol has gone
        self._back = Signal(15, name="back", reset_less=True)

        second = self.taken[0]
        word = match_word(item.data, self._back, second)
        symbol = symbol_of(word)
        with m.If(self.taken[1]):
            m.d.comb += [
                core.i.p.symbol[0].eq(Cat(symbol.code, Const(0, 3), ~second)),
                core.i.p.table.eq(second),
                core.i.p.extra.eq(word),
            ]
            with m.If(~item.mark):
                m.d.sync += [count.eq(1), extra_bits.eq(symbol.extra_bits)]

    def take(self, ready: Signal, in_table: Signal, bad_job: Signal) -> None:
        """More branches for the choice of what to do with an item."""
        m, item, taken = self._m, self._item, self.taken
        with m.Elif(taken.any() & item.mark):
            m.d.sync += bad_job.eq(1)
        with m.Elif(taken[1]):
            m.d.sync += self._core.i.valid.eq(1)
        with m.Elif(taken[0]):
            m.d.sync += [self._back[:8].eq(item.data), taken.eq(2), ready.eq(1)]
        with m.Elif(self.allowed & item.mark & item.data[7]):
            m.d.sync += [self._back[8:].eq(item.data), taken.eq(1), ready.eq(1)]
        with m.Elif(is_mark(item, Mark.TOKENS)):
            m.d.sync += [self.allowed.eq(1), ready.eq(1)]
        with m.Elif(is_mark(item, Mark.DISTANCES)):
            m.d.sync += [in_table.eq(1), self._core.table.p.table.eq(1), ready.eq(1)]

    def hand_over(self, ready: Signal) -> None:
        """While the core is offered a beat."""
        m = self._m
        with m.If(self._core.i.ready & self.taken[1] & ~self._item.mark):
            m.d.sync += [self.taken.eq(Mux(self.taken[0], 0, 3)), ready.eq(self.taken[0])]
