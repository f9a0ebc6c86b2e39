"""The matcher's last stage: a literal or a match for each search, and where to search next."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import register, tabulate
from ..streams import token_layout
from .rules import CHANCE_AFTER, CHANCE_LENGTH, EFFORTS, MIN_MATCH, Effort
from .searcher import SEARCH, TRIES
from .store import POSITION


class Chooser(wiring.Component):
    """Keeps the best match so far, and moves on by it, or by a byte if there is none.

    A short match is *held* while the next position is searched. If a longer one starts there, the
    held one shrinks to a literal.

    A search starts in the cycle that decides the one before. Two cycles later it is known whether
    enough bytes are indexed for the longest match; if not, it is cancelled and made again later.
    So a token never depends on how far the indexer happens to be ahead.

    Members
    -------
    effort : 1 to 9. Any other value gives only literals.
    indexed, room, drained, ended, resume : to and from the indexer.
    pair : the store's, for the literals.
    o : the tokens, then an empty beat for each flush or end. It must be taken at once if ``free``.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "effort": In(4),
                "search": Out(SEARCH),
                "indexed": In(POSITION),
                "room": Out(1),
                "drained": In(1),
                "ended": In(1),
                "resume": Out(1),
                "pair": In(16),
                "o": Out(stream.Signature(token_layout(flush=True), always_ready=True)),
                "free": In(1),
            }
        )
        self._found = Signal(name="found")  # this position has a match that beats any held one
        self._seen = Signal(name="seen")  # it had a match, even one put down to chance
        self._misses = Signal(range(CHANCE_AFTER + 1), name="misses")
        self._span = Signal(9, name="span", reset_less=True)  # the match's true length, less one
        # The way to the next position: one byte, the span, or both.
        self._steps, self._leaps = Signal(name="steps"), Signal(name="leaps")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ahead, plenty = self._follow_indexer(m)
        searches = self._setting(m, "searches", lambda effort: effort.candidates > 0)
        tries_near = self._setting(m, "tries_near", lambda effort: effort.tries_near)
        m.d.comb += self.search.tries.eq(
            self._setting(m, "tries", lambda effort: (effort.candidates - 2) % 2**TRIES.width)
        )
        literal = self._form_token(m)
        self._keep_best(m)
        self._decide(m, ahead, plenty, searches, tries_near, literal)
        return m

    def _follow_indexer(self, m: Module) -> tuple[Value, Value]:
        """How many positions from here on are indexed, and whether the longest match has enough.

        The final three bytes leave the count below zero, and at -3 there is no byte left.
        """
        search, position = self.search, self.search.position
        ahead = Signal(signed(10))
        plenty = ahead[8] & ~ahead[9]
        m.d.sync += [
            ahead.eq(self.indexed - position),
            search.limit.eq(ahead | plenty.replicate(8)),
            search.wrapped.eq(search.wrapped | position[-1]),
        ]
        m.d.comb += self.room.eq(ahead[9] | ~ahead[4:9].all())
        return ahead, plenty

    def _form_token(self, m: Module) -> Signal:
        """The token that would go out now, and the position after it. Returns its literal."""
        search, o, found = self.search, self.o, self._found
        held, position = search.lazy, search.position
        literal = Signal(8, reset_less=True)
        steps, leaps = self._steps, self._leaps
        leap = Mux(leaps, self._span, 0)
        m.d.comb += [
            search.next_position.eq((Cat(1, position) + Cat(steps, leap))[1:]),
            o.p.data.eq(Mux(o.p.is_match, search.best, literal)),
            o.p.is_match.eq(leaps & ~(found & held)),
            o.p.keep.eq(~self.resume),
            o.p.flush.eq(self.resume & ~self.ended),
            o.p.last.eq(self.resume & self.ended),
        ]
        return literal

    def _decide(
        self,
        m: Module,
        ahead: Value,
        plenty: Value,
        searches: Value,
        tries_near: Value,
        literal: Signal,
    ) -> None:
        search, o, found, steps, leaps = self.search, self.o, self._found, self._steps, self._leaps
        held, position = search.lazy, search.position
        near_left, was_drained = Signal(reset_less=True), Signal(reset_less=True)
        with m.FSM():
            with m.State("WAIT"):
                m.d.sync += [steps.eq(0), leaps.eq(0)]
                with m.If(plenty | self.drained):
                    m.next = "RETRY"

            with m.State("RETRY"):
                m.d.comb += search.start.eq(1)
                m.next = "FETCH"

            with m.State("FETCH"):
                m.d.sync += [steps.eq(~held), leaps.eq(held), was_drained.eq(self.drained)]
                m.next = "CHECK"

            with m.State("CHECK"):
                indexed = ~ahead[9] & ahead.any() & searches
                m.d.comb += search.cancel.eq(~indexed | ~(plenty | was_drained))
                m.d.sync += literal.eq(Mux(held, self.pair[:8], self.pair[8:]))
                m.d.sync += near_left.eq(tries_near & indexed & ~held)
                with m.If(~plenty & ~was_drained):
                    m.next = "WAIT"
                with m.Elif(ahead[9] & ~ahead[1]):
                    m.next = "CLOSE"
                with m.Else():
                    m.next = "DECIDE"

            with m.State("DECIDE"), m.If(search.idle & self.free):
                with m.If(near_left & ~self._seen):
                    m.d.comb += search.start_near.eq(1)
                    m.d.sync += near_left.eq(0)
                with m.Elif(found & held):
                    m.d.comb += o.valid.eq(1)
                    m.d.sync += held.eq(0)
                with m.Else():
                    holds = found & ~leaps
                    m.d.comb += [o.valid.eq(~holds), search.start.eq(1)]
                    m.d.sync += [held.eq(holds), found.eq(0), self._seen.eq(0)]
                    m.d.sync += position.eq(search.next_position)
                    with m.If(~holds):
                        m.d.sync += search.best.eq(0)
                    with m.If(self._seen):
                        m.d.sync += self._misses.eq(0)
                    with m.Elif(~self._misses[-1]):
                        m.d.sync += self._misses.eq(self._misses + 1)
                    m.next = "FETCH"

            with m.State("CLOSE"), m.If(self.free):
                m.d.comb += [o.valid.eq(1), self.resume.eq(1)]
                m.next = "WAIT"

    def _setting(self, m: Module, name: str, read: Any) -> Value:
        """What ``read`` gives for the chosen effort."""
        chosen = tabulate(self.effort, lambda level: int(read(EFFORTS.get(level, Effort(0)))))
        return register(m, name, chosen)

    def _keep_best(self, m: Module) -> None:
        """Take each better match that the searcher offers, unless it is put down to chance."""
        search, length = self.search, self.search.length
        # Ones in the bits that a short match's length may have, above a one that allows it at all.
        mask = self._setting(m, "lazy", lambda e: max(2 * (e.lazy_below - MIN_MATCH) - 1, 0))
        short = mask[0] & ~(length & ~Cat(mask[1:], Const(0, 8))).any()
        chance_bits = (CHANCE_LENGTH - MIN_MATCH).bit_length() - 1
        by_chance = self._misses[-1] & ~search.whole & ~length[chance_bits:].any()

        back = Signal.like(search.back, reset_less=True)
        m.d.comb += self.o.p.back.eq(back)
        with m.If(search.better):
            m.d.sync += self._seen.eq(1)
            with m.If(~by_chance):
                m.d.sync += [search.best.eq(length), self._span.eq(length + MIN_MATCH - 1)]
                m.d.sync += [back.eq(search.back), self._found.eq(1)]
                m.d.sync += [self._steps.eq(1), self._leaps.eq(search.whole | ~short)]
