"""The decoder's bit window, and the buffer before it, neither lose nor repeat a bit. Unbounded.

The solver picks any bit of any word as it enters. A monitor counts its distance from the front,
and whenever that is inside the window, the bit must be there.
"""

import pytest
from amaranth import Assert, Assume, Cat, Cover, Module, Mux, Signal, signed
from amaranth.asserts import AnySeq

from icehuff.hdl.decoder.window import WORD, BitWindow
from icehuff.hdl.streams import Skid, bits_layout, first_bit_lowest
from tests.formal.prover import Inside, check, free_inputs, past
from tests.formal.skid import skid_contents

pytestmark = pytest.mark.slow

OVERRUN = 2 * WORD  # how far past the end a slide may begin


def test_the_buffer_keeps_its_beats_in_order():
    m = Module()
    skid = Skid(bits_layout(WORD))
    inside, i, o = Inside(skid), skid.i, skid.o
    m.submodules.skid = inside.fragment
    free_inputs(m, skid)

    pushed, popped = Signal(2), Signal(2)
    beats = Signal(4 * len(Cat(i.payload)))
    with m.If(i.valid & i.ready):
        m.d.sync += [pushed.eq(pushed + 1), beats.word_select(pushed, len(beats) // 4).eq(i.p)]
    m.d.sync += popped.eq(popped + (o.valid & o.ready))
    for present, beat in skid_contents(m, inside):
        m.d.comb += Assert(~present | (Cat(beat) == beats.word_select(popped, len(beats) // 4)))
        popped = (popped + present)[:2]
    m.d.comb += [Assert(popped == pushed), Cover(past(m, ~i.ready) & i.ready & (pushed == 3))]
    check(m, induction=2, cover=8)


class Monitor:
    """Follows the words out of the window's buffer, and the slides."""

    def __init__(self, m, window, words):
        self.held = Signal(signed(9))  # bits taken and not yet dropped
        self.dropped = Signal.like(window.position)
        self.ended, self.closing = Signal(), Signal()
        self.following, self.bit, self.distance = Signal(), Signal(), Signal(9)

        drop = Mux(window.slide & window.open, window.amount, 0)
        takes = words.valid & words.ready
        m.d.sync += [
            self.held.eq(self.held + Mux(takes, words.p.count, 0) - drop),
            self.dropped.eq(self.dropped + drop),
            self.ended.eq(self.ended | (takes & words.p.last)),
            self.closing.eq(window.close),
            self.following.eq(self.following & (self.distance >= drop)),
            self.distance.eq(self.distance - drop),
        ]
        index = AnySeq(7)  # past a last word, one of the zeros that follow it
        with m.If(takes & AnySeq(1) & (words.p.last | (index < WORD))):
            m.d.sync += [
                self.following.eq(1),
                self.bit.eq(words.p.data.bit_select(index, 1)),
                self.distance.eq(self.held + index - drop),
            ]
        with m.If(window.closed):
            for register in (self.held, self.dropped, self.ended, self.closing, self.following):
                m.d.sync += register.eq(0)
        m.d.comb += [Assert(~(takes & self.ended)), Assert(~window.closed | self.ended)]

    def finds(self, bits, distance):
        return (
            ~self.following | (distance >= len(bits)) | (bits.bit_select(distance, 1) == self.bit)
        )


def assume_proper_use(m, window, monitor):
    i, width = window.i, window.width
    m.d.comb += [
        Assume(Mux(i.p.last, i.p.count <= WORD, i.p.count == WORD)),
        Assume(Mux(window.open, window.amount <= width, window.amount == width)),
        Assume(~window.slide | (window.fed & (monitor.held >= -OVERRUN))),
        Assume(window.close | ~monitor.closing),
    ]


def assert_invariants(m, inside, window, monitor):
    """The window and the words behind it hold some stale bits, then the stream."""
    width, progress = window.width, inside.progress
    stale = sum(Mux(bit, width * left, 0) for left, bit in enumerate(reversed(progress)))
    for present, word in skid_contents(m, inside["words"]):
        proper = Mux(word.last, word.count <= WORD, word.count == WORD)
        m.d.comb += Assert(~present | proper)
    m.d.comb += Assert(inside.ended == monitor.ended)

    with m.If(~monitor.closing):
        ahead, distance = stale + monitor.held, (stale + monitor.distance)[:10]
        stored = width + 2 * WORD - inside.offset
        m.d.comb += [
            Assert(sum(progress) == 1),
            Assert(window.left == ahead),
            Assert(monitor.held >= Mux(window.open, -OVERRUN - width, 0)),
            Assert(inside.end <= width + 2 * WORD),
            Assert(ahead == inside.end - Cat(inside.offset, inside.words_past_end)),
            Assert(monitor.ended | ((ahead == stored) & (inside.words_past_end == 0))),
            Assert((window.position + stale)[: len(monitor.dropped)] == monitor.dropped),
            Assert(window.open | (monitor.dropped == 0)),
            Assert(monitor.finds(Cat(window.bits, inside.behind), distance)),
            Assert(monitor.finds(Cat(window.bits, inside.held >> inside.offset), distance)),
            Assert(~monitor.following | (distance < stored) | (monitor.ended & ~monitor.bit)),
        ]


@pytest.mark.parametrize(("width", "bit_order"), [(10, "lsb"), (13, "lsb"), (16, "msb")])
def test_the_window_shows_every_bit_in_its_place(width, bit_order):
    m = Module()
    window = BitWindow(width=width, bit_order=bit_order)
    inside, i = Inside(window), window.i
    m.submodules.window = inside.fragment
    free_inputs(m, window)
    words = inside["words"].design
    monitor = Monitor(m, window, words.o)
    assume_proper_use(m, window, monitor)
    assert_invariants(m, inside, window, monitor)

    in_order = first_bit_lowest(i.p.data, bit_order) & (1 << i.p.count) - 1
    m.d.comb += [
        Assert(Cat(words.i.valid, words.i.ready) == Cat(i.valid, i.ready)),
        Assert(Cat(words.i.p) == Cat(in_order[:WORD], i.p.count, i.p.last)),
    ]
    with m.If(window.open & ~monitor.closing):
        after_slide = (monitor.distance - window.amount)[:9]
        m.d.comb += [
            Assert(monitor.finds(window.bits, monitor.distance)),
            Assert(monitor.finds(window.next_bits, after_slide)),
            Assert(monitor.ended | (monitor.held > width)),
            Assert((window.left == monitor.held) & (window.position == monitor.dropped)),
            Cover(monitor.following & monitor.bit & (monitor.distance == 0) & window.position[5]),
            Cover(window.closed & (window.left < 0)),
        ]
    check(m, induction=2, cover=12)
