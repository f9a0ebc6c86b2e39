"""The encoder writes each symbol's canonical code, and the decoder reads it. Unbounded.

These are the outer links of the round trip. The packer's and the window's proofs are the two
between them, so each proof here also asserts what that one assumes.
"""

import pytest
from amaranth import Assert, Assume, Cat, Const, Cover, Module, Mux, Signal
from amaranth.asserts import AnySeq

from icehuff.hdl.decoder import Decoder
from icehuff.hdl.decoder.window import WORD
from icehuff.hdl.encoder import Encoder
from icehuff.hdl.errors import Error
from icehuff.hdl.logic import register, tabulate
from icehuff.sim import reference
from tests.formal.coding import (
    COMPLETE,
    LOADED,
    LOOKUP_BITS,
    MAX_LENGTH,
    PAUSES_END,
    any_beats,
    assert_progress,
    assert_queue,
    count_cycles,
    load,
    low_bits,
    moves,
)
from tests.formal.prover import Disproved, Inside, past
from tests.formal.reachability import check_from, needs_abc

pytestmark = [pytest.mark.slow, needs_abc]

OVERRUN = MAX_LENGTH  # bits; the window's proof allows more
STAGES = {1: 3, 2: 5}  # before the packer, by lanes
# An incomplete table with a symbol that has no code, and one of long codes alone.
OTHERS = [pytest.param(one, marks=pytest.mark.exhaustive) for one in ((4, 0, 1, 3), (4, 3, 4, 3))]
TABLES = pytest.mark.parametrize("lengths", [COMPLETE, *OTHERS], ids=str)


def codes_of(lengths):
    """The reference's code for each symbol, first bit lowest."""
    return [
        int.from_bytes(reference.encode(lengths, [symbol])[0], "little") if length else 0
        for symbol, length in enumerate(lengths)
    ]


def start(m, core, lengths):
    """Load the table. After that the solver offers any beats, and stalls either port at will."""
    cycle = count_cycles(m, LOADED)
    load(m, core.table, lengths, promptly=cycle >= PAUSES_END)
    any_beats(m, core.i, when=cycle == LOADED)
    m.d.comb += core.o.ready.eq(AnySeq(1))


def prove_encoder(lengths, codes, lanes):
    m = Module()
    encoder = Encoder(symbols=len(lengths), max_length=MAX_LENGTH, lanes=lanes)
    inside, i = Inside(encoder), encoder.i
    m.submodules.encoder = inside.fragment
    start(m, encoder, lengths)
    m.d.comb += Assume(i.p.count <= lanes)

    bits, length = Const(0), Const(0)
    for lane, symbol in enumerate(i.p.symbol):
        used = i.p.count > lane
        m.d.comb += Assume(~used | (tabulate(symbol, lengths) != 0))
        bits |= Mux(used, tabulate(symbol, codes), 0) << length
        length += Mux(used, tabulate(symbol, lengths), 0)

    packer = inside["packer"].design
    piece, last = packer.i.p.piece[0], packer.i.p.last
    most = lanes * MAX_LENGTH

    # The pipeline moves as one, when the packer is ready. A stream's end follows a stage behind.
    joined = Signal.like(piece)
    m.d.comb += [joined.bits.eq(bits), joined.length.eq(length)]
    due = Mux(moves(i), Cat(i.p.last, joined), 0)
    for stage in range(STAGES[lanes]):
        due = register(m, f"due{stage}", due, packer.i.ready, control=True)
    ends = register(m, "ends", due[0], packer.i.ready, control=True)
    assert_progress(m, i.valid, encoder.o.ready, moves(i), cycles=4)
    m.d.comb += [
        Assert(~moves(i) | packer.i.ready),
        Assert(Cat(low_bits(piece.bits, piece.length), piece.length) == due[1:]),
        Assert(last == ends),
        Assert(piece.length <= Mux(last, 0, most)),
        Assert(packer.i.p.error == Error.NONE),
        Assert(Cat(encoder.o.valid, encoder.o.p) == Cat(packer.o.valid, packer.o.p)),
        Assert(packer.o.ready == encoder.o.ready),
        Cover((piece.length == most) & packer.i.ready & past(m, ~packer.i.ready)),
    ]
    check_from(m, LOADED, cover=LOADED + 32)


@TABLES
@pytest.mark.parametrize("lanes", [1, 2])
def test_the_packer_gets_each_symbols_code(lengths, lanes):
    prove_encoder(lengths, codes_of(lengths), lanes)


def prove_decoder(lengths, codes, stride):
    m = Module()
    decoder = Decoder(
        symbols=len(lengths), max_length=MAX_LENGTH, lookup_bits=LOOKUP_BITS, stride=stride
    )
    inside, i, o = Inside(decoder), decoder.i, decoder.o
    m.submodules.decoder = inside.fragment
    start(m, decoder, lengths)
    m.d.comb += Assume(~i.valid | Mux(i.p.last, i.p.count <= WORD, i.p.count == WORD))
    window = inside["reader"]["window"].design

    # The monitor cuts the stream into codes by the table alone. `owed` is what is left of one.
    opened, ended, owed = Signal(), Signal(), Signal(range(MAX_LENGTH + 1))
    symbol, length = Signal(range(len(lengths))), Signal.like(owed)
    for n, (code, size) in enumerate(zip(codes, lengths, strict=True)):
        with m.If((size != 0) & (low_bits(window.bits, size) == code)):
            m.d.comb += [symbol.eq(n), length.eq(size)]
    between = opened & ~ended & (owed == 0) & window.slide
    begins, ends = between & ~window.at_end, between & window.at_end
    rest = Mux(begins, length, owed)
    with m.If(window.slide):
        m.d.sync += [opened.eq(opened | window.opening), ended.eq(ended | ends)]
        m.d.sync += owed.eq(Mux(rest, rest - window.amount, 0))
    dropped_past_end = Signal(range(2 * OVERRUN))
    with m.If(window.slide & (ends | ended)):
        m.d.sync += dropped_past_end.eq(dropped_past_end + window.amount)
    with m.If(window.close):
        m.d.sync += [opened.eq(0), ended.eq(0), dropped_past_end.eq(0)]

    # The stream is whole codes, as the encoder writes it.
    m.d.comb += Assume(~begins | (length != 0))
    with m.If(window.slide & (rest != 0)):
        m.d.comb += Assert(window.amount <= rest)
        m.d.comb += Assume((window.amount > rest) | ~window.overruns)
    # What the window's proof shows, and what it assumes.
    with m.If(opened & window.at_end):
        m.d.comb += Assume((window.bits == 0) & (window.overruns == (window.amount != 0)))
    m.d.comb += [
        Assert(window.amount <= Mux(window.active & ~opened, 0, window.width)),
        Assert(~window.slide | window.fed),
        Assert(~window.slide | (dropped_past_end <= OVERRUN)),
        Assert(~window.close | ends | ended),
        Assert((moves(i) == moves(window.i)) & (Cat(i.p) == Cat(window.i.p))),
    ]

    beat = Cat(o.p.last, o.p.count, Mux(o.p.count, o.p.symbol[0], 0), o.p.error)
    queued = assert_queue(
        m, (begins | ends, Mux(ends, 1, Cat(0, 1, symbol))), (moves(o), beat), room=6
    )
    flowing = o.ready & (window.fed | ~window.active)
    assert_progress(m, (queued != 0) | window.active, flowing, moves(o), cycles=8)
    m.d.comb += [
        Cover(begins & (length == MAX_LENGTH) & past(m, ~window.slide & opened)),
        Cover(moves(o) & o.p.last & past(m, o.valid & o.p.count & (o.p.symbol[0] == 2))),
    ]
    check_from(m, LOADED, cover=LOADED + 32)


@TABLES
@pytest.mark.parametrize("stride", [1, 2])
def test_the_decoder_gives_each_codes_symbol(lengths, stride):
    prove_decoder(lengths, codes_of(lengths), stride)


@pytest.mark.parametrize("prove", [prove_encoder, prove_decoder])
def test_two_long_codes_in_each_others_place_are_found_out(prove):
    codes = codes_of(COMPLETE)
    codes[1], codes[3] = codes[3], codes[1]
    with pytest.raises(Disproved, match="was asserted"):
        prove(COMPLETE, codes, 1)
