"""A window that goes from one stream to the next without losing a cycle."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In

from ..streams import BitOrder, check_range
from .window import WORD, BitWindow


class ChainedWindow(BitWindow):
    """A ``BitWindow`` for an owner who can tell a stream's final slide while making it.

    The window reads ahead, so it has taken a stream's last word two slides before the end. The
    next stream's first word is then set aside, and its second comes up behind. Those two are all
    that an open window holds, so the final slide loads them in place of what it would shift in.

    A stream that is not there by then, or that follows ``close``, has an ``opening`` slide.

    Members
    -------
    final : a slide now ends the stream, and ``next_bits`` are the next stream's first.
    The others are ``BitWindow``'s, but every stream is let in and ``position`` is not counted.
    """

    def __init__(self, *, width: int, bit_order: BitOrder = "lsb") -> None:
        check_range("width", width, 1, WORD - 1)
        super().__init__(width=width, bit_order=bit_order)
        self._first = Signal(self.i.payload.shape(), name="first", reset_less=True)

    def _members(self, width: int, preload: bool) -> dict[str, Any]:
        return {**super()._members(width, preload), "final": In(1)}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        vacant = ~self.active | self.final
        m.d.comb += self._moves.eq(self.slide | ~self.active)
        words = self._buffer(m)
        self._chain_streams(m, words, loads=self._moves & vacant)
        ahead = self._hold_words(m, words.p.data)
        behind = self._cut_behind(m, ahead)
        self._slide_front(m, self._first.data, behind)
        self._find_end(m, words.p.count)
        with m.If(vacant):
            self._load(m, words.p, behind)

        opening = Signal(reset_less=True)
        m.d.comb += self.opening.eq(opening)
        with m.If(self._moves):
            m.d.sync += [opening.eq(~self.active), self._unopened.eq(0)]
        return m

    def _chain_streams(self, m: Module, words: Any, loads: Value) -> None:
        """A stream is active from a load that finds both of its first words, or its only one."""
        active, more, first = self.active, self._more, self._first
        has_first = Signal()
        m.d.comb += [
            self.waiting.eq(has_first & (first.last | words.valid)),
            self.idle.eq(~active & ~more & ~has_first & ~words.valid),
            self.fed.eq(active & (words.valid | ~more)),
        ]
        m.d.sync += active.eq(Mux(loads, self.waiting, active & ~self.close))
        with m.If(more):
            m.d.comb += words.ready.eq((self.slide & self._crosses) | ~active)
            m.d.sync += more.eq(~(words.ready & words.valid & words.p.last))
        with m.Elif(~has_first):
            m.d.comb += words.ready.eq(1)
            m.d.sync += has_first.eq(words.valid)
        with m.Elif(loads & self.waiting):
            m.d.comb += words.ready.eq(~first.last)
            m.d.sync += [has_first.eq(0), more.eq(~first.last & ~words.p.last)]
        with m.If(~has_first):
            m.d.sync += first.eq(words.payload)

    def _load(self, m: Module, second: Any, behind: Value) -> None:
        """Put every register where opening the stream would leave it."""
        first, width = self._first, self.width
        both = Cat(first.data, Mux(first.last, 0, second.data))
        m.d.comb += self.next_bits.eq(first.data)
        with m.If(self._moves):
            m.d.sync += [
                self._held.eq(both),
                behind.eq(both[width:]),
                self._offset.eq(width),
                self._left.eq(first.count),
                self._uncounted.eq(Mux(first.last, 0, second.count)),
            ]
