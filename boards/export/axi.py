"""A core with AXI4-Stream ports in place of its own streams."""

from collections.abc import Iterator
from typing import Any

from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from icehuff.hdl.errors import Error

PREFIXES = {"i": "s_axis", "o": "m_axis"}


def _bytes_for(value: Any) -> int:
    return -(-len(Value.cast(value)) // 8)


class AxiStream(Elaboratable):
    """One stream as AXI4-Stream. It adds no register and no latency.

    The payload's first field is ``tdata``, and how much of that is in use becomes ``tkeep``. Other
    fields go in ``tuser``, each from a new byte. ``notes`` says where each field went.
    """

    def __init__(self, prefix: str, port: Any, incoming: bool) -> None:
        self._prefix = prefix
        self._incoming = incoming
        self._statements: list[Any] = []
        self.ports: list[Signal] = []
        self.notes: list[str] = []

        payload = port.payload
        fields = {name: payload[name] for name, field in payload.shape() if field.width}
        fields.pop("error", None)
        last = fields.pop("last", None)
        first = next(iter(payload.shape()))[0]
        main = fields.pop(first)
        if "keep" in fields:
            self._join(self._port("tdata", 8), main)
            self._join(self._port("tkeep", 1), fields.pop("keep"))
        elif isinstance(main, data.View):
            self._symbols(main, fields.pop("count"))
        elif first == "data":
            self._bits(main, fields.pop("count"))
        else:
            self._pack("tdata", {first: main} | (fields if last is None else {}))
        if fields and last is not None:
            self._pack("tuser", fields)
        if last is not None:
            self._join(self._port("tlast", 1), last)
        self._join(self._port("tvalid", 1), port.valid)
        ready = self._port("tready", 1)
        self._statements.append(ready.eq(port.ready) if incoming else port.ready.eq(ready))

    def _port(self, name: str, width: int) -> Signal:
        self.ports.append(Signal(width, name=f"{self._prefix}_{name}"))
        return self.ports[-1]

    def _join(self, outside: Value, inside: Any) -> None:
        inside = Value.cast(inside)
        self._statements.append(inside.eq(outside) if self._incoming else outside.eq(inside))

    def _pack(self, name: str, fields: dict[str, Any]) -> None:
        port = self._port(name, 8 * sum(map(_bytes_for, fields.values())))
        low = 0
        for field, value in fields.items():
            high = low + len(Value.cast(value))
            self._join(port[low:high], value)
            self.notes.append(f"{port.name}[{high - 1}:{low}]: {field}")
            low += 8 * _bytes_for(value)

    def _symbols(self, symbols: Any, count: Value) -> None:
        lanes, size = symbols.shape().length, _bytes_for(symbols[0])
        tdata = self._port("tdata", 8 * size * lanes)
        tkeep = self._port("tkeep", size * lanes)
        for lane in range(lanes):
            self._join(tdata.word_select(lane, 8 * size), symbols[lane])
        if self._incoming:
            self._statements.append(count.eq(sum(tkeep[::size])))
        else:
            used = Cat((count > lane).replicate(size) for lane in range(lanes))
            self._statements.append(tkeep.eq(used))
        self.notes.append(f"{tdata.name}: {lanes} x {8 * size}-bit symbol, the first lowest")

    def _bits(self, bits: Value, count: Value) -> None:
        tdata = self._port("tdata", len(bits))
        tkeep = self._port("tkeep", len(bits) // 8)
        unused = self._port("tuser", 3)
        self._join(tdata, bits)
        if self._incoming:
            self._statements.append(count.eq(Mux(tkeep[0], 8 * sum(tkeep) - unused, 0)))
        else:
            used = Cat(count > start for start in range(0, len(bits), 8))
            self._statements += [tkeep.eq(used), unused.eq(-count)]
        self.notes.append(f"{tdata.name}: coded bytes, the first lowest")
        self.notes.append(f"{unused.name}: unused bits in the stream's final byte, else 0")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self._statements
        return m


class AxiCore(Elaboratable):
    """``core`` with ``i`` as ``s_axis``, ``o`` as ``m_axis`` and ``table`` as ``s_axis_table``.

    Plain members keep their names. ``error`` and ``error_cause`` appear with the last beat of a
    stream that failed, and stay until the next beat is offered.
    """

    def __init__(self, core: wiring.Component) -> None:
        self._core = core
        self._streams = {}
        self._plain = []
        for name, member in core.signature.members.items():
            port = getattr(core, name)
            if member.is_signature:
                prefix = PREFIXES.get(name, f"s_axis_{name}")
                self._streams[prefix] = AxiStream(prefix, port, incoming=member.flow == In)
            else:
                self._plain.append((Signal(len(port), name=name), port))
        self.can_fail = "error" in core.o.payload.shape().members
        self._error = Signal(name="error")
        self._cause = Signal(Value.cast(Signal(Error)).shape(), name="error_cause")

    def ports(self) -> Iterator[Signal]:
        for axi in self._streams.values():
            yield from axi.ports
        yield from (outside for outside, _ in self._plain)
        if self.can_fail:
            yield from (self._error, self._cause)

    def notes(self) -> list[str]:
        """What the bits of ``tdata`` and ``tuser`` carry."""
        return [note for axi in self._streams.values() for note in axi.notes]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        for prefix, axi in self._streams.items():
            m.submodules[prefix] = axi
        m.d.comb += [outside.eq(inside) for outside, inside in self._plain]
        if self.can_fail:
            held = Signal.like(self._cause, name="held_cause")
            m.d.sync += held.eq(self._cause)
            m.d.comb += [
                self._cause.eq(Mux(core.o.valid, core.o.payload.error, held)),
                self._error.eq(self._cause.any()),
            ]
        return m
