"""The bit packer neither loses nor repeats a bit. Unbounded.

The solver picks any bit of any word. A monitor notes what goes in at that place and how the word
ends, and the word that comes out in that turn must agree.
"""

import pytest
from amaranth import Assert, Assume, Cat, Cover, Module, Mux, Signal
from amaranth.asserts import AnyConst

from icehuff.boards.export.module import PLATFORM
from icehuff.hdl.encoder.packer import BitPacker
from tests.formal.prover import Inside, check, free_inputs, past
from tests.formal.skid import skid_contents

pytestmark = pytest.mark.slow

TURN_BITS = 3  # words are numbered modulo 8, which is more than are ever inside


class Monitor:
    """What the ports alone say about the chosen bit and its word."""

    def __init__(self, m, packer, width):
        i, o = packer.i, packer.o
        self.width, self.offset_bits = width, width.bit_length() - 1
        self.chosen = AnyConst(self.offset_bits + TURN_BITS)
        self.place, self.turn = self.chosen[: self.offset_bits], self.chosen[self.offset_bits :]
        self.written = Signal(len(self.chosen))
        self.offset, self.filled = self.written[: self.offset_bits], self.written[-TURN_BITS:]
        self.delivered = Signal(TURN_BITS)
        self.bit = Signal()
        self.ending = Signal(len(Cat(o.p.count, o.p.last, o.p.error)))

        piece = i.p.piece[0]
        m.d.comb += Assume(piece.length <= Mux(i.p.last, 0, width))
        added = Mux(i.p.last, width - self.offset, piece.length)[: len(piece.length)]
        index = (self.chosen - self.written)[: len(self.chosen)]
        with m.If(i.ready):
            m.d.sync += self.written.eq(self.written + added)
            with m.If(index < added):
                m.d.sync += self.bit.eq(piece.bits.bit_select(index, 1) & ~i.p.last)
            with m.If(self.filled == self.turn):
                m.d.sync += self.ending.eq(self.ends(self.offset, i.p.last, i.p.error))
        m.d.sync += self.delivered.eq(self.delivered + (o.valid & o.ready))

    def ends(self, offset, last, error):
        return Cat(Mux(last, offset, self.width), last, error)

    def agrees(self, word):
        ending = Cat(word.count, word.last, word.error)
        return (word.data.bit_select(self.place, 1) == self.bit) & (ending == self.ending)


def assert_copies_agree(m, inside):
    """The registers that an export adds say what the buffer says."""
    words = inside["words"]
    (valid, first), (full, second) = skid_contents(m, words)
    m.d.comb += [
        Assert(words.opened == words.room << words.write_slot),
        Assert(~valid | (inside.front == first.count)),
        Assert(~full | (inside.behind == second.count)),
    ]


def assert_invariants(m, inside, monitor, steps, exported):
    """From the output back to the input, each register holds its share of the stream."""
    turn = monitor.delivered
    for present, word in skid_contents(m, inside["words"]):
        with m.If(present & (turn == monitor.turn)):
            m.d.comb += Assert(monitor.agrees(word))
        turn = (turn + present)[:TURN_BITS]

    def stage(step):
        names = ("bits", "start", "fills", "last", "error")
        return [getattr(inside, f"{name}{step}") for name in names]

    starts = [stage(step)[1] for step in steps]
    as_reset = (Cat(starts[-2:]) == 0) & ~stage(steps[-1])[2]
    m.d.comb += Assert(as_reset | (inside.earlier == (1 << starts[-1]) - 1))
    if exported or monitor.width > 64:
        as_reset = (Cat(starts[-3:-1]) == 0) & ~stage(steps[-2])[2]
        rows, columns = (1 << starts[-2][3:]) - 1, (1 << starts[-2][:3]) - 1
        m.d.comb += Assert(as_reset | ((inside.rows == rows) & (inside.columns == columns)))
    with m.If((turn == monitor.turn) & (monitor.place < starts[-1])):
        m.d.comb += Assert(inside.partial.bit_select(monitor.place, 1) == monitor.bit)

    place = monitor.place
    for step, end in reversed(list(zip(steps, [inside.offset, *starts], strict=False))):
        bits, start, fills, last, error = stage(step)
        following = (turn + fills)[:TURN_BITS]
        in_first_word = (turn == monitor.turn) & (place >= start) & (fills | (place < end))
        in_next_word = fills & (following == monitor.turn) & (place < end)
        still_to_turn = start[step + 2 :] << step + 2
        bit = bits.bit_select((place - still_to_turn)[: len(place)], 1) & ~last
        m.d.comb += [
            Assert(Mux(fills, end <= start, start <= end)),
            Assert(~last | (fills & (end == 0))),
            Assert(~(in_first_word | in_next_word) | (bit == monitor.bit)),
        ]
        with m.If(fills & (turn == monitor.turn)):
            m.d.comb += Assert(monitor.ends(start, last, error) == monitor.ending)
        turn = following
    m.d.comb += Assert(Cat(inside.offset, turn) == monitor.written)


@pytest.mark.parametrize(
    ("width", "exported"),
    [
        *((width, False) for width in (16, 32, 64)),
        (32, True),
        *(
            pytest.param(*case, marks=pytest.mark.exhaustive)
            for case in ((128, False), (64, True), (128, True))
        ),
    ],
)
def test_every_bit_comes_out_once_and_in_its_place(width, exported):
    m = Module()
    packer = BitPacker(width=width)
    inside, o = Inside(packer, PLATFORM if exported else None), packer.o
    m.submodules.packer = inside.fragment
    free_inputs(m, packer)
    monitor = Monitor(m, packer, width)
    steps = range(0, monitor.offset_bits, 2)
    assert_invariants(m, inside, monitor, steps, exported)
    if exported:
        assert_copies_agree(m, inside)

    owed = monitor.filled != monitor.delivered
    with m.If(o.valid):
        m.d.comb += Assert(owed)
        with m.If(monitor.delivered == monitor.turn):
            m.d.comb += Assert(monitor.agrees(o.p))
            m.d.comb += Cover(monitor.bit & o.p.last & past(m, ~packer.i.ready))
            m.d.comb += Cover(monitor.bit & ~o.p.last & (monitor.turn == 2))

    # A word that is owed comes nearer in every cycle, so it is on offer within `len(steps)`.
    waited = Signal(range(len(steps) + 1))
    m.d.sync += waited.eq(Mux(owed & ~o.valid, waited + 1, 0))
    m.d.comb += Assert(~owed | o.valid | packer.i.ready)
    with m.If(waited != 0):
        fills = Cat(*(getattr(inside, f"fills{step}") for step in steps), o.valid)
        m.d.comb += Assert((fills >> waited).any())
    check(m, induction=1, cover=12)
