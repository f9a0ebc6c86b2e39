"""The decoder's loop: a window, the two ways to find a code in it, and the tables behind them."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..errors import Error
from ..loader import TableLoader
from ..streams import BitOrder
from .chained import ChainedWindow
from .lookup import Lookup, Trailer
from .search import LengthSearch
from .window import BitWindow


class CodeReader(wiring.Component):
    """Reads a code or raw bits from a stream whenever its owner says so.

    The lookup gives a length, and the window slides by it and addresses the lookup again, all in
    one cycle. A long code adds a cycle for each round of the search. The owner feeds ``loader.i``
    and ``window.i``, and closes the window.

    Parameters
    ----------
    max_raw : the most raw bits that are dropped at once.
    trailer : as in ``Lookup``. The owner drops the trailer of a long code or a ``split`` entry.
    chained : the window is a ``ChainedWindow``, which has no ``preload``.
    The others are ``Decoder``'s.

    Members
    -------
    advance : the enable of the whole loop. Only while ``window.fed``.
    start, next_slot : a code of that table begins where this cycle's slide ends. Only while the
        window is opening or open, and no code is left unfinished.
    raw, raw_alone : raw bits to drop, between codes; they belong to no code.
    slot : the table of the present code.
    short, entry : a short code ends in this cycle, and its ``Lookup`` entry. A ``split`` entry
        stays for the next cycle.
    long, long_symbol : a long code ends in this cycle, and its symbol in the next.
    fails : the code has a bad table, or is no code.
    failed, error : the last advance failed or went past the stream's end, and what to report.
    bad, complete : a bit for each bad table, and whether the last to be loaded is complete.
    """

    def __init__(
        self,
        *,
        symbols: int,
        max_length: int,
        tables: int,
        named: bool,
        bit_order: BitOrder,
        lookup_bits: int,
        stride: int,
        max_raw: int = 0,
        trailer: Trailer | None = None,
        preload: bool = False,
        chained: bool = False,
    ) -> None:
        self.loader = TableLoader(
            symbols=symbols, max_length=max_length, tables=tables, named=named
        )
        width = max(lookup_bits, max_raw)
        self.window = (
            ChainedWindow(width=width, bit_order=bit_order)
            if chained
            else BitWindow(width=width, bit_order=bit_order, preload=preload)
        )
        code = self.loader.o.payload.shape()
        self._search = LengthSearch(
            code, max_length=max_length, tables=tables, lookup_bits=lookup_bits, stride=stride
        )
        self._lookup = Lookup(
            code,
            lookup_bits=lookup_bits,
            tables=tables,
            long_slide=self._search.first_slide,
            trailer=trailer,
        )
        super().__init__(
            {
                "advance": In(1),
                "start": In(1),
                "next_slot": In(range(tables)),
                "raw": In(range(max_raw + 1)),
                "raw_alone": In(1),
                "slot": Out(range(tables)),
                "short": Out(1),
                "entry": Out(self._lookup.entry.shape()),
                "long": Out(1),
                "long_symbol": Out(range(symbols)),
                "fails": Out(1),
                "failed": Out(1),
                "error": Out(Error),
                "bad": Out(tables, init=2**tables - 1),
                "complete": Out(1),
            }
        )
        self._looking_up = Signal(name="looking_up")  # a code's first cycle

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.loader = self.loader
        m.submodules.window = self.window
        m.submodules.lookup = self._lookup
        m.submodules.search = self._search
        self._load(m)
        self._loop(m)
        self._judge(m)
        return m

    def _load(self, m: Module) -> None:
        loader, codes, long_codes = self.loader, self.loader.o, self._search.codes
        wiring.connect(m, codes, self._lookup.codes)
        m.d.comb += [
            self._lookup.walking.eq(loader.walking),
            long_codes.code.eq(codes.payload),
            long_codes.offered.eq(codes.valid),
            long_codes.taken.eq(codes.valid & codes.ready),
            long_codes.length_done.eq(loader.length_done),
            long_codes.walking.eq(loader.walking),
        ]
        with m.If(codes.valid & codes.p.last):
            m.d.sync += [
                self.bad.bit_select(codes.p.table, 1).eq(codes.p.bad),
                self.complete.eq(codes.p.complete),
            ]

    def _loop(self, m: Module) -> None:
        window, lookup, search = self.window, self._lookup, self._search
        looking_up, entry = self._looking_up, lookup.entry
        m.d.comb += [
            window.slide.eq(self.advance),
            window.amount.eq(Mux(looking_up, entry.amount, 0) | search.amount | self.raw),
            lookup.bits.eq(window.next_bits),
            lookup.slot.eq(self.next_slot),
            lookup.read.eq(self.advance & ~(looking_up & entry.split.any())),
            search.advance.eq(self.advance),
            search.next_slot.eq(self.next_slot),
            search.slot.eq(self.slot),
            search.bits.eq(window.bits),
            search.enter.eq(looking_up & entry.long),
            search.hopeless.eq(entry.symbol[0]),
            search.clear.eq(~window.active),
            self.short.eq(looking_up & ~entry.long),
            self.entry.eq(entry),
            self.long.eq(search.ends),
            self.long_symbol.eq(search.symbol),
        ]
        with m.If(self.advance | ~window.active):
            m.d.sync += looking_up.eq(self.start & window.active)
        with m.If(self.advance & self.start):
            m.d.sync += self.slot.eq(self.next_slot)

    def _judge(self, m: Module) -> None:
        """The loop runs on over zeros past the stream's end, and is found out a cycle later.

        Zeros complete a prefix to its lowest code, which tells a truncated code from no code.
        """
        window = self.window
        is_bad = self._looking_up & ~(~self.bad).bit_select(self.slot, 1)  # or past the last slot
        bad_table, no_symbol, began_at_end = Signal(), Signal(), Signal()
        self.probe_points = {"began_at_end": began_at_end}
        m.d.comb += self.fails.eq(is_bad | self._search.no_symbol)
        with m.If(self.advance):
            m.d.sync += [bad_table.eq(is_bad), no_symbol.eq(self._search.no_symbol)]
            with m.If(self._looking_up | self.raw_alone):
                m.d.sync += began_at_end.eq(window.at_end)

        m.d.comb += self.failed.eq(bad_table | no_symbol | window.overran)
        with m.If(bad_table):
            m.d.comb += self.error.eq(Error.BAD_TABLE)
        with m.Elif(no_symbol & ~began_at_end):
            m.d.comb += self.error.eq(Error.NO_SYMBOL)
        with m.Elif(window.overran & ~began_at_end):
            m.d.comb += self.error.eq(Error.TRUNCATED)
