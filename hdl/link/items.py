"""Between the bytes in the rings and the items that engines see."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .engine import ITEM
from .protocol import ESCAPE, Mark
from .ring import Ring

# How many turns a reply must pause before a part-filled frame goes out: a power of two.
QUIET_TURNS = 32


class Unpacker(wiring.Component):
    """Reads stored frames as items, a byte in four cycles, and frees each slot at its end.

    Members
    -------
    stored : the number of the first frame that has not arrived.
    freed : pulses as ``ram.frame`` moves on.
    """

    def __init__(self, ring: Ring) -> None:
        super().__init__(
            {
                "o": Out(stream.Signature(ITEM)),
                "ram": Out(ring.port(writes=False)),
                "stored": In(ring.number),
                "freed": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ram, byte = self.ram, self.ram.data
        escaped = Signal()
        pending = Signal()
        m.d.sync += [pending.eq(ram.frame != self.stored), self.freed.eq(0)]

        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(ram.turn & pending & ~self.o.valid):
            literal = escaped & (byte == Mark.ESCAPED)
            ends = escaped & (byte == Mark.FRAME_END)
            m.d.sync += [
                ram.offset.eq(ram.offset + 1),
                escaped.eq(byte == ESCAPE),
                self.freed.eq(ends),
                self.o.valid.eq(~ends & (byte != ESCAPE)),
                self.o.payload.data.eq(byte | Mux(literal, ESCAPE, 0)),
                self.o.payload.mark.eq(escaped & ~literal),
            ]
        with m.If(self.freed):
            m.d.sync += [ram.frame.eq(ram.frame + 1), ram.offset.eq(0)]
        return m


class Packer(wiring.Component):
    """Writes items into slots, a byte in four cycles.

    A frame ends when its slot is full, or when the reply pauses and the line has nothing else to
    carry. So frames are large under load, and nothing waits for more to follow it.

    Members
    -------
    acknowledged : the host has every frame before this number, so their slots are free.
    line_free : the sender has run out of frames.
    """

    def __init__(self, ring: Ring) -> None:
        self._ring = ring
        super().__init__(
            {
                "i": In(stream.Signature(ITEM)),
                "ram": Out(ring.port(writes=True)),
                "acknowledged": In(ring.number),
                "line_free": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ram = self.ram
        item = Signal(ITEM, reset_less=True)
        held = Signal()
        m.d.comb += self.i.ready.eq(~held)
        with m.If(~held):
            m.d.sync += [item.eq(self.i.payload), held.eq(self.i.valid)]
        # There is a cycle to spare between turns, and it keeps the comparison off the RAM's input.
        examined = Signal()
        is_escape = Signal(reset_less=True)
        m.d.sync += [examined.eq(held), is_escape.eq(item.data == ESCAPE)]

        # Counts turns since the frame's last byte, and stays at 0 while the frame is empty.
        quiet = Signal(range(QUIET_TURNS + 1))
        room = Signal()
        closing = Signal()
        escaped = Signal()
        # Four bytes are enough for one more pair and the frame's end.
        full = ram.offset[2:].all()
        m.d.sync += room.eq(~self._ring.is_full(ram.frame, self.acknowledged))
        with m.If(~ram.turn & ~escaped & (full | (quiet[-1] & self.line_free))):
            m.d.sync += closing.eq(1)

        prefix = ~escaped & (closing | item.mark | is_escape)
        code = Mux(closing, Mark.FRAME_END, Mux(is_escape, Mark.ESCAPED, item.data))
        m.d.comb += [
            ram.data.eq(Mux(prefix, ESCAPE, code)),
            ram.write.eq(ram.turn & room & (examined | closing)),
        ]

        with m.If(ram.write):
            m.d.sync += [ram.offset.eq(ram.offset + 1), escaped.eq(prefix), quiet.eq(1)]
            with m.If(closing & escaped):
                m.d.sync += [ram.frame.eq(ram.frame + 1), ram.offset.eq(0)]
                m.d.sync += [closing.eq(0), quiet.eq(0)]
            with m.Elif(~prefix):
                m.d.sync += held.eq(0)
        with m.Elif(ram.turn & quiet[:-1].any()):
            m.d.sync += quiet.eq(quiet + 1)
        return m
