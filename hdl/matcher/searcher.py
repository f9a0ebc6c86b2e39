"""The matcher's second stage: the longest match for one position."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import register
from .rules import EFFORTS, LOOKAHEAD, MIN_MATCH, WINDOW
from .store import POSITION, READER, chain_bits

TRIES = signed(max(effort.candidates for effort in EFFORTS.values()).bit_length())

# What the chooser asks of the searcher. Lengths are counted as in `store`.
SEARCH = wiring.Signature(
    {
        "start": Out(1),  # while `idle`: search the chain of `next_position`
        "start_near": Out(1),  # while `idle`: try the nearby candidate of `position`
        "cancel": Out(1),  # two cycles after `start`
        "next_position": Out(POSITION),
        # These hold from the cycle after `start`, except `limit`, which is two cycles later.
        "position": Out(POSITION),
        "wrapped": Out(1),  # the window is full
        "lazy": Out(1),  # the match to beat is long enough that most candidates will not
        "tries": Out(TRIES),  # the candidates to try, less two
        "limit": Out(8),
        "best": Out(8),
        "idle": In(1),
        # While `better` is high, a match that beats the best. One that reaches `limit` comes once
        # more in the next cycle, cut to that and marked as `whole`.
        "better": In(1),
        "whole": In(1),
        "length": In(8),
        "back": In(15),
    }
)


def _within(back: Value, size: int) -> Value:
    """Whether a ring of ``size`` still holds what is ``back`` + 1 positions behind the search."""
    low, high = LOOKAHEAD.bit_length() - 1, size.bit_length() - 1
    return ~back[high:].any() & ~back[low:high].all()


class Searcher(wiring.Component):
    """Follows a chain at a candidate a cycle, and compares the hopeful ones at two bytes a cycle.

    One pipeline does both: it reads a word of the window and the same two bytes ahead, compares
    them, and acts on the result. In WALK it probes each candidate at the byte where that would
    beat the best match. A hit drops the candidates behind it, and COMPARE measures this one from
    its start. JUDGE offers the result, and the walk goes on from that candidate's link, which FETCH
    waits for.

    No RAM is ever cleared. An entry is stale only if no position in reach hashes alike, so what it
    leads to differs within the bytes that were hashed, and can never be a match.

    Members
    -------
    links_free, window_free, window_taken : how the RAMs are shared with the indexer.
    """

    def __init__(self, *, compact: bool) -> None:
        self._links = 1 << chain_bits(compact)
        super().__init__(
            {
                "search": In(SEARCH),
                "store": Out(READER),
                "links_free": Out(1),
                "window_free": Out(1),
                "window_taken": In(1),
            }
        )
        # The states, one-hot, beside `search.idle`.
        self._fetch, self._walk = Signal(name="fetch"), Signal(name="walk")
        self._compare, self._judge = Signal(name="compare"), Signal(name="judge")
        self._candidate = Signal(POSITION, name="candidate", reset_less=True)
        self._offset = Signal(signed(10), name="offset", reset_less=True)
        self._length = Signal(signed(10), name="length", reset_less=True)
        self._is_near = Signal(name="is_near", reset_less=True)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        search = self.search
        fetch, walk, compare, judge = self._fetch, self._walk, self._compare, self._judge

        issues = walk | (compare & ~self.window_taken)
        acted_on, in_reach, has_link, is_older = self._vet(m)
        low_equal, high_equal, odd = self._read(m)
        reading, acts = Signal(), Signal()

        # The first candidate of a fresh search is likely to match, so it is compared at once.
        first, tries = Signal(reset_less=True), Signal(TRIES, reset_less=True)
        walks = ~first | search.lazy
        final = tries[-1] | ~has_link | self._is_near
        hopeful = in_reach & (is_older | first)
        hit = walk & acts & hopeful & low_equal & (high_equal | ~odd)
        walk_ends = walk & acts & (~hopeful | (final & ~hit))
        rejected = compare & acts & ~in_reach
        measured = compare & acts & in_reach & self._measure(m, acts, low_equal, high_equal)
        at_limit = self._offer(m)
        goes_on = judge & ~final & ~at_limit

        running = Signal()
        m.d.comb += search.idle.eq(~running)
        m.d.sync += [
            fetch.eq(search.start | goes_on),
            walk.eq((fetch & walks) | (walk & ~hit & ~walk_ends)),
            compare.eq(
                (fetch & ~walks) | hit | search.start_near | (compare & ~rejected & ~measured)
            ),
            judge.eq(measured),
            reading.eq(issues & ~hit & ~walk_ends & ~rejected & ~measured),
            acts.eq(reading & ~hit & ~walk_ends & ~rejected & ~measured),
        ]
        with m.If(search.start | search.start_near):
            m.d.sync += running.eq(1)
        with m.If(walk_ends | rejected | (judge & final & ~at_limit) | search.whole):
            m.d.sync += running.eq(0)
        with m.If(search.cancel):
            m.d.sync += Cat(running, walk, compare, reading).eq(0)

        with m.If(search.idle):
            m.d.sync += [first.eq(1), self._is_near.eq(search.start_near)]
        with m.Elif(judge | (walk & acts & ~hit)):
            m.d.sync += [first.eq(0), tries.eq(tries - 1)]
        with m.If(fetch & first):
            m.d.sync += tries.eq(search.tries)

        self._aim(m, walks, issues, hit, acted_on)
        self._follow_links(m, walks, final)
        return m

    def _aim(self, m: Module, walks: Value, issues: Value, hit: Value, acted_on: Value) -> None:
        """The candidate and the offset that are read next. A hit calls its candidate back."""
        search, store, position = self.search, self.store, self.search.position
        fetch, walk, compare, judge = self._fetch, self._walk, self._compare, self._judge
        candidate, offset = self._candidate, self._offset
        near = Cat(store.near, position[8:] - (store.near >= position[:8]))
        with m.If(fetch | walk | search.idle):
            m.d.sync += candidate.eq(Mux(search.idle, near, Mux(hit, acted_on, store.link)))
        with m.If(fetch & walks):
            m.d.sync += offset.eq(search.best)
        with m.Elif(search.idle | judge | hit):
            m.d.sync += offset.eq(-MIN_MATCH)
        with m.Elif(compare & issues):
            m.d.sync += offset.eq(offset + 2)

    def _follow_links(self, m: Module, walks: Value, final: Value) -> None:
        """In a walk, the link RAM's output is its own next address."""
        search, store, candidate = self.search, self.store, self._candidate
        fetch, walk, judge = self._fetch, self._walk, self._judge
        m.d.comb += [
            store.near_address.eq(search.position),
            store.link_address.eq(
                Mux(search.idle, search.next_position, Mux(judge, candidate, store.link))
            ),
            store.read_link.eq(search.start | (fetch & walks) | walk | (judge & ~final)),
            self.links_free.eq(~store.read_link),
            self.window_free.eq(~walk),
        ]

    def _vet(self, m: Module) -> tuple[Value, Value, Value, Value]:
        """Two cycles after a candidate: itself, and whether it is in reach, still has its link,
        and is older than the one before it, as all of a true chain are."""
        search = self.search
        read = register(m, "read", self._candidate)
        acted_on = register(m, "acted_on", read)
        back = (search.position + ~read)[:POSITION]
        m.d.comb += search.back.eq(register(m, "back", back))
        in_reach = _within(back, WINDOW) & (search.wrapped | ~read[-1])
        return (
            acted_on,
            register(m, "in_reach", in_reach),
            register(m, "has_link", _within(back, self._links)),
            register(m, "is_older", (read - acted_on)[POSITION - 1]),
        )

    def _read(self, m: Module) -> tuple[Value, Value, Value]:
        """Two cycles after a candidate and an offset: whether each byte of the word that holds
        that place equals the byte ahead, and whether the place is the word's second byte."""
        store = self.store
        place = self._candidate + self._offset
        # In FETCH the pair is the position's first byte and the one before: the chooser's literal.
        ahead = ~place[0] & ~self._fetch
        m.d.comb += [
            store.word_address.eq(place[1:]),
            store.pair_address.eq((Cat(1, self.search.position) + Cat(ahead, self._offset))[1:]),
        ]
        return (
            register(m, "low_equal", store.word[:8] == store.pair[:8]),
            register(m, "high_equal", store.word[8:] == store.pair[8:]),
            register(m, "odd", register(m, "read_odd", place[0])),
        )

    def _measure(self, m: Module, acts: Value, low_equal: Value, high_equal: Value) -> Value:
        """Add up the equal bytes. Returns whether this word is the last to count."""
        length = self._length
        # The first word may begin a byte early. That byte counts as equal, and is taken off first.
        entering = self._compare & ~register(m, "was_comparing", self._compare)
        early, starts_early = Signal(reset_less=True), ~self._candidate[0]
        low = low_equal | early
        with m.If(entering):
            m.d.sync += [length.eq(Cat(~starts_early, Const(-2, 9))), early.eq(starts_early)]
        with m.Elif(acts):
            m.d.sync += [length.eq(length + Cat(low & ~high_equal, low & high_equal)), early.eq(0)]
        return ~(low & high_equal) | (length[8] & ~length[9])

    def _offer(self, m: Module) -> Value:
        """Offer the measured match if it is better. Returns whether it reaches the limit."""
        search = self.search
        counted, judged = self._length[:9], self._judge & ~self._length[9]
        at_limit = judged & (counted >= search.limit)
        can_gain = register(m, "can_gain", search.limit > search.best)
        beats = judged & can_gain & (Cat(self._is_near, counted) > Cat(0, search.best))
        m.d.sync += search.whole.eq(at_limit)
        m.d.comb += [
            search.better.eq(beats | (search.whole & register(m, "beat", beats))),
            search.length.eq(Mux(search.whole, search.limit, counted)),
        ]
        return at_limit
