"""The general decoder: a symbol a cycle, from several tables, with raw bits between codes."""

import enum
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..errors import Error
from ..streams import (
    BitOrder,
    Skid,
    bits_layout,
    check_choice,
    check_range,
    length_layout,
    symbols_layout,
)
from .table import DecodeTable
from .window import WORD, BitWindow


class Action(enum.IntEnum):
    """What a steered decoder does once a step has taken its raw bits."""

    PAUSE = 0  # wait for another step
    ONE = 1  # decode one symbol
    RUN = 2  # decode up to the first symbol that is not below `run_below`
    FINISH = 3  # end the stream, and discard the rest of its input


class Decoder(wiring.Component):
    """Decodes a canonical Huffman code at one symbol a cycle.

    A code of more than ``lookup_bits`` bits takes one more cycle for each further bit.

    With several tables or with ``max_extra`` the decoder is *steered*: it pauses at the start of a
    stream and after each symbol, until a ``step`` says how many raw bits follow and what to do
    next. Each step yields one beat, with the symbol that paused the decoder, if any, and the raw
    bits. A symbol and its step take two cycles, and a long code one more than unsteered.

    Parameters
    ----------
    symbols, max_length : the size of the alphabet and the longest code.
    tables : how many tables are held at once.
    bit_order : which end of each byte, and of raw bits, comes first.
    max_extra : the most raw bits that a step can take.
    named : table entries name their symbols.
    lookup_bits : the longest code that takes one cycle. Each bit doubles the lookup RAM.
    run_below : the symbols that ``Action.RUN`` does not pause for.

    Members
    -------
    table : code lengths. Unsteered, a table waits for the stream in progress and a stream for the
        table. Steered, any slot that is not being decoded may be loaded at any time, and a step
        that comes after a table's last entry waits for that table.
    i : coded bits.
    o : symbols. The stream ends with no error if the input ends where a code, or raw bits that
        follow no symbol, would begin.
    step : steered only. It may be withdrawn, and is best withdrawn when ``o`` ends.
    paused, recent : steered only. The decoder waits for a step, and the symbol that it stopped at.
    position : steered only. The bits consumed in this stream, modulo 2 ** 27.
    loading, table_complete, table_bad : steered only. The last entry of a table is in and its
        codes are being derived; afterwards, whether it is complete, and which tables are bad.
    """

    def __init__(
        self,
        *,
        symbols: int = 288,
        max_length: int = 15,
        tables: int = 1,
        bit_order: BitOrder = "lsb",
        max_extra: int = 0,
        named: bool = False,
        lookup_bits: int = 10,
        run_below: int = 256,
    ) -> None:
        check_range("max_length", max_length, 2, 32)
        check_range("max_extra", max_extra, 0, WORD)
        check_range("lookup_bits", lookup_bits, 1, 12)
        check_range("run_below", run_below, 0, 4096)
        check_choice("bit_order", bit_order, ("lsb", "msb"))
        self.symbols = symbols
        self.max_length = max_length
        self.bit_order = bit_order
        self.max_extra = max_extra
        self.lookup_bits = min(lookup_bits, max_length - 1)
        self.run_below = run_below
        self.lanes = 1
        self.steered = tables != 1 or max_extra > 0
        self._tables = DecodeTable(
            symbols=symbols,
            max_length=max_length,
            tables=tables,
            named=named,
            lookup_bits=self.lookup_bits,
        )
        self._window = BitWindow(width=max(self.lookup_bits, max_extra), bit_order=bit_order)

        members = {
            "table": In(stream.Signature(length_layout(symbols, max_length, tables, named))),
            "i": In(stream.Signature(bits_layout(WORD))),
            "o": Out(stream.Signature(symbols_layout(symbols, 1, error=True, extra=max_extra))),
        }
        if self.steered:
            step = {"extra_bits": range(max_extra + 1), "table": range(tables), "action": Action}
            members |= {
                "step": In(stream.Signature(data.StructLayout(step))),
                "paused": Out(1),
                "recent": Out(range(symbols)),
                "position": Out(len(self._window.position)),
                "loading": Out(1),
                "table_complete": Out(1),
                "table_bad": Out(tables),
            }
        super().__init__(members)

        # What the decoder does in this cycle: at most one is high.
        self._looking_up = Signal(name="looking_up")
        self._in_long_code = Signal(name="in_long_code")
        self._settling = Signal(name="settling")
        self._paused = Signal(name="paused")
        self._closing = Signal(name="closing")

        # The beat that waits behind the loop to be checked against the end of the input.
        self._beat = Signal(self.o.payload.shape(), name="beat", reset_less=True)
        self._beat_valid = Signal(name="beat_valid")
        self._began_at_end = Signal(name="began_at_end")
        self._table = Signal(range(tables), name="current_table")
        self._running = Signal(name="running")
        self._advance = Signal(name="advance")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.tables = self._tables
        m.submodules.window = self._window
        m.submodules.output = output = Skid(self.o.payload.shape())
        wiring.connect(m, output.o, wiring.flipped(self.o))
        with m.If(output.i.ready):
            m.d.sync += self._beat_valid.eq(0)

        self._admit(m)
        self._look_up(m, output.i.ready)
        self._follow_long_code(m)
        if self.steered:
            self._steer(m)
        self._deliver(m, output.i)
        return m

    def _admit(self, m: Module) -> None:
        """Let one stream in at a time, and keep tables from changing under it."""
        tables, window = self._tables, self._window
        started, sealed = Signal(), Signal()
        if self.steered:
            take_table = Const(1)
            take_input = ~sealed
            # Until the end has been seen, `position` must stand and no step may reach a new stream.
            close = self._closing & ~self.o.valid
        else:
            take_table = ~started
            take_input = ~sealed & (started | ~(tables.busy | self.table.valid))
            close = self._closing
        m.d.comb += [
            tables.i.payload.eq(self.table.payload),
            tables.i.valid.eq(self.table.valid & take_table),
            self.table.ready.eq(tables.i.ready & take_table),
            window.i.payload.eq(self.i.payload),
            window.i.valid.eq(self.i.valid & take_input),
            self.i.ready.eq(window.i.ready & take_input),
            window.close.eq(close),
        ]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [started.eq(1), sealed.eq(self.i.p.last)]
        with m.If(window.closed):
            m.d.sync += [started.eq(0), sealed.eq(0), self._closing.eq(0)]

    def _look_up(self, m: Module, room: Value) -> None:
        """The loop: the RAM gives a length, the window slides by it and addresses the RAM."""
        window, lookup = self._window, self._tables.lookup
        amount = (
            Mux(self._looking_up, lookup.data.length, 0)
            | self._in_long_code
            | Mux(window.open, 0, window.width)
        )
        go, table = ~self._closing, self._table
        if self.steered:
            amount |= Mux(self._paused, self.step.p.extra_bits, 0)
            table = Mux(self._paused, self.step.p.table, table)
            may_step = ~self._tables.walking & ~self._closing
            go &= ~self._paused | (self.step.valid & may_step)
            m.d.comb += self.step.ready.eq(self._paused & may_step & window.fed & room)
        m.d.comb += [
            self._advance.eq(go & window.fed & room),
            window.slide.eq(self._advance),
            window.amount.eq(amount),
            lookup.addr.eq(Cat(window.next_bits[: self.lookup_bits][::-1], table)),
            lookup.en.eq(self._advance),
        ]
        with m.If(self._advance & window.opening):
            m.d.sync += (self._paused if self.steered else self._looking_up).eq(1)
            m.d.sync += [self._beat.count.eq(0), self._beat.last.eq(0)]
            m.d.sync += self._beat.error.eq(Error.NONE)
        with m.If(self._advance & self._looking_up):
            m.d.sync += self._began_at_end.eq(window.left == 0)
            self._found(m, lookup.data.value)
            with m.If(lookup.data.long):
                m.d.sync += [self._looking_up.eq(0), self._in_long_code.eq(1)]
                m.d.sync += [self._paused.eq(0), self._beat_valid.eq(0)]
            with m.If(~(~self._tables.bad).bit_select(self._table, 1)):  # or past the last slot
                self._fail(m, Error.BAD_TABLE)

    def _follow_long_code(self, m: Module) -> None:
        """Walk down the code tree a bit a cycle.

        At each depth the codes are the leftmost nodes, so a node's number among the nodes of its
        depth either picks a symbol or, less the number of codes, leads on to the next depth.
        """
        tables = self._tables
        parent = Signal.like(tables.lookup.data.value)
        rank_of_first = Signal.like(parent)
        next_depth = Signal(range(self.max_length + 1))
        deepest, dead_end = Signal(), Signal()
        node = Cat(self._window.bits[0], parent)
        past_codes = node - tables.counts.data
        is_code = past_codes[-1] & ~dead_end
        depth = Mux(self._in_long_code, next_depth, self.lookup_bits + 1)
        m.d.comb += [
            tables.counts.addr.eq(Cat(depth[: len(next_depth)], self._table)),
            tables.counts.en.eq(self._advance),
            tables.long_symbols.addr.eq(Cat((rank_of_first + node)[: len(parent)], self._table)),
            tables.long_symbols.en.eq(self._advance),
        ]
        with m.If(self._advance):
            m.d.sync += [
                parent.eq(Mux(self._in_long_code, past_codes, tables.lookup.data.value)),
                rank_of_first.eq(Mux(self._in_long_code, rank_of_first + tables.counts.data, 0)),
                next_depth.eq(depth + 1),
                deepest.eq(depth == self.max_length),
                dead_end.eq(self._in_long_code & (past_codes[-2] | deepest)),
                self._settling.eq(self._in_long_code & is_code),
            ]
        with m.If(self._advance & self._in_long_code):
            with m.If(is_code):
                m.d.sync += self._in_long_code.eq(0)
                if not self.steered:  # The symbol joins its beat on the way out.
                    m.d.sync += [self._looking_up.eq(1), self._beat_valid.eq(1)]
            with m.If(dead_end):
                self._fail(m, Error.NO_SYMBOL)
        if self.steered:
            with m.If(self._advance & self._settling):
                self._found(m, tables.long_symbols.data)

    def _found(self, m: Module, symbol: Value) -> None:
        """Hand a symbol on, or pause at it."""
        goes_on = self._running & (symbol < self.run_below) if self.steered else Const(1)
        m.d.sync += [
            self._beat.symbol[0].eq(symbol),
            self._beat.count.eq(1),
            self._beat.extra.eq(0),
            self._beat_valid.eq(goes_on),
            self._looking_up.eq(goes_on),
            self._paused.eq(~goes_on),
        ]

    def _fail(self, m: Module, error: Error) -> None:
        m.d.sync += [self._beat.error.eq(error), self._beat_valid.eq(1)]

    def _steer(self, m: Module) -> None:
        step, window, beat = self.step.p, self._window, self._beat
        m.d.comb += [
            self.paused.eq(self._paused & (window.left >= 0) & ~self._closing),
            self.recent.eq(beat.symbol[0]),
            self.position.eq(window.position),
            self.loading.eq(self._tables.walking),
            self.table_complete.eq(self._tables.complete),
            self.table_bad.eq(self._tables.bad),
        ]
        bits = window.bits[: self.max_extra]
        if self.bit_order == "lsb":
            extra = bits & Cat(step.extra_bits > n for n in range(self.max_extra))
        else:
            extra = (bits[::-1] << step.extra_bits) >> self.max_extra

        holds_symbol = Signal()
        with m.If(self._advance):
            m.d.sync += holds_symbol.eq(self._looking_up | self._settling)
        with m.If(self._advance & self._paused):
            decodes = (step.action == Action.ONE) | (step.action == Action.RUN)
            m.d.sync += [
                beat.count.eq(holds_symbol),
                beat.extra.eq(extra),
                beat.last.eq(step.action == Action.FINISH),
                self._beat_valid.eq(1),
                self._began_at_end.eq(~holds_symbol & (window.left == 0)),
                self._table.eq(step.table),
                self._running.eq(step.action == Action.RUN),
                self._looking_up.eq(decodes),
                self._paused.eq(step.action == Action.PAUSE),
            ]

    def _deliver(self, m: Module, output: Any) -> None:
        """The loop runs on past the input's end. The first beat that did so ends the stream."""
        beat = self._beat
        overran = self._window.left < 0
        failed = beat.error != Error.NONE
        m.d.comb += [
            output.payload.eq(beat),
            output.valid.eq((self._beat_valid | (self._paused & overran)) & ~self._closing),
        ]
        if not self.steered:
            with m.If(self._settling):
                m.d.comb += output.p.symbol[0].eq(self._tables.long_symbols.data)
        with m.If(overran | failed):
            m.d.comb += [output.p.count.eq(0), output.p.last.eq(1)]
            with m.If(self._began_at_end & (beat.error != Error.BAD_TABLE)):
                m.d.comb += output.p.error.eq(Error.NONE)
            with m.Elif(~failed):
                m.d.comb += output.p.error.eq(Error.TRUNCATED)
        with m.If(output.valid & output.ready & output.p.last):
            m.d.sync += self._closing.eq(1)
        with m.If(self._closing):
            for flag in (self._looking_up, self._in_long_code, self._settling, self._paused):
                m.d.sync += flag.eq(0)
            m.d.sync += self._beat_valid.eq(0)
