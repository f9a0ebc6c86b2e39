"""Whatever its inputs do, no core withdraws or changes a beat that it has offered. Unbounded."""

from functools import partial

import pytest
from amaranth import Assert, Cover, Module, Signal

from icehuff.hdl.ans.encoder import AnsEncoder
from icehuff.hdl.code_builder import CodeBuilder
from icehuff.hdl.decoder import Decoder
from icehuff.hdl.encoder import Encoder
from icehuff.hdl.streams import Skid
from icehuff.hdl.walker.core import WalkingDecoder
from icehuff.hdl.wide_decoder import WideDecoder
from tests.formal.prover import Inside, check, free_inputs, holds_its_beat, past
from tests.formal.skid import skid_contents

pytestmark = pytest.mark.slow

CORES = {
    "encoder": partial(Encoder, symbols=4, max_length=3, max_extra=2),
    "encoder-4-lane": partial(Encoder, symbols=4, max_length=3, lanes=4),
    "encoder-joined-preload": partial(
        Encoder, symbols=4, max_length=3, max_extra=2, join_extra=True, preload=True
    ),
    "decoder": partial(Decoder, symbols=4, max_length=3),
    "decoder-steered": partial(Decoder, symbols=4, max_length=3, tables=2, max_extra=2),
    "decoder-preload": partial(Decoder, symbols=4, max_length=3, preload=True),
    "wide-decoder": partial(WideDecoder, symbols=4, max_length=3),
    "wide-decoder-16": partial(WideDecoder, symbols=4, max_length=3, bits=16),
    "encoder-explicit": partial(Encoder, symbols=4, max_length=3, explicit=True),
    "walking-decoder": partial(WalkingDecoder, symbols=4, entries=8, lookup_bits=2),
    "walking-decoder-ans": partial(WalkingDecoder, symbols=4, entries=4, lookup_bits=2, ans=True),
    "ans-encoder": partial(AnsEncoder, symbol_bits=1, state_bits=2),
    "code-builder": partial(CodeBuilder, symbols=4, max_length=3, count_bits=3),
}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.exhaustive if name == "wide-decoder-16" else [])
        for name in CORES
    ],
)
def test_the_output_holds_its_beat(name):
    m = Module()
    core = CORES[name]()
    inside = Inside(core)
    m.submodules.core = inside.fragment
    free_inputs(m, core)
    for skid in inside.every(Skid):
        skid_contents(m, skid)
    m.d.comb += Assert(holds_its_beat(m, core.o))

    # A beat is offered although `ready` has never been high, waits, and is then taken.
    invited = Signal()
    m.d.sync += invited.eq(invited | core.o.ready)
    m.d.comb += Cover(past(m, core.o.valid) & ~invited & core.o.ready)
    check(m, induction=3, cover=100)
