"""Levels come before their places in the stream. They wait here, and the two leave together."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...errors import Error
from ...logic import look_up, register, select, tabulate, write_layout
from ..beats import DECODED, VALUE_BITS

PLACE = data.StructLayout(
    {
        "index": 4,
        "fills": 1,  # every lower index has a coefficient too
        "ends": 1,
        "empty": 1,  # the block has no coefficient
        "ones": 2,  # the block's trailing ones, and their signs with the last one lowest
        "signs": 3,
        "last": 1,
        "error": Error,
    }
)

# Room for the levels of more blocks than the places on their way here can belong to.
_ADDRESS_BITS = 7


class Placer(wiring.Component):
    """Gives a coefficient a cycle, so the loop goes on while a block's lowest ones leave.

    Members
    -------
    gives, value : the next level or field, at the latest in the cycle in which ``i`` takes a place
        that needs it.
    clear : forget the values. Only after a last beat has left.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(PLACE)),
                "gives": In(1),
                "value": In(VALUE_BITS),
                "clear": In(1),
                "o": Out(stream.Signature(DECODED)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o = self.i, self.o
        place, holds, in_block = Signal(PLACE, reset_less=True), Signal(), Signal()
        moves = o.ready | ~o.valid
        repeats = holds & place.fills & place.index.any()
        m.d.comb += i.ready.eq(moves & ~repeats)

        write, address = Signal(write_layout(_ADDRESS_BITS, VALUE_BITS)), Signal(_ADDRESS_BITS)
        written = Signal(_ADDRESS_BITS)
        m.d.comb += write.eq(Cat(written, self.value, self.gives))
        m.d.sync += written.eq(written + self.gives)
        stored = look_up(m, "values", write, address, moves)

        with m.If(moves):
            is_one = ~place.empty & place.ones.any()
            is_stored = ~place.empty & ~place.ones.any()
            negative = is_one & select(place.ones, [place.signs[0], *place.signs])
            constant = register(m, "constant", Cat(is_one, negative))
            shows_stored = register(m, "shows_stored", is_stored)
            m.d.sync += [
                o.valid.eq(holds),
                o.p.count.eq(~place.last),
                o.p.index.eq(place.index),
                o.p.end.eq(place.ends & ~repeats & ~place.last),
                o.p.last.eq(place.last),
                o.p.error.eq(place.error),
            ]
            with m.If(holds & is_stored):
                m.d.sync += address.eq(address + 1)

            ones_left = Mux(holds, tabulate(place.ones, [0, 0, 1, 2]), place.ones)
            with m.If(repeats):
                m.d.sync += place.index.eq(tabulate(place.index, lambda n: (n - 1) % 16))
            with m.Else():
                m.d.sync += [place.eq(i.p), holds.eq(i.valid)]
                with m.If(i.valid):
                    m.d.sync += in_block.eq(~i.p.ends & ~i.p.last)
            with m.If(repeats | in_block):
                m.d.sync += place.ones.eq(ones_left)

        m.d.comb += o.p.symbol[0].eq(Mux(shows_stored, stored, constant.as_signed()))
        with m.If(self.clear):
            m.d.sync += [written.eq(0), address.eq(0)]
        return m
