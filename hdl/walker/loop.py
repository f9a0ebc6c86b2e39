"""The walking loop: an entry moves the window, and with its bits names the next entry."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..decoder.window import BitWindow
from ..errors import Error
from ..logic import kept, tabulate, write_layout
from ..streams import BitOrder
from . import store
from .entries import Entry


def entry_layout(symbols: int, entries: int, width: int) -> data.StructLayout:
    """An ``Entry`` that drops or looks up at most ``width`` bits."""
    fields = {"symbol": range(symbols), "base": range(entries), "bits": range(width + 1)}
    return data.StructLayout({**fields, "emit": 1, "link": 1})


class Walker(wiring.Component):
    """Follows an ``Entry`` a cycle, from a root that its owner names for each code.

    The owner feeds ``window.i`` and closes the window. It reads raw bits from ``window.bits``, and
    drops them with ``raw`` in a cycle between codes. Or it counts them into the ``bits`` of the
    entry that ends a code, and they cost no cycle. A code can start in the cycle that ends the one
    before it, and its root may depend on that one's symbol.

    Parameters
    ----------
    symbols : the values that an entry's ``symbol`` can have. The owner gives them their meaning.
    entries : the size of a RAM that ``write`` fills, or the contents of a ROM.
    width : the most bits that a cycle looks up or drops, at most 16. One of 7 or 15 takes a level
        of logic less than one of 8 or 16.
    ans : an entry may both emit and link. If not, ``symbol`` and ``base`` share their memory.

    Members
    -------
    write : an entry for the RAM. Not while a stream is active.
    advance : the enable of the whole loop. Only while ``window.fed``.
    start, root : a code begins where this cycle's slide ends, and its ``Root``. Only while the
        window is opening or open, and not ``continues``.
    raw, raw_alone : raw bits to drop, while not ``walking``; they belong to no code.
    walking, entry : a code is being read, and this cycle's entry.
    found : it gives ``entry.symbol``.
    continues : it links to another.
    fails : no code begins with the bits.
    failed, error : the last advance failed or went past the stream's end, and what to report. That
        is ``NONE`` if the stream ended where a code, or raw bits alone, would begin.
    """

    def __init__(
        self,
        *,
        symbols: int,
        entries: int | Sequence[Entry],
        width: int,
        bit_order: BitOrder,
        ans: bool = False,
    ) -> None:
        self._rom = None if isinstance(entries, int) else entries
        self._depth = entries if isinstance(entries, int) else len(entries)
        self._ans = ans
        self.window = BitWindow(width=width, bit_order=bit_order)
        entry = entry_layout(symbols, self._depth, width)
        root = data.StructLayout({name: entry[name].shape for name in ("base", "bits")})
        members = {
            "advance": In(1),
            "start": In(1),
            "root": In(root),
            "raw": In(range(width + 1)),
            "raw_alone": In(1),
            "walking": Out(1),
            "entry": Out(entry),
            "found": Out(1),
            "continues": Out(1),
            "fails": Out(1),
            "failed": Out(1),
            "error": Out(Error),
        }
        if self._rom is None:
            members["write"] = In(write_layout(entry["base"].width, entry))
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.window = self.window
        entry = self.entry
        m.d.comb += [
            self.found.eq(self.walking & entry.emit),
            self.continues.eq(self.walking & entry.link),
            self.fails.eq(self.walking & ~entry.emit & ~entry.link),
        ]
        self._read(m, self._step(m))
        self._judge(m)
        return m

    def _step(self, m: Module) -> Value:
        """Slide the window, and return the next entry's address."""
        window, entry, root = self.window, self.entry, self.root
        looked_up = Signal.like(entry.bits, name="looked_up", reset_less=True)
        dropped = Mux(entry.link, looked_up, entry.bits)
        m.d.comb += [
            window.slide.eq(self.advance),
            window.amount.eq(Mux(self.walking, dropped, self.raw)),
        ]
        with m.If(self.advance):
            m.d.sync += looked_up.eq(Mux(self.continues, entry.bits, root.bits))
        with m.If(self.advance | ~window.active):
            m.d.sync += self.walking.eq((self.start | self.continues) & window.active)

        # Both are ready before the window's bits, which so pass through only one more LUT.
        base = kept(m, Mux(self.continues, entry.base, root.base))
        mask = kept(m, Mux(self.continues, self._mask(entry.bits), self._mask(root.bits)))
        return base | (window.next_bits & mask)

    def _mask(self, bits: Value) -> Value:
        places = min(self.window.width, len(self.entry.base))
        return tabulate(bits, lambda count: 2 ** min(count, places) - 1)

    def _read(self, m: Module, address: Value) -> None:
        if self._rom is None:
            word = store.ram(m, self._depth, self.write, self._ans, address, self.advance)
        else:
            word = store.rom(m, self._rom, self.entry, self._ans, address, self.advance)
        store.read_entry(m, self.entry, word, self._ans)

    def _judge(self, m: Module) -> None:
        """The loop runs on over zeros past the stream's end, and is found out a cycle later.

        An entry with no symbol drops just the bits that rule out every code. If the stream has
        fewer, it ended inside a code.
        """
        window = self.window
        inside, no_symbol, began_at_end = Signal(), Signal(), Signal()
        with m.If(self.advance):
            m.d.sync += [
                inside.eq(self.continues & ~self.entry.emit),
                no_symbol.eq(self.fails),
            ]
            with m.If((self.walking & ~inside) | self.raw_alone):
                m.d.sync += began_at_end.eq(window.at_end)

        m.d.comb += self.failed.eq(no_symbol | window.overran)
        with m.If(window.overran & ~began_at_end):
            m.d.comb += self.error.eq(Error.TRUNCATED)
        with m.Elif(no_symbol & ~window.overran):
            m.d.comb += self.error.eq(Error.NO_SYMBOL)
