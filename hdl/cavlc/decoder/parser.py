"""The loop: steps in, and in each cycle a report of what the walker has read."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...logic import register, tabulate
from ...streams import Skid
from ...walker.loop import Walker
from ..beats import SIZES, STEP, CavlcKind, is_one_of, tokens_for
from ..codes import COEFF_TOKEN, ESCAPE, ESCAPE_BITS
from .rom import LEAF, LOOKUP_BITS, PAGE_BITS, WIDTH, rom

REPORT = data.StructLayout(
    {
        "kind": 3,
        "front": WIDTH,  # the window's bits, of which the first `dropped` have gone
        "dropped": 3,
        # What the cycle completed.
        "token": 1,
        "level": 1,
        "field": 1,
        "place": 1,  # of a coefficient, which has `zeros` zeros and `below` coefficients below it
        "ends": 1,  # the block or the field
        "finish": 1,  # the stream
        "zeros": 4,
        "below": 4,
        "lowered": 1,  # the level was coded as one less
    }
)


class Parser(wiring.Component):
    """Steers ``walker`` through the blocks and fields that the steps name, at a code a cycle.

    Members
    -------
    step : as in ``CavlcDecoder``.
    enable : the loop may advance, and ``report`` is taken.
    discard : drop the steps up to the stream's last. Not with ``enable``.
    ended : that step has been taken.
    reports, report : the loop advanced in the last enabled cycle, and what it did.
    leaf : the last code's ``LEAF``.
    size : how many of the last bits belong to the level or field.
    at_end : the input had ended where the reported step began.
    """

    def __init__(self, walker: Walker) -> None:
        self._walker = walker
        self._leaf = LEAF(walker.entry.symbol)
        super().__init__(
            {
                "step": In(stream.Signature(STEP)),
                "enable": In(1),
                "discard": In(1),
                "ended": Out(1),
                "reports": Out(1),
                "report": Out(REPORT),
                "leaf": Out(LEAF),
                "size": Out(5),
                "at_end": Out(1),
                "total_coeff": Out(5),
                "counted": Out(1),
            }
        )
        self._kind = Signal(3, name="kind")
        # What is being read: nothing, coeff_token, a level, total_zeros or run_before, a field.
        self._idle, self._token, self._level, self._place, self._field = (
            Signal(name=name) for name in ("idle", "token", "level", "place", "field")
        )
        self._final = Signal(name="final")  # it is the last level, the last place, or a field
        self._full = Signal(name="full")  # the block has no zeros
        self._below = Signal(4, name="below")
        self._sizing = Signal(name="sizing")  # the first cycle of a field that has no code
        self._dropping = Signal(name="dropping")  # raw bits are going, in cycles of their own
        self._completes = Signal(name="completes")  # this cycle ends a code and its raw bits
        self._over = Signal(name="over")  # and the step is over if it does

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        walker, leaf = self._walker, self._leaf
        steps = self._buffer(m)
        zeros_follow = self._level & ~self._full
        takes = (self._completes & self._over) | self._idle
        m.d.comb += [
            walker.advance.eq(walker.window.fed & self.enable),
            self._over.eq((self._final & ~zeros_follow) | (walker.walking & leaf.ends)),
            steps.ready.eq((walker.advance & takes) | (self.discard & ~self.ended)),
        ]
        with m.If(walker.advance & walker.found):
            m.d.sync += self.leaf.eq(leaf)

        in_block = Mux(walker.walking, leaf.next, self.leaf.next)
        page = Mux(self._over, steps.p.page, Mux(self._final, self._zeros_page(m), in_block))
        m.d.comb += [
            walker.root.base.eq(page << LOOKUP_BITS),
            walker.root.bits.eq(LOOKUP_BITS),
            walker.start.eq(Mux(takes, steps.valid & steps.p.walks, self._completes)),
        ]
        self._drop_raw_bits(m, register(m, "asked", steps.p.bits, walker.advance & takes))
        self._follow_block(m)
        self._report(m, takes)
        with m.If(walker.advance & takes):
            self._begin(m, steps)
        with m.If(steps.valid & steps.ready & (steps.p.kind == CavlcKind.END)):
            m.d.sync += self.ended.eq(1)
        with m.If(~walker.window.active):
            busy = Cat(self._token, self._level, self._place, self._field, self._sizing)
            m.d.sync += [busy.eq(0), self.ended.eq(0), self._idle.eq(1), self._final.eq(1)]
        return m

    def _buffer(self, m: Module) -> Any:
        """The steps, each with the page of its first table."""
        layout = data.StructLayout({"kind": 3, "bits": 5, "page": PAGE_BITS, "walks": 1})
        m.submodules.steps = steps = Skid(layout)
        step, pages = self.step.p, rom().pages
        golomb = is_one_of(step.kind, CavlcKind.UE, CavlcKind.SE)
        tokens = [pages["token", place] for place in range(len(COEFF_TOKEN))]
        m.d.comb += [
            steps.i.valid.eq(self.step.valid),
            self.step.ready.eq(steps.i.ready),
            steps.i.p.kind.eq(step.kind),
            steps.i.p.bits.eq(step.bits),
            steps.i.p.page.eq(Mux(golomb, pages["golomb"], tabulate(tokens_for(step), tokens))),
            steps.i.p.walks.eq(golomb | is_one_of(step.kind, *SIZES)),
        ]
        return steps.o

    def _begin(self, m: Module, steps: Any) -> None:
        def is_a(*kinds: CavlcKind) -> Value:
            return steps.valid & is_one_of(steps.p.kind, *kinds)

        plain = CavlcKind.BITS, CavlcKind.ALIGN
        m.d.sync += [
            self._kind.eq(steps.p.kind),
            self._idle.eq(~steps.valid),
            self._token.eq(is_a(*SIZES)),
            self._field.eq(is_a(*plain, CavlcKind.UE, CavlcKind.SE)),
            self._sizing.eq(is_a(*plain)),
            self._final.eq(~is_a(*SIZES)),
            Cat(self._level, self._place).eq(0),
        ]

    def _zeros_page(self, m: Module) -> Value:
        """The table of total_zeros, kept from the token until the levels are over."""
        pages, top = rom().pages, self._leaf.number
        of_others, of_chroma_dc = (
            tabulate(top, [pages.get(("zeros", chroma_dc, n + 1), 0) for n in range(16)])
            for chroma_dc in (False, True)
        )
        page = Mux(self._kind == CavlcKind.CHROMA_DC, of_chroma_dc, of_others)
        return register(m, "zeros_page", page, self._token)

    def _drop_raw_bits(self, m: Module, asked: Value) -> None:
        """Those that no code takes along: the odd ones first, and then each eight as two fours."""
        walker, leaf = self._walker, self._leaf
        odd, fours = Signal(3), Signal(6)
        is_escape = leaf.number == ESCAPE
        is_short_escape = (leaf.number == ESCAPE - 1) & (leaf.detail == 0)
        suffix = Mux(is_escape, ESCAPE_BITS, Mux(is_short_escape, 4, leaf.detail))
        to_byte = tabulate(walker.window.position[:3], lambda n: -n % 8)
        plain = Mux(self._kind == CavlcKind.ALIGN, to_byte, asked)
        raw = Mux(self._sizing, plain, Mux(self._field, leaf.number, suffix))
        m.d.comb += [
            walker.raw.eq(odd),
            self._completes.eq((walker.found & ~leaf.owes) | (self._dropping & ~fours[0])),
        ]
        with m.If(walker.advance):
            m.d.sync += [self._sizing.eq(0), self._dropping.eq(fours[0])]
            m.d.sync += [odd.eq(fours[0] << 2), fours.eq(fours >> 1)]
            with m.If(self._sizing | (walker.found & leaf.owes)):
                m.d.sync += [self._dropping.eq(1), odd.eq(raw)]
                m.d.sync += fours.eq(tabulate(raw[3:], lambda eights: 4**eights - 1))
            with m.If(self._sizing | walker.found):
                m.d.sync += self.size.eq(raw)
        with m.If(~walker.window.active):
            m.d.sync += Cat(self._dropping, odd, fours).eq(0)

    def _follow_block(self, m: Module) -> None:
        """Count up through the levels, and then down through the places."""
        leaf, below, final = self._leaf, self._below, self._final
        top, ones = leaf.number, leaf.detail[:2]
        read = Signal(4, reset_less=True)  # the coefficients before the next level
        has_levels = (top[2:] != 0) | tabulate(Cat(top[:2], ones), lambda n: n % 4 >= n // 4)
        fills = Cat(top == 15, top[1:] == 7, top[:2] == 3, Const(0)).bit_select(self._kind[:2], 1)
        with m.If(self._walker.advance & self._completes):
            with m.If(self._token):
                m.d.sync += [self._token.eq(0), self._full.eq(fills), below.eq(top)]
                m.d.sync += [self._level.eq(has_levels), self._place.eq(~has_levels)]
                m.d.sync += read.eq(tabulate(ones, lambda n: n + 1))
                m.d.sync += final.eq((top == ones) | (top == 0))
            with m.If(self._level):
                m.d.sync += [read.eq(read + 1), final.eq(below == Mux(final, 0, read))]
                m.d.sync += [self._level.eq(~final), self._place.eq(final)]
            with m.If(self._place):
                m.d.sync += [below.eq(tabulate(below, lambda n: (n - 1) % 16))]
                m.d.sync += final.eq(below == 1)

    def _report(self, m: Module, takes: Value) -> None:
        walker, leaf, report, completes = self._walker, self._leaf, self.report, self._completes
        first, lowered = Signal(), Signal()
        with m.If(self.enable | self.discard):
            m.d.sync += self.reports.eq(walker.advance)
        with m.If(walker.advance):
            m.d.sync += [
                first.eq(takes),
                report.kind.eq(self._kind),
                report.front.eq(walker.window.bits),
                report.dropped.eq(walker.window.amount),
                report.token.eq(completes & self._token),
                report.level.eq(completes & self._level),
                report.field.eq(completes & self._field),
                report.place.eq(completes & (self._place | (self._level & self._over))),
                report.ends.eq(completes & self._over),
                report.finish.eq(self.ended),
                report.zeros.eq(Mux(self._place, leaf.number, 0)),
                report.below.eq(self._below),
                report.lowered.eq(lowered),
            ]
            with m.If(completes):
                m.d.sync += lowered.eq(self._token & (leaf.detail[:2] != 3))
            with m.If(first):
                m.d.sync += self.at_end.eq(walker.window.at_end)

        counts = walker.advance & walker.found & self._token
        m.d.sync += self.counted.eq(counts)
        with m.If(counts):
            total = tabulate(leaf.number, lambda top: top + 1)
            m.d.sync += self.total_coeff.eq(Mux(leaf.ends, 0, total))
