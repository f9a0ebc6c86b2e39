"""The payloads that the cores exchange, and the buffer that sits between them.

Every stream ends with exactly one beat that has ``last`` set. That beat may be empty. On an
output it also carries ``error``, which is ``Error.NONE`` on every other beat.
"""

from typing import Any, Literal

from amaranth import Array, Const, Module, Signal, Value
from amaranth.hdl import Cat, ShapeLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .errors import Error

BitOrder = Literal["lsb", "msb"]


def _framed(fields: dict[str, ShapeLike], error: bool) -> data.StructLayout:
    return data.StructLayout({**fields, "last": 1, **({"error": Error} if error else {})})


def length_layout(
    symbols: int, max_length: int, tables: int = 1, named: bool = False
) -> data.StructLayout:
    """One entry of a code-length table; length 0 means that the symbol has no code.

    Entries come in symbol order from symbol 0, or with ``named`` in any order, each with its
    ``symbol``. Codes of one length are assigned in order of arrival. Symbols that a table leaves
    out have no code. ``table`` is the slot to load, and is the same on all its entries.
    """
    fields = {
        "length": range(max_length + 1),
        "symbol": range(symbols) if named else 0,
        "table": range(tables),
    }
    return _framed(fields, error=False)


def bits_layout(width: int, error: bool = False) -> data.StructLayout:
    """``count`` coded bits, as bytes with the first byte lowest.

    Only a last beat may hold fewer than ``width`` bits. A core's bit order says which end of each
    byte comes first. Bits past ``count`` are zero on an output and ignored on an input.
    """
    return _framed({"data": width, "count": range(width + 1)}, error)


def symbols_layout(
    symbols: int, lanes: int = 1, error: bool = False, **more: ShapeLike
) -> data.StructLayout:
    """``count`` symbols, in the lowest lanes. Any beat may hold fewer than ``lanes``."""
    fields = {"symbol": data.ArrayLayout(range(symbols), lanes), "count": range(lanes + 1)}
    return _framed({**fields, **more}, error)


def word_layout(width: int, flush: bool = False, error: bool = False) -> data.StructLayout:
    """One word, or none if ``keep`` is low. ``flush`` asks for all output up to here."""
    return _framed({"data": width, "keep": 1, **({"flush": 1} if flush else {})}, error)


def byte_layout(error: bool = False, flush: bool = False) -> data.StructLayout:
    """The same for a byte."""
    return word_layout(8, flush, error)


def flush_of(beat: data.View) -> Value:
    """A beat's ``flush``, which is low where it has no such field."""
    return beat.flush if "flush" in beat.shape().members else Const(0)


def token_layout(flush: bool = False) -> data.StructLayout:
    """A literal or a match, or none if ``keep`` is low.

    ``data`` is the literal, or the match's length less 3. ``back`` is its distance less 1.
    """
    fields = {"data": 8, "keep": 1, "back": 15, "is_match": 1}
    return _framed({**fields, **({"flush": 1} if flush else {})}, error=False)


def first_bit_lowest(word: Value, bit_order: BitOrder) -> Value:
    """Rewire whole bytes so that bit 0 is the first in the stream. This is its own inverse."""
    if bit_order == "lsb":
        return word
    return Cat(word[start : start + 8][::-1] for start in range(0, len(word), 8))


def check_range(name: str, value: Any, low: int, high: int) -> None:
    """Reject a constructor parameter that is not a whole number from ``low`` to ``high``."""
    if not isinstance(value, int) or not low <= value <= high:
        raise ValueError(f"{name} must be a whole number from {low} to {high}, not {value!r}")


def check_choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    """Reject a constructor parameter that is not among ``choices``."""
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


class Skid(wiring.Component):
    """A two-beat buffer that cuts every path between its sides, at one beat a cycle.

    A late ``o.ready`` only moves the read pointer, never the payload, so it costs one LUT. If it
    is ``wide``, each slot's enable is a register too, and has a whole cycle to cross the chip.
    """

    def __init__(self, shape: ShapeLike, *, wide: bool = False) -> None:
        self._wide = wide
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        width = len(Value.cast(self.i.payload))
        slots = Array(Signal(width, name=f"slot{n}", reset_less=True) for n in range(2))
        write_slot = Signal()
        read_slot = Signal()
        room = Signal()  # low at first: a flip-flop that starts high needs an inverter after it
        m.d.comb += [self.i.ready.eq(room), Value.cast(self.o.payload).eq(slots[read_slot])]

        push = self.i.valid & room
        pop = self.o.valid & self.o.ready
        next_slot = write_slot ^ push
        next_room = ~self.o.valid | self.o.ready | (room & ~self.i.valid)
        if self._wide:
            opened = Signal(2)
            m.d.sync += opened.eq(Cat(next_room & ~next_slot, next_room & next_slot))
            for slot, is_open in zip(slots, opened, strict=True):
                with m.If(is_open):
                    m.d.sync += slot.eq(self.i.payload)
        else:
            with m.If(room):
                m.d.sync += slots[write_slot].eq(self.i.payload)
        m.d.sync += [
            write_slot.eq(next_slot),
            read_slot.eq(read_slot ^ pop),
            self.o.valid.eq(push | (self.o.valid & ~(room & self.o.ready))),
            room.eq(next_room),
        ]
        return m
