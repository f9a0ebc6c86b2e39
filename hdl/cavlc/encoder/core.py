"""The CAVLC encoder: its stages, and how codes become the packer's pieces."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from ...encoder.packer import BitPacker
from ...errors import Error
from ...logic import look_up, register, tabulate
from ...streams import bits_layout, first_bit_lowest
from ..beats import LANES, TO_ENCODE, VALUE_BITS
from ..codes import ESCAPE_BITS
from .coder import CODE, Coder
from .gatherer import SUMMARY, Gatherer
from .sequencer import Sequencer

# Summaries that can wait. With those on their way, they must be fewer than the slots.
_QUEUE = 9


class CavlcEncoder(wiring.Component):
    """Writes the residual blocks of an H.264 slice, and the fields between them.

    Members
    -------
    i : a block is a beat for each coefficient, with its ``index``, from the highest down. Zeros
        may be left out. All its beats have its ``kind``, and the final one has ``end`` and ``nc``.
        A field is one beat, with ``bits`` if it is a plain one.
    o : the slice's bits, the highest of each byte first.
    """

    def __init__(self) -> None:
        self.lanes = LANES
        coded = bits_layout(VALUE_BITS, error=True)
        super().__init__({"i": In(stream.Signature(TO_ENCODE)), "o": Out(stream.Signature(coded))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.gatherer = gatherer = Gatherer()
        m.submodules.queue = queue = fifo.SyncFIFOBuffered(width=SUMMARY.size, depth=_QUEUE)
        m.submodules.sequencer = sequencer = Sequencer()
        m.submodules.coder = coder = Coder()
        m.submodules.packer = packer = BitPacker(width=VALUE_BITS)
        wiring.connect(m, wiring.flipped(self.i), gatherer.i)
        wiring.connect(m, gatherer.o, queue.w_stream)
        wiring.connect(m, queue.r_stream, sequencer.i)
        wiring.connect(m, packer.o, wiring.flipped(self.o))

        enable = _cut(m, coder.code, packer.i)
        m.d.comb += [
            sequencer.enable.eq(enable),
            coder.enable.eq(enable),
            coder.task.eq(sequencer.task),
            coder.summary.eq(sequencer.i.p),
            coder.item.eq(look_up(m, "items", gatherer.write, sequencer.address, enable)),
            self.o.p.data.eq(first_bit_lowest(packer.o.p.data, "msb")),
        ]
        return m


def _cut(m: Module, next_code: Any, o: Any) -> Value:
    """Send each code as a piece, and the zeros before its last 16 bits as one more.

    The first fault ends the stream. Returns whether ``next_code`` is taken.
    """
    code, is_rest, discarding = Signal(CODE), Signal(), Signal()
    is_long = code.length[-1]
    too_large = code.escapes & code.value[ESCAPE_BITS + 1 :].any()
    fails = code.faulty | code.truncated | too_large
    in_byte = Signal(3)
    with m.If(o.ready):
        m.d.sync += [is_rest.eq(is_long), discarding.eq((discarding | fails) & ~code.finish)]
        with m.If(is_long):
            m.d.sync += code.length.eq(0)
        with m.Else():
            m.d.sync += code.eq(next_code)

        to_byte = Mux(code.aligns, tabulate(in_byte, lambda n: -n % 8), 0)
        length = Cat(code.length[:-1] | to_byte, is_rest)
        length = register(m, "length", Mux(discarding | too_large, 0, length), control=True)
        value = register(m, "value", Mux(is_long, 0, code.value[:VALUE_BITS]))
        last = register(m, "last", (fails | code.finish) & ~discarding, control=True)
        cause = Mux(code.truncated, Error.TRUNCATED, Mux(fails, Error.NO_CODE, Error.NONE))
        cause = register(m, "cause", Mux(discarding, Error.NONE, cause))
        m.d.sync += in_byte.eq(Mux(code.aligns | code.finish, 0, in_byte + code.length[:3]))

        # Turned so that the code's first bit is lowest. The packer ignores what follows its last.
        turned = value[::-1]
        for place, turns in enumerate(length[:-1]):
            turned = Mux(turns, turned.rotate_left(2**place), turned)
        m.d.sync += [o.p.piece[0].bits.eq(turned), o.p.piece[0].length.eq(length)]
        m.d.sync += [o.p.last.eq(last), o.p.error.eq(cause)]
    return o.ready & ~is_long
