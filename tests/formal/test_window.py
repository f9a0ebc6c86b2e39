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
        self.inside, self.active = Signal(), Signal()  # a stream, by its words and by `close`
        self.following, self.bit, self.distance = Signal(), Signal(), Signal(9)

        takes = words.valid & words.ready
        begins = takes & ~self.inside
        drop = Mux(window.slide, window.amount, 0)
        held = Mux(begins, 0, self.held)
        m.d.sync += [
            self.held.eq(held + Mux(takes, words.p.count, 0) - drop),
            self.dropped.eq(Mux(begins, 0, self.dropped + drop)),
            self.inside.eq(Mux(takes, ~words.p.last, self.inside)),
            self.active.eq(begins | (self.active & ~window.close)),
            self.following.eq(self.following & ~begins & (self.distance >= drop)),
            self.distance.eq(self.distance - drop),
        ]
        index = AnySeq(7)  # past a last word, one of the zeros that follow it
        with m.If(takes & AnySeq(1) & (words.p.last | (index < WORD))):
            m.d.sync += [
                self.following.eq(1),
                self.bit.eq(words.p.data.bit_select(index, 1)),
                self.distance.eq(held + index - drop),
            ]
        m.d.comb += [
            Assert(~begins | (~self.active & window.may_open)),
            Assert(window.active == self.active),
            Assert(window.idle == ~(self.active | self.inside | words.valid)),
        ]

    def finds(self, bits, distance):
        outside = (distance < 0) | (distance >= len(bits))
        return ~self.following | outside | (bits.bit_select(distance[:9], 1) == self.bit)


def assume_proper_use(m, inside, window, monitor):
    i = window.i
    m.d.comb += [
        Assume(Mux(i.p.last, i.p.count <= WORD, i.p.count == WORD)),
        Assume(window.amount <= Mux(window.active & inside.unopened.any(), 0, window.width)),
        Assume(~window.slide | (window.fed & (monitor.held >= -OVERRUN))),
    ]


def assert_invariants(m, inside, window, monitor):
    """The front and the held words have the stream's next bits, and `left` counts them."""
    width, unopened = window.width, inside.unopened
    for present, word in skid_contents(m, inside["words"]):
        proper = Mux(word.last, word.count <= WORD, word.count == WORD)
        m.d.comb += Assert(~present | proper)
    m.d.comb += Assert(inside.more == monitor.inside)

    with m.If(window.active):
        start = inside.offset + WORD * sum(unopened)  # in the held words, of the bits behind
        stored = width + 2 * WORD - start
        distance = monitor.distance
        m.d.comb += [
            Assert((unopened & (unopened + 1)) == 0),
            Assert(inside.left + inside.uncounted == monitor.held),
            Assert((monitor.held >= -OVERRUN - width) & (inside.uncounted <= WORD)),
            Assert(Mux(monitor.inside, monitor.held == stored, monitor.held <= stored)),
            Assert(~monitor.inside | (inside.uncounted == 0) | (inside.uncounted == WORD)),
            Assert(monitor.finds(window.bits[:width], distance)),
            Assert(
                monitor.finds(inside.held >> start, Mux(distance < stored, distance - width, -1))
            ),
            Assert(~monitor.following | (distance < stored) | (~monitor.inside & ~monitor.bit)),
        ]
        with m.If(unopened.any()):
            m.d.comb += [
                Assert((inside.offset == width % WORD) & (monitor.dropped == 0)),
                Assert(inside.words_used + sum(unopened) == len(unopened)),
                Assert(inside.left == Mux(unopened.all(), 0, inside.left[:5])),
                Assert((inside.uncounted == 0) | unopened.all() | (inside.left == WORD)),
            ]
        with m.Else():
            m.d.comb += Assert((inside.uncounted == 0) | (inside.left >= width))


@pytest.mark.parametrize(
    ("width", "bit_order"), [(2, "lsb"), (10, "lsb"), (13, "lsb"), (15, "msb"), (16, "msb")]
)
def test_the_window_shows_every_bit_in_its_place(width, bit_order):
    m = Module()
    window = BitWindow(width=width, bit_order=bit_order)
    inside, i = Inside(window), window.i
    m.submodules.window = inside.fragment
    free_inputs(m, window)
    words = inside["words"].design
    monitor = Monitor(m, window, words.o)
    assume_proper_use(m, inside, window, monitor)
    assert_invariants(m, inside, window, monitor)

    in_order = first_bit_lowest(i.p.data, bit_order) & (1 << i.p.count) - 1
    m.d.comb += [
        Assert(Cat(words.i.valid, words.i.ready) == Cat(i.valid, i.ready)),
        Assert(Cat(words.i.p) == Cat(in_order[:WORD], i.p.count, i.p.last)),
    ]
    with m.If(window.active):
        m.d.comb += Assert(monitor.finds(window.next_bits, monitor.distance - window.amount))
    with m.If(window.active & ~inside.unopened.any()):
        m.d.comb += [
            Assert(monitor.finds(window.bits, monitor.distance)),
            Assert(~monitor.inside | (monitor.held > width)),
            Assert(window.position == monitor.dropped),
            Assert(window.at_end == (monitor.held == 0)),
            Assert(window.overruns == (window.amount > monitor.held)),
            Assert(window.overran == (monitor.held < 0)),
            Cover(monitor.following & monitor.bit & (monitor.distance == 0) & window.position[5]),
            Cover(window.close & window.overran),
        ]
    check(m, induction=2, cover=10 + 32 // width)
