"""decode(encode(x)) = x, from port to port, for every short message. Bounded."""

import pytest
from amaranth import Array, Assert, Assume, Cover, Module, Mux, Signal
from amaranth.asserts import AnyConst, AnySeq

from icehuff.hdl.decoder import Decoder
from icehuff.hdl.encoder import Encoder
from icehuff.hdl.errors import Error
from tests.formal.coding import (
    COMPLETE,
    LOADED,
    LOOKUP_BITS,
    MAX_LENGTH,
    PAUSES_END,
    count_cycles,
    load,
    moves,
)
from tests.formal.prover import past
from tests.formal.reachability import check_from, needs_abc

pytestmark = [pytest.mark.slow, needs_abc]

MESSAGE = 3
UNSTALLED = 28  # cycles that are enough for any message


def any_table(m, symbols):
    lengths = Array(AnyConst(range(MAX_LENGTH + 1)) for _ in range(symbols))
    kraft_sum = sum(Mux(length, 2**MAX_LENGTH >> length, 0) for length in lengths)
    m.d.comb += [Assume(length <= MAX_LENGTH) for length in lengths]
    m.d.comb += Assume(kraft_sum <= 2**MAX_LENGTH)
    return lengths


def stalls(m, wanted, most):
    """High in up to `most` of the cycles in which a beat is `wanted`; and how often it was."""
    stall, count = Signal(), Signal(range(most + 1))
    m.d.comb += stall.eq(wanted & (count != most) & AnySeq(1))
    m.d.sync += count.eq(count + stall)
    return stall, count


def send(m, i, message, size, when, most):
    """Offer the message in beats of as many symbols as there are lanes. Gives the pauses."""
    sent, ended = Signal(range(MESSAGE + 1)), Signal()
    lanes = len(i.p.symbol)
    pause, pauses = stalls(m, when & ~ended & ~past(m, i.valid & ~i.ready), most)
    m.d.comb += [
        i.valid.eq(when & ~ended & ~pause),
        i.p.last.eq(sent + lanes >= size),
        i.p.count.eq(Mux(i.p.last, size - sent, lanes)),
        *(i.p.symbol[lane].eq(message[sent + lane]) for lane in range(lanes)),
    ]
    with m.If(moves(i)):
        m.d.sync += [sent.eq(sent + i.p.count), ended.eq(i.p.last)]
    return pauses


def pass_on(m, coded, i, most):
    """Join the encoder to the decoder. The message fits in one beat. Gives the stalls."""
    stall, count = stalls(m, coded.valid & ~past(m, i.valid & ~i.ready), most)
    m.d.comb += [
        i.p.data.eq(coded.p.data),
        i.p.count.eq(coded.p.count),
        i.p.last.eq(coded.p.last),
        i.valid.eq(coded.valid & ~stall),
        coded.ready.eq(i.ready & ~stall),
        Assert(~coded.valid | (coded.p.error == Error.NONE)),
    ]
    return count


def prove(m, lengths, lanes, most_stalls):
    """Each stream's port may stall for that many cycles in all. If so, the tables pause too."""
    cycles = LOADED + UNSTALLED + 3 * most_stalls
    sizes = {"symbols": len(lengths), "max_length": MAX_LENGTH}
    m.submodules.encoder = encoder = Encoder(**sizes, lanes=lanes)
    m.submodules.decoder = decoder = Decoder(**sizes, lookup_bits=LOOKUP_BITS, stride=lanes)

    message = Array(AnyConst(range(len(lengths))) for _ in range(MESSAGE))
    size = AnyConst(range(MESSAGE + 1))
    m.d.comb += Assume(size <= MESSAGE)
    for symbol in message:
        m.d.comb += Assume((symbol < len(lengths)) & ((size == 0) | (lengths[symbol] != 0)))

    cycle = count_cycles(m, cycles)
    for core in (encoder, decoder):
        load(m, core.table, lengths, promptly=cycle >= PAUSES_END if most_stalls else 1)
    pauses = send(m, encoder.i, message, size, cycle >= LOADED, most_stalls)
    between = pass_on(m, encoder.o, decoder.i, most_stalls)
    decoded = decoder.o
    stall, held_up = stalls(m, decoded.valid, most_stalls)
    m.d.comb += decoded.ready.eq(~stall)

    received, finished = Signal(range(MESSAGE + 1)), Signal()
    with m.If(moves(decoded)):
        total = received + decoded.p.count
        m.d.sync += [received.eq(total), finished.eq(decoded.p.last)]
        m.d.comb += [
            Assert(~finished & (decoded.p.error == Error.NONE) & (total <= size)),
            Assert(~decoded.p.count | (decoded.p.symbol[0] == message[received])),
            Assert(~decoded.p.last | (total == size)),
        ]

    # The bound cuts no message short: every one is through before it.
    m.d.comb += Assert(finished | (cycle < cycles - 1))
    stalled = (pauses == most_stalls) & (between == most_stalls) & (held_up == most_stalls)
    long = (lengths[message[0]] == MAX_LENGTH) & (lengths[message[1]] == MAX_LENGTH - 1)
    m.d.comb += Cover(finished & (size == MESSAGE) & stalled & long)
    check_from(m, LOADED, bounded=cycles, cover=cycles)


@pytest.mark.parametrize("lanes", [1, 2])
def test_every_message_survives_every_table(lanes):
    m = Module()
    prove(m, any_table(m, symbols=3), lanes, most_stalls=0)


@pytest.mark.parametrize("lanes", [1, 2])
def test_every_message_survives_stalls_on_every_port(lanes):
    prove(Module(), Array(COMPLETE), lanes, most_stalls=2)
