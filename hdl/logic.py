"""Small pieces of logic that the cores share."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import data, memory

KEPT = "kept_wire"  # by this name the exported Verilog gets the attribute back


def write_layout(address_bits: int, shape: ShapeLike) -> data.StructLayout:
    return data.StructLayout({"address": address_bits, "word": shape, "enable": 1})


def look_up(m: Module, name: str, write: data.View, address: Value, enable: Value) -> Any:
    """Add a copy of the table that ``write`` fills, and read it, a cycle later."""
    m.submodules[name] = copy = memory.Memory(
        shape=write.shape()["word"].shape,
        depth=2 ** len(write.address),
        init=[],
        attrs={"ram_style": "block"},
    )
    writer, reader = copy.write_port(), copy.read_port()
    m.d.comb += [writer.addr.eq(write.address), writer.data.eq(write.word)]
    m.d.comb += [writer.en.eq(write.enable), reader.addr.eq(address), reader.en.eq(enable)]
    return reader.data


def register(m: Module, name: str, value: Any, enable: Any = 1, *, control: bool = False) -> Any:
    """``value`` one pipeline stage later. Only ``control`` is reset."""
    later = Signal(value.shape(), name=name, reset_less=not control)
    with m.If(enable):
        m.d.sync += later.eq(value)
    return later


def at_front(m: Module, buffer: Any, field: Value) -> Value:
    """A narrow ``field`` of a `Skid`'s input, as at its output but straight from a register."""
    i, o = buffer.i, buffer.o
    behind = register(m, "behind", field, i.ready)
    return register(m, "front", Mux(i.ready, field, behind), o.ready | ~o.valid)


def kept(m: Module, value: Value) -> Value:
    """``value`` on a wire that synthesis must keep, lest it trade a level for a LUT."""
    wire = Signal(len(value), name=KEPT, attrs={"keep": 1})
    m.d.comb += wire.eq(value)
    return wire


def select(index: Value, choices: Sequence[Value]) -> Value:
    """``choices[index]`` as a balanced tree of multiplexers."""
    for bit in index:
        pairs = zip(choices[::2], choices[1::2], strict=True)
        choices = [Mux(bit, odd, even) for even, odd in pairs]
    return choices[0]


def tabulate(value: Value, table: Callable[[int], int] | Sequence[int]) -> Value:
    """A function of a few bits as a truth table: one LUT a bit, where arithmetic takes more.

    A sequence lists the results. Past its end they are 0.
    """
    numbers = range(2 ** len(value))
    results = map(table, numbers) if callable(table) else [*table, *[0] * len(numbers)]
    return select(value, [Const(result) for result in islice(results, len(numbers))])
