"""The encoder's tables: how they are loaded, and how symbols are looked up in them."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ..loader import TableLoader
from ..streams import length_layout, symbols_layout

TAIL_BITS = 16


def code_layout(max_length: int) -> data.StructLayout:
    """A code as ``ones`` bytes of ones and a tail of ``length`` ``bits``, the first one lowest.

    Only codes of over ``TAIL_BITS`` bits have ``ones``. The sweep clears only ``exists``.
    """
    width = min(max_length, TAIL_BITS)
    ones = range((max_length - width + 7) // 8 + 1)
    return data.StructLayout({"bits": width, "length": range(width + 1), "ones": ones, "exists": 1})


def _at_least(value: Value, limit: int) -> Value:
    """``value >= limit`` in gates, which for a constant are smaller and faster than a carry."""
    result = Const(1)
    for place, bit in enumerate(value):
        result = bit & result if limit >> place & 1 else bit | result
    return Const(0) if limit >> len(value) else result


class Codebook(wiring.Component):
    """Loads tables into one RAM a lane, and gives each beat's codes one cycle later.

    A symbol is looked up as it is accepted, so a new table never has to wait for earlier symbols.
    While a table's entries arrive, a sweep takes the old codes out of its slot.

    Members
    -------
    table : code lengths, as ``length_layout``.
    i : symbols, as the encoder takes them. An idle cycle follows each last beat.
    o : in every cycle, the ``code`` of each lane that is ``used``. It means nothing if the symbol
        is ``outside`` the alphabet or the beat has a ``bad_table``.
    """

    def __init__(
        self, *, symbols: int, max_length: int, tables: int, max_extra: int, lanes: int, named: bool
    ) -> None:
        self._loader = TableLoader(
            symbols=symbols, max_length=max_length, tables=tables, named=named
        )
        self._symbols, self._tables, self._lanes = symbols, tables, lanes
        self._code = code_layout(max_length)
        extra = {"extra": max_extra, "extra_bits": range(max_extra + 1)}
        found = {"code": data.ArrayLayout(self._code, lanes), "used": lanes, "outside": lanes}
        beat = data.StructLayout({**found, "bad_table": 1, **extra, "last": 1})
        asked = symbols_layout(symbols, lanes, error=False, table=range(tables), **extra)
        super().__init__(
            {
                "table": In(stream.Signature(length_layout(symbols, max_length, tables, named))),
                "i": In(stream.Signature(asked)),
                "o": Out(stream.Signature(beat, always_valid=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.loader = self._loader
        wiring.connect(m, wiring.flipped(self.table), self._loader.i)
        depth = self._tables << ceil_log2(self._symbols)
        rams = [memory.Memory(shape=self._code, depth=depth, init=[]) for _ in range(self._lanes)]
        for lane, ram in enumerate(rams):
            m.submodules[f"codes{lane}"] = ram

        usable = Signal(2 ** len(self.i.p.table))
        self._store(m, rams, usable)
        self._look_up(m, rams, usable)
        return m

    def _store(self, m: Module, rams: list[memory.Memory], usable: Signal) -> None:
        """Sweep the slot, write the loader's codes, and note whether the table is ``usable``."""
        loading, counted = self._loader.busy, self._loader.o
        final = self._symbols - 1
        sweep = Signal(range(self._symbols), reset_less=True)
        swept, shapeless = Signal(), Signal()
        code, fits = self._split(m, counted.p.code[::-1], counted.p.length)

        m.d.comb += counted.ready.eq(swept)
        m.d.sync += [
            sweep.eq(Mux(loading, sweep + 1, 0)),
            swept.eq(loading & (swept | ((sweep & final) == final))),
        ]
        written = counted.valid & ~counted.p.last
        if len(code.ones):
            m.d.sync += shapeless.eq(loading & (shapeless | (written & ~fits)))
        with m.If(counted.valid & counted.p.last):
            for slot in range(self._tables):
                with m.If(counted.p.table == slot):
                    m.d.sync += usable[slot].eq(~counted.p.bad & ~shapeless)

        for ram in rams:
            write = ram.write_port()
            m.d.comb += [
                write.addr.eq(Cat(Mux(swept, counted.p.symbol, sweep), counted.p.table)),
                write.data.eq(code),
                write.data.exists.eq(swept),
                write.en.eq(Mux(swept, written, loading)),
            ]

    def _split(self, m: Module, bits: Value, length: Value) -> tuple[data.View, Value]:
        """A code as ``code_layout``, and whether it really begins with the ones that this needs.

        In a complete table of up to 512 symbols only a code's last nine bits can be zeros.
        """
        code, fits = Signal(self._code), Signal(init=1)
        m.d.comb += [code.bits.eq(bits), code.length.eq(length)]
        for run in range(8, len(bits) - TAIL_BITS + 8, 8):
            with m.If(_at_least(length, TAIL_BITS + run - 7)):
                m.d.comb += [
                    code.ones.eq(run // 8),
                    code.bits.eq(bits[run:]),
                    code.length.eq(Cat(length[:3], length[3:] - run // 8)),
                    fits.eq(bits[:run].all()),
                ]
        return code, fits

    def _look_up(self, m: Module, rams: list[memory.Memory], usable: Signal) -> None:
        """Accept a beat unless a table is offered or loading, and read its codes."""
        i, o = self.i, self.o
        listening = Signal()
        offered = i.valid & listening & ~self.table.valid
        m.d.comb += i.ready.eq(listening & ~self.table.valid & o.ready)
        m.d.sync += listening.eq(
            ~self._loader.busy & ~self.table.valid & Mux(o.ready, ~(offered & i.p.last), listening)
        )

        for lane, ram in enumerate(rams):
            read = ram.read_port()
            m.d.comb += [
                read.addr.eq(Cat(i.p.symbol[lane], i.p.table)),
                read.en.eq(o.ready),
                o.p.code[lane].eq(read.data),
            ]

        used, outside = Signal.like(o.p.used), Signal.like(o.p.outside, reset_less=True)
        extra, extra_bits = Signal.like(o.p.extra, reset_less=True), Signal.like(o.p.extra_bits)
        bad_table, last = Signal(reset_less=True), Signal()
        lanes = range(self._lanes)
        with m.If(o.ready):
            m.d.sync += [
                used.eq(Cat(offered & _at_least(i.p.count, lane + 1) for lane in lanes)),
                outside.eq(Cat(_at_least(symbol, self._symbols) for symbol in i.p.symbol)),
                bad_table.eq(~usable.bit_select(i.p.table, 1)),
                extra.eq(i.p.extra),
                extra_bits.eq(i.p.extra_bits & offered.replicate(len(extra_bits))),
                last.eq(offered & i.p.last),
            ]
        m.d.comb += [
            o.p.used.eq(used),
            o.p.outside.eq(outside),
            o.p.bad_table.eq(bad_table),
            o.p.extra.eq(extra),
            o.p.extra_bits.eq(extra_bits),
            o.p.last.eq(last),
        ]
