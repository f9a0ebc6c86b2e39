"""decode(encode(x)) = x, for every valid table and every short message. Bounded."""

import pytest
from amaranth import Array, Assert, Assume, Cat, Cover, Module, Signal
from amaranth.asserts import AnyConst

from icehuff.hdl.decoder import Decoder
from icehuff.hdl.encoder import Encoder
from icehuff.hdl.errors import Error
from tests.formal.prover import check

pytestmark = pytest.mark.slow

SYMBOLS = 3
MAX_LENGTH = 3
MESSAGE = 3

# The message starts and ends in fixed cycles, which leaves the solver far less to do.
LOADED = 36
LATENCY = 6
CYCLES = 72


def send(m, port, beats, when=1):
    """Offer that many beats, and give the number of the one that is on offer."""
    sent = Signal(range(beats + 1))
    m.d.comb += [port.valid.eq(when & (sent != beats)), port.p.last.eq(sent == beats - 1)]
    m.d.sync += sent.eq(sent + (port.valid & port.ready))
    return sent


def test_every_message_survives_every_table():
    m = Module()
    m.submodules.encoder = encoder = Encoder(symbols=SYMBOLS, max_length=MAX_LENGTH)
    m.submodules.decoder = decoder = Decoder(symbols=SYMBOLS, max_length=MAX_LENGTH)

    lengths = Array(AnyConst(range(MAX_LENGTH + 1)) for _ in range(SYMBOLS))
    message = Array(AnyConst(range(SYMBOLS)) for _ in range(MESSAGE))
    size = AnyConst(range(MESSAGE + 1))
    kraft_sum = sum((2**MAX_LENGTH >> length) * (length != 0) for length in lengths)
    m.d.comb += [Assume(kraft_sum <= 2**MAX_LENGTH), Assume(size <= MESSAGE)]
    for index, symbol in enumerate(message):
        m.d.comb += Assume((index >= size) | (lengths[symbol] != 0))

    cycle = Signal(range(CYCLES))
    m.d.sync += cycle.eq(cycle + 1)
    for core in (encoder, decoder):
        m.d.comb += core.table.p.length.eq(lengths[send(m, core.table, SYMBOLS)])
    sent = send(m, encoder.i, MESSAGE, when=cycle >= LOADED)
    coded, decoded = encoder.o, decoder.o
    m.d.comb += [
        encoder.i.p.symbol[0].eq(message[sent]),
        encoder.i.p.count.eq(sent < size),
        decoder.i.p.eq(Cat(coded.p.data, coded.p.count, coded.p.last)),
        decoder.i.valid.eq(coded.valid),
        coded.ready.eq(decoder.i.ready),
        decoded.ready.eq(1),
    ]

    received, finished = Signal(range(MESSAGE + 1)), Signal()
    m.d.comb += Assert(~coded.valid | (coded.p.error == Error.NONE))
    m.d.comb += Assert(coded.valid == (cycle == LOADED + MESSAGE + LATENCY))
    with m.If(decoded.valid):
        total = received + decoded.p.count
        m.d.sync += [received.eq(total), finished.eq(decoded.p.last)]
        m.d.comb += [
            Assert(~finished & (decoded.p.error == Error.NONE) & (total <= size)),
            Assert(~decoded.p.count | (decoded.p.symbol[0] == message[received])),
            Assert(~decoded.p.last | (total == size)),
        ]

    # The bound cuts no message short: every one is through before it.
    m.d.comb += Assert(finished | (cycle < CYCLES - 1))
    bits = sum(lengths[symbol] for symbol in message)
    m.d.comb += Cover(finished & (size == MESSAGE) & (bits > 6) & (message[0] != message[1]))
    check(m, bounded=CYCLES, cover=CYCLES, resets=False)
