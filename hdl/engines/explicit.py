"""The jobs for any prefix code: an encoder that is given its codes, and the walking decoder."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring

from ..decoder.window import Gather
from ..encoder import Encoder
from ..errors import Error
from ..link.engine import Engine, is_mark
from ..link.protocol import CODE_BYTES, TARGET_BYTES, WALK_BITS, Job, Mark, Tag
from ..streams import byte_layout
from ..walker.core import WalkingDecoder
from .decode import MAX_LENGTH, data_states
from .encode import reply_with_words


class _TableEngine(Engine):
    """A request is tables, if any, and then data. A table's entry is a number and a tag byte."""

    def __init__(self, number_bytes: int) -> None:
        super().__init__()
        self._number = Signal(8 * number_bytes, name="number", reset_less=True)
        self._tag = Signal(8, name="tag", reset_less=True)
        self._cut = Signal(name="cut")  # a mark has come inside the table, which must turn out bad
        self._broken = Signal(name="broken")  # or among the data

    def _read_request(self, m: Module, table: Any, byte: Any, unused: Signal) -> None:
        item, entry = self.i.p, Cat(self._number, self._tag)
        taken = Signal(range(len(entry) // 8))
        m.d.comb += table.p.last.eq(self._cut | (self._tag & Tag.LAST).any())
        with m.If(byte.ready):
            m.d.sync += byte.valid.eq(0)

        with m.FSM():
            with m.State("START"), m.If(self.i.valid):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += self._broken.eq(0)
                m.next = "TABLE_OR_DATA"

            with m.State("TABLE_OR_DATA"), m.If(self.i.valid):
                with m.If(is_mark(item, Mark.TABLE)):
                    m.d.comb += self.i.ready.eq(1)
                    m.next = "GATHER"
                with m.Else():
                    m.d.sync += [byte.p.keep.eq(0), byte.p.last.eq(0), unused.eq(0)]
                    m.next = "DATA"

            with m.State("GATHER"), m.If(self.i.valid):
                m.d.comb += self.i.ready.eq(~item.mark)
                m.d.sync += [entry.eq(Cat(entry[8:], item.data)), self._cut.eq(item.mark)]
                m.d.sync += taken.eq(taken + 1)
                with m.If(item.mark | (taken == len(entry) // 8 - 1)):
                    m.d.sync += [taken.eq(0), table.valid.eq(1)]
                    m.next = "LOAD"

            with m.State("LOAD"), m.If(table.ready):
                m.d.sync += table.valid.eq(0)
                m.next = "GATHER"
                with m.If(table.p.last):
                    m.next = "TABLE_OR_DATA"

            data_states(m, self.i, byte, unused, Const(0), self._broken)


class ExplicitEncodeEngine(_TableEngine):
    """Codes bytes. An entry is a byte's code, first bit lowest, and its length."""

    jobs = (Job.ENCODE_EXPLICIT,)

    def __init__(self) -> None:
        super().__init__(CODE_BYTES)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = Encoder(
            symbols=256, max_length=MAX_LENGTH, bit_order="msb", explicit=True
        )
        byte = stream.Signature(byte_layout()).create()
        unfit = self._cut | (self._tag & (Tag.EMIT | Tag.LINK)).any()
        m.d.comb += [
            core.table.p.code.eq(self._number),
            core.table.p.length.eq(Mux(unfit, MAX_LENGTH + 1, self._tag)),
            core.i.p.symbol[0].eq(byte.p.data),
            core.i.p.count.eq(byte.p.keep),
            core.i.p.last.eq(byte.p.last),
            core.i.valid.eq(byte.valid),
            byte.ready.eq(core.i.ready),
            self.symbol.eq(byte.valid & byte.ready & byte.p.keep),
            self.stall.eq(self.o.valid & ~self.o.ready),
        ]
        self._read_request(m, core.table, byte, Signal(3, name="unused"))
        reply_with_words(m, self.o, core, Const(0), self._broken)
        return m


class ExplicitDecodeEngine(_TableEngine):
    """Decodes to bytes. An entry is its symbol or its base, and then its bits and flags."""

    jobs = (Job.DECODE_EXPLICIT,)

    def __init__(self, *, entries: int) -> None:
        self._entries = entries
        super().__init__(TARGET_BYTES)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.gather = gather = Gather()
        m.submodules.core = core = WalkingDecoder(
            entries=self._entries, lookup_bits=WALK_BITS, bit_order="msb"
        )
        wiring.connect(m, gather.o, core.i)
        self._read_request(m, core.table, gather.i, gather.unused)
        self._make_entry(m, core.table.p)

        beat = core.o.p
        done = Mark.DONE | Mux(self._broken, Error.BAD_JOB, beat.error)
        m.d.comb += [
            self.o.p.data.eq(Mux(beat.last, done, beat.symbol[0])),
            self.o.p.mark.eq(beat.last),
            self.o.valid.eq(core.o.valid),
            core.o.ready.eq(self.o.ready),
            self.symbol.eq(self.o.valid & self.o.ready & beat.count),
            self.stall.eq(self.o.valid & ~self.o.ready),
        ]
        return m

    def _make_entry(self, m: Module, entry: Any) -> None:
        """What the core's port is too narrow for becomes an entry of no bits, which is bad."""
        number, bits = self._number, self._tag[:5]
        link: Value = (self._tag & Tag.LINK).any()
        too_large = Mux(link, number[len(entry.base) :], number[len(entry.symbol) :]).any()
        with m.If(~(self._cut | too_large | bits[len(entry.bits) :].any())):
            m.d.comb += [entry.bits.eq(bits), entry.link.eq(link)]
        m.d.comb += [
            entry.symbol.eq(number),
            entry.base.eq(number),
            entry.emit.eq((self._tag & Tag.EMIT).any()),
        ]
