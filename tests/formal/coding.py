"""What the round-trip proofs share: a table with its codes, free pauses, and a queue's rule."""

from amaranth import Array, Assert, Assume, Cat, Mux, Signal, Value
from amaranth.asserts import AnySeq

from tests.formal.prover import holds_its_beat

MAX_LENGTH = 4
LOOKUP_BITS = 2
COMPLETE = (3, 4, 1, 4, 2)  # a table with codes of every length
# A loader first listens in cycle 17. A table may pause up to the first of these cycles, and
# streams begin at the second.
PAUSES_END = 24
LOADED = 64


def moves(port):
    return port.valid & port.ready


def count_cycles(m, most):
    cycle = Signal(range(most + 1))
    m.d.sync += cycle.eq(cycle + (cycle != most))
    return cycle


def offer(m, port, when, promptly=0):
    """Let the solver pause an input stream before any beat, unless it must come `promptly`."""
    waiting = Signal()
    m.d.comb += port.valid.eq(when & (waiting | promptly | AnySeq(1)))
    m.d.sync += waiting.eq(port.valid & ~port.ready)


def any_beats(m, port, when):
    """The same, with beats of the solver's choice."""
    offer(m, port, when)
    m.d.comb += port.p.eq(Mux(when, AnySeq(len(Cat(port.p))), 0))
    m.d.comb += Assume(holds_its_beat(m, port))


def load(m, port, lengths, promptly):
    sent = Signal(range(len(lengths) + 1))
    offer(m, port, when=sent != len(lengths), promptly=promptly)
    m.d.comb += [port.p.length.eq(Array(lengths)[sent]), port.p.last.eq(sent == len(lengths) - 1)]
    m.d.sync += sent.eq(sent + moves(port))


def low_bits(value, count):
    return value & Cat(Value.cast(count) > n for n in range(len(value)))


def assert_queue(m, entering, leaving, room):
    """Items leave once each, unchanged and in the order in which they entered.

    Each side is (whether an item moves, its value). The solver picks one item to follow. Gives the
    number of items inside, which stays below `room`.
    """
    (enters, new), (leaves, old) = entering, leaving
    inside, ahead = Signal(range(room + 1)), Signal(range(room + 1))
    following, picked = Signal(), Signal(len(new))
    with m.If(leaves):
        m.d.comb += Assert((inside != 0) & (~following | (ahead != 0) | (old == picked)))
        m.d.sync += [following.eq(following & (ahead != 0)), ahead.eq(ahead - 1)]
    with m.If(enters & ~following & AnySeq(1)):
        m.d.sync += [following.eq(1), picked.eq(new), ahead.eq(inside - leaves)]
    m.d.sync += inside.eq(inside + enters - leaves)
    m.d.comb += Assert(inside < room)
    return inside


def assert_progress(m, owed, unhindered, happens, cycles):
    """What is `owed` happens within that many cycles in which nothing outside holds it up."""
    waited = Signal(range(cycles + 1))
    m.d.sync += waited.eq(Mux(owed & ~happens, waited + unhindered, 0))
    m.d.comb += Assert(waited < cycles)
