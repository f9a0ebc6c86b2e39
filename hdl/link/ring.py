"""The two rings of frame slots, and the four stages that take turns at the RAM that holds them."""

from dataclasses import dataclass
from typing import Any

from amaranth import Array, Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..ram import SinglePortRam
from .protocol import MAX_SLOT_BYTES, MAX_SLOTS

MIN_BUFFER = 512
MAX_BUFFER = MAX_SLOTS * MAX_SLOT_BYTES


@dataclass(frozen=True)
class Ring:
    """The shape of one direction's buffer. A slot holds the body of one frame."""

    slots: int
    slot_bytes: int

    @classmethod
    def of(cls, buffer_bytes: int) -> "Ring":
        """Large slots waste less of the line, but it takes a few slots to keep the line busy."""
        sizes = [1 << n for n in range(MIN_BUFFER.bit_length() - 1, MAX_BUFFER.bit_length())]
        if buffer_bytes not in sizes:
            raise ValueError(
                f"buffer_bytes must be a power of two from {MIN_BUFFER} to {MAX_BUFFER}, "
                f"not {buffer_bytes!r}"
            )
        slot_bytes = min(max(buffer_bytes // MAX_SLOTS, 256), buffer_bytes // 4)
        return cls(buffer_bytes // slot_bytes, slot_bytes)

    @property
    def number(self) -> range:
        """A frame's number. One bit more than a slot's tells a full ring from an empty one."""
        return range(2 * self.slots)

    def is_full(self, head: Value, tail: Value) -> Value:
        return (head ^ tail) == self.slots

    def port(self, writes: bool) -> wiring.Signature:
        """One stage's way into the RAM.

        ``turn`` is high in one cycle of four. A writer may raise ``write`` then. For a reader,
        ``data`` is then the byte that ``frame`` and ``offset`` named in the cycle before.
        """
        place = {"turn": In(1), "frame": Out(self.number), "offset": Out(range(self.slot_bytes))}
        access = {"write": Out(1), "data": Out(8)} if writes else {"data": In(8)}
        return wiring.Signature(place | access)


class Buffers(wiring.Component):
    """Requests in the low bytes of a single-port RAM, and replies in its high bytes.

    The fixed order of turns needs no arbiter, and no read ever meets a write.
    """

    def __init__(self, ring: Ring) -> None:
        self._ring = ring
        writer, reader = In(ring.port(writes=True)), In(ring.port(writes=False))
        super().__init__(
            {"receiver": writer, "unpacker": reader, "packer": writer, "sender": reader}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ram = ram = SinglePortRam(self._ring.slots * self._ring.slot_bytes)
        ports = [self.receiver, self.unpacker, self.packer, self.sender]

        turn = Signal(2)
        writing = Signal(2, init=0b01)
        m.d.sync += [turn.eq(turn + 1), writing.eq(Cat(turn == 3, turn == 1))]
        m.d.comb += [
            ram.address.eq(Array(Cat(port.offset, port.frame[:-1]) for port in ports)[turn]),
            ram.write.eq(Cat(self.receiver.write, self.packer.write)),
            ram.write_data.eq(Cat(self.receiver.data, self.packer.data)),
            Cat(self.unpacker.data, self.sender.data).eq(ram.read_data),
            Cat(self.receiver.turn, self.packer.turn).eq(writing),
            # Each read's result comes out while the next stage has the address.
            Cat(self.sender.turn, self.unpacker.turn).eq(writing),
        ]
        return m
