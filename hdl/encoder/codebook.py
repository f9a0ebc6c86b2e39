"""The encoder's tables: how they are loaded, and how symbols are looked up in them."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ..loader import TableLoader
from ..logic import kept, register
from ..streams import symbols_layout
from .banks import Banks
from .explicit import CodeLoader

TAIL_BITS = 16


def code_layout(max_length: int, explicit: bool = False) -> data.StructLayout:
    """A code as ``ones`` bytes of ones and a tail of ``length`` ``bits``, the first one lowest.

    Only codes of over ``TAIL_BITS`` bits have ``ones``, and an ``explicit`` one has its ``head``
    in their place. The sweep clears only ``exists``.
    """
    width = min(max_length, TAIL_BITS)
    ones = range((max_length - width + 7) // 8 + 1)
    fields = {"bits": width, "length": range(width + 1), "ones": ones, "exists": 1}
    return data.StructLayout(fields | ({"head": 8 * ones[-1]} if explicit else {}))


def _at_least(value: Value, limit: int) -> Value:
    """``value >= limit`` in gates, which for a constant are smaller and faster than a carry."""
    result = Const(1)
    for place, bit in enumerate(value):
        result = bit & result if limit >> place & 1 else bit | result
    return Const(0) if limit >> len(value) else result


class Codebook(wiring.Component):
    """Loads tables into one RAM a lane, and gives each beat's codes one cycle later.

    A symbol is looked up as it is accepted, so a new table never has to wait for earlier symbols.
    While a table's entries arrive, a sweep takes the old codes out of its slot. With
    ``preload`` each slot has two ``Banks``, and that happens in the one that is not being read.

    Members
    -------
    table : code lengths, as ``length_layout``, and if ``explicit`` their codes.
    i : symbols, as the encoder takes them. An idle cycle follows each last beat.
    o : in every cycle, the ``code`` of each lane that is ``used``. It means nothing if the symbol
        is ``outside`` the alphabet or the beat has a ``bad_table``.
    """

    def __init__(
        self,
        *,
        symbols: int,
        max_length: int,
        tables: int,
        max_extra: int,
        lanes: int,
        named: bool,
        preload: bool,
        explicit: bool,
    ) -> None:
        loader = CodeLoader if explicit else TableLoader
        self._loader = loader(symbols=symbols, max_length=max_length, tables=tables, named=named)
        self._explicit = explicit
        self._banks = Banks(tables) if preload else None
        self._symbols, self._lanes = symbols, lanes
        self._places = 2 * tables if preload else tables  # where a table can lie in a RAM
        self._code = code_layout(max_length, explicit)
        extra = {"extra": max_extra, "extra_bits": range(max_extra + 1)}
        found = {"code": data.ArrayLayout(self._code, lanes), "used": lanes, "outside": lanes}
        beat = data.StructLayout({**found, "bad_table": 1, **extra, "last": 1})
        asks = {"table": range(tables), **extra, **({"next_table": 1} if preload else {})}
        asked = symbols_layout(symbols, lanes, error=False, **asks)
        super().__init__(
            {
                "table": In(stream.Signature(self._loader.i.payload.shape())),
                "i": In(stream.Signature(asked)),
                "o": Out(stream.Signature(beat, always_valid=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.loader = self._loader
        wiring.connect(m, wiring.flipped(self.table), self._loader.i)
        depth = self._places << ceil_log2(self._symbols)
        rams = [memory.Memory(shape=self._code, depth=depth, init=[]) for _ in range(self._lanes)]
        for lane, ram in enumerate(rams):
            m.submodules[f"codes{lane}"] = ram

        filled, read = self._loader.o.p.table, self.i.p.table
        if self._banks is not None:
            self._connect_banks(m, self._banks)
            filled, read = Cat(self._banks.spare, filled), Cat(self._banks.bank, read)
        usable = Signal(2 ** len(read))
        self._store(m, rams, filled, usable)
        self._look_up(m, rams, read, usable)
        return m

    def _connect_banks(self, m: Module, banks: Banks) -> None:
        """Tell ``banks`` which slot is being filled, and of each beat."""
        m.submodules.banks = banks
        i = self.i
        m.d.comb += [
            banks.filled_slot.eq(self._loader.o.p.table),
            banks.slot.eq(i.p.table),
            banks.next_table.eq(i.p.next_table),
            banks.accepted.eq(i.valid & i.ready),
        ]

    def _store(self, m: Module, rams: list[memory.Memory], place: Value, usable: Signal) -> None:
        """Sweep ``place``, write the loader's codes, and note whether the table is ``usable``."""
        loading, counted = self._loader.busy, self._loader.o
        final = self._symbols - 1
        sweep = Signal(range(self._symbols), reset_less=True)
        swept, shapeless = Signal(), Signal()
        code, fits = self._split(m, counted.p.code[::-1], counted.p.length)

        if self._banks is None:
            m.d.comb += counted.ready.eq(swept)
        else:
            # The closing beat is held until the swap, and so keeps the next table out.
            m.d.comb += counted.ready.eq(kept(m, (swept & ~counted.p.last) | self._banks.released))
            m.d.comb += self._banks.filled.eq(swept & counted.valid & counted.p.last)
        m.d.sync += [
            sweep.eq(Mux(loading, sweep + 1, 0)),
            swept.eq(loading & (swept | ((sweep & final) == final))),
        ]
        written = counted.valid & ~counted.p.last
        if len(code.ones):
            m.d.sync += shapeless.eq(loading & (shapeless | (written & ~fits)))
        with m.If(counted.valid & counted.p.last):
            for number in range(self._places):
                with m.If(place == number):
                    m.d.sync += usable[number].eq(~counted.p.bad & ~shapeless)

        address = Cat(Mux(swept, counted.p.symbol, sweep), place)
        enable, exists = Mux(swept, written, loading), swept
        if self._banks is not None:
            # Twice the RAMs lie too far apart to reach in the cycle that chooses what to write.
            address, enable = register(m, "address", address), register(m, "enable", enable)
            code, exists = register(m, "stored", code), register(m, "exists", exists)
        for ram in rams:
            write = ram.write_port()
            m.d.comb += [
                write.addr.eq(address),
                write.data.eq(code),
                write.data.exists.eq(exists),
                write.en.eq(enable),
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
                    fits.eq(self._explicit or bits[:run].all()),
                ]
        if self._explicit and len(code.head):
            m.d.comb += code.head.eq(Mux(code.ones[0], bits[:8], bits))
        return code, fits

    def _admit(self, m: Module) -> Value:
        """Whether a beat is on offer that no table holds up. It is accepted if ``o`` is ready."""
        i, o = self.i, self.o
        listening = Signal()
        clear = ~self.table.valid if self._banks is None else self._banks.may_pass
        offered = i.valid & listening & clear
        stays = Mux(o.ready, ~(offered & i.p.last), listening)
        if self._banks is None:
            stays = ~self._loader.busy & clear & stays
        m.d.comb += i.ready.eq(listening & clear & o.ready)
        m.d.sync += listening.eq(stays)
        return offered

    def _look_up(self, m: Module, rams: list[memory.Memory], place: Value, usable: Signal) -> None:
        """Read the codes of each beat that is accepted."""
        i, o = self.i, self.o
        offered = self._admit(m)
        for lane, ram in enumerate(rams):
            read = ram.read_port()
            m.d.comb += [
                read.addr.eq(Cat(i.p.symbol[lane], place)),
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
                bad_table.eq(~usable.bit_select(place, 1)),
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
