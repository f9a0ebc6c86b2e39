"""Where a symbol stands in its block, and so which table codes it."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..errors import Error
from .bands import BAND

MAX_LENGTH = 16
MAX_EXTRA = 15
MCU_BLOCKS = 10
END_OF_BLOCK = 0x00
SIXTEEN_ZEROS = 0xF0

# For each block of an MCU: the numbers of its two tables, and whether it ends the MCU.
MCU_BLOCK = data.StructLayout({"dc": 2, "ac": 2, "last": 1})
MCU = data.ArrayLayout(MCU_BLOCK, MCU_BLOCKS)


def code_layout(**more: Any) -> data.StructLayout:
    """A symbol and its extra bits, or neither if ``keep`` is low."""
    return data.StructLayout({"symbol": 8, "extra": MAX_EXTRA, "keep": 1, "last": 1, **more})


DECODED = code_layout(first=1, error=Error)


class BlockPosition(wiring.Component):
    """Follows a block's 64 coefficients. An AC symbol is a run of zeros and a size, 4 bits each.

    Members
    -------
    symbol, advance : the next symbol, and the cycle in which to move past it.
    first : it is its block's first, the DC symbol.
    ends : it is its block's last.
    bad : it cannot stand here.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "symbol": In(8),
                "advance": In(1),
                "first": Out(1, init=1),
                "ends": Out(1),
                "bad": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        size, run = self.symbol[:4], self.symbol[4:]
        room = Signal(6, reset_less=True)  # the longest run that leaves a place for a coefficient
        stops = (size == 0) & (run != 15)
        m.d.comb += [
            self.ends.eq(~self.first & (stops | (run >= room))),
            self.bad.eq(Mux(self.first | stops, run != 0, (size != 0) & (run > room))),
        ]
        with m.If(self.advance):
            m.d.sync += [self.first.eq(self.ends), room.eq(Mux(self.first, 62, room - run - 1))]
        return m


class TableChooser(wiring.Component):
    """Steps through the blocks of each MCU. DC table n is in slot 2n, and AC table n in 2n + 1.

    Members
    -------
    mcu : the blocks of an MCU.
    symbol, advance : the next symbol, and the cycle in which to move past it.
    slot, next_slot : the table of that symbol, and of the one after it.
    first, ends, bad : as in ``BlockPosition``.
    between : the symbols so far are whole MCUs.
    band : only with ``progressive``. In a progressive scan every symbol moves on a block, which
        does no harm to an AC scan's MCU of one. Only ``slot`` and ``between`` then mean anything.
    """

    def __init__(self, *, progressive: bool = False) -> None:
        self._progressive = progressive
        super().__init__(
            {
                "mcu": In(MCU),
                "symbol": In(8),
                "advance": In(1),
                "slot": Out(3),
                "next_slot": Out(3),
                "first": Out(1),
                "ends": Out(1),
                "bad": Out(1),
                "between": Out(1),
            }
            | ({"band": In(BAND)} if progressive else {})
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.position = position = BlockPosition()

        # The index moves on with the DC symbol, so the next block is known before this one ends.
        index = Signal(range(MCU_BLOCKS))
        block = self.mcu[index]
        ac = Signal.like(block.ac, reset_less=True)
        dc_slot = Cat(Const(0, 1), block.dc)
        ac_slot = Cat(Const(1, 1), Mux(position.first, block.ac, ac))
        m.d.comb += [
            position.symbol.eq(self.symbol),
            position.advance.eq(self.advance),
            self.slot.eq(Mux(position.first, dc_slot, ac_slot)),
            self.next_slot.eq(Mux(position.ends, dc_slot, ac_slot)),
            self.first.eq(position.first),
            self.ends.eq(position.ends),
            self.bad.eq(position.bad),
            self.between.eq(position.first & (index == 0)),
        ]
        with m.If(self.advance & position.first):
            wraps = block.last | (index == MCU_BLOCKS - 1)
            m.d.sync += [ac.eq(block.ac), index.eq(Mux(wraps, 0, index + 1))]
        if self._progressive:
            with m.If(self.band.progressive):
                m.d.comb += [position.advance.eq(0), self.bad.eq(0)]
                m.d.comb += self.slot.eq(Mux(self.band.width == 0, dc_slot, ac_slot))
        return m
