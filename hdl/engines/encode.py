"""The encoder behind the link."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal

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

    An item takes three cycles: one to decode it, one to hand it to the core, one to release it.
    """

    jobs = (Job.ENCODE_LSB, Job.ENCODE_MSB)

    def __init__(self, *, max_length: int = 30) -> None:
        check_range("max_length", max_length, 1, 30)
        self.max_length = max_length
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = Encoder(symbols=288, max_length=self.max_length, max_extra=8)
        mirror, bad_job = Signal(), Signal()
        self._request(m, core, mirror, bad_job)
        self._reply(m, core, mirror, bad_job)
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
        with m.Elif(self.i.valid & ~self.i.ready):
            with m.If(~started):
                m.d.sync += [started.eq(1), verbatim.eq(0), bad_job.eq(0), self.i.ready.eq(1)]
                m.d.sync += mirror.eq(item.data[0] == Job.ENCODE_MSB & 1)
            with m.Elif(in_table):
                m.d.sync += core.table.valid.eq(1)
            with m.Elif(is_end(item)):
                m.d.sync += [core.i.valid.eq(1), started.eq(0)]
            with m.Elif(bad_job):
                m.d.sync += self.i.ready.eq(1)
            with m.Elif(~item.mark | raw | symbol):
                m.d.sync += core.i.valid.eq(1)
            with m.Else():
                m.d.sync += self.i.ready.eq(1)
                with m.If(is_mark(item, Mark.TABLE)):
                    m.d.sync += in_table.eq(1)
                with m.Elif(is_mark(item, Mark.VERBATIM) | is_mark(item, Mark.SYMBOLS)):
                    m.d.sync += verbatim.eq(item.data[0] == Mark.VERBATIM & 1)
                with m.Else():
                    m.d.sync += bad_job.eq(1)

    def _reply(self, m: Module, core: Encoder, mirror: Signal, bad_job: Signal) -> None:
        """Each word's bytes, and after the last word's, DONE. A word is examined for a cycle."""
        word, o = core.o.p, self.o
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
