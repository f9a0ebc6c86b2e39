"""How each kind of payload travels as an AXI4-Stream beat."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Module, Mux, Shape, Signal, Value
from amaranth.lib import data, wiring

from icehuff.hdl.logic import at_front, kept, tabulate
from icehuff.hdl.streams import Skid

from .holes import HoleCloser
from .words import WordBuilder, beside_bytes


def _bytes_for(bits: int) -> int:
    return -(-bits // 8)


def _aligned(widths: Mapping[str, int], low: int = 0) -> data.FlexibleLayout:
    """Fields of these widths, from bit ``low`` up, each from a new byte."""
    fields = {}
    for name, width in widths.items():
        fields[name] = data.Field(width, low)
        low += 8 * _bytes_for(width)
    return data.FlexibleLayout(low, fields)


def _copy(m: Module, source: Any, target: Any, names: Any) -> None:
    m.d.comb += [Value.cast(target[name]).eq(source[name]) for name in names]


class Fields:
    """The plain format: the first field is ``tdata``, ``keep`` is ``tkeep``, the rest ``tuser``.

    A stream that has no ``last`` has all its fields in ``tdata``. ``error`` is left to the caller.

    Attributes
    ----------
    layout : the beat. Its fields ``data``, ``keep``, ``user`` and ``last`` gain a ``t`` as ports.
    notes : what the bits of ``tdata`` and ``tuser`` carry.
    delays, holding : whether an input passes through registers, and whether any of it is in them.
    """

    delays = False

    def __init__(self, payload: data.StructLayout) -> None:
        widths = {name: field.width for name, field in payload if field.width and name != "error"}
        last = widths.pop("last", 0)
        self.notes: list[str] = []
        self.holding = Signal(name="holding")
        self._data, keep = self._split(payload, widths)
        self._more = widths
        self._user = self._tuser()
        shapes = {"data": self._data, "keep": keep, "user": self._user, "last": last}
        self.layout = data.StructLayout(shapes)

    def _split(self, payload: data.StructLayout, widths: dict[str, int]) -> tuple[Any, int]:
        """The shape of ``tdata`` and the width of ``tkeep``. Their fields leave ``widths``."""
        keep = widths.pop("keep", 0)
        names = [*widths][:1] if "last" in payload.members else [*widths]
        return self._note("tdata", _aligned({name: widths.pop(name) for name in names})), keep

    def _tuser(self) -> data.FlexibleLayout:
        return self._note("tuser", _aligned(self._more))

    def _note(self, port: str, layout: data.FlexibleLayout) -> data.FlexibleLayout:
        self.notes += [f"{port}[{at.offset + at.width - 1}:{at.offset}]: {n}" for n, at in layout]
        return layout

    def _framing(self) -> list[str]:
        return [name for name in ("keep", "last") if self.layout[name].width]

    def receive(self, m: Module, axi: Any, port: Any) -> None:
        """Feed a core's ``port`` from ``axi``."""
        _copy(m, axi.p.data, port.p, self._data.fields)
        _copy(m, axi.p.user, port.p, self._more)
        _copy(m, axi.p, port.p, self._framing())
        m.d.comb += [port.valid.eq(axi.valid), axi.ready.eq(port.ready)]

    def send(self, m: Module, port: Any, axi: Any) -> None:
        """Feed ``axi`` from a core's ``port``, in the same cycle."""
        self._send_data(m, port.p, axi.p)
        _copy(m, port.p, axi.p.user, self._more)
        m.d.comb += [axi.valid.eq(port.valid), port.ready.eq(axi.ready)]

    def _send_data(self, m: Module, payload: Any, beat: Any) -> None:
        _copy(m, payload, beat.data, self._data.fields)
        _copy(m, payload, beat, self._framing())


class Symbols(Fields):
    """``symbols_layout``: a lane is a whole number of bytes, and used if they are kept.

    A lane with only some of its bytes kept is *torn*. It becomes a symbol outside the alphabet, so
    that the core itself ends the stream there, unless the alphabet leaves no such value.
    Then an input ``needs_guard``.
    """

    def _split(self, payload: data.StructLayout, widths: dict[str, int]) -> tuple[Any, int]:
        del widths["symbol"], widths["count"]
        self.lanes = lanes = payload["symbol"].shape
        width = Shape.cast(lanes.elem_shape).width
        self._size = size = _bytes_for(width)
        self._spare = len(lanes.elem_shape) % 2**width
        self.needs_guard = size > 1 and not self._spare
        self.delays = lanes.length > 1
        self.notes.append(f"tdata: {lanes.length} x {8 * size}-bit symbol, the first lowest")
        return data.ArrayLayout(8 * size, lanes.length), size * lanes.length

    def receive(self, m: Module, axi: Any, port: Any) -> None:
        rest = data.StructLayout({"user": self._user, "last": 1})
        m.submodules.holes = holes = HoleCloser(self.lanes, rest)
        for lane in range(self.lanes.length):
            keep = axi.p.keep.word_select(lane, self._size)
            spoilt = Mux(keep.any() & ~keep.all(), self._spare, 0) if self._size > 1 else 0
            m.d.comb += holes.i.p.lanes[lane].eq(axi.p.data[lane] | spoilt)
            m.d.comb += holes.i.p.keep[lane].eq(keep.any())
        _copy(m, axi.p, holes.i.p.rest, rest.members)
        m.d.comb += [holes.i.valid.eq(axi.valid), axi.ready.eq(holes.i.ready)]

        closed = holes.o
        if self.delays:  # A core's `ready` comes too late to enable so many registers.
            m.submodules.buffer = buffer = Skid(closed.p.shape())
            wiring.connect(m, closed, buffer.i)
            closed = buffer.o
            m.d.comb += self.holding.eq(holes.holding | closed.valid)
        _copy(m, closed.p.rest.user, port.p, self._more)
        m.d.comb += [
            port.p.symbol.eq(closed.p.lanes),
            port.p.count.eq(closed.p.count),
            port.p.last.eq(closed.p.rest.last),
            port.valid.eq(closed.valid),
            closed.ready.eq(port.ready),
        ]
        if self.delays and "next_table" in self._more:  # It addresses all of the core's RAMs.
            m.d.comb += port.p.next_table.eq(at_front(m, buffer, holes.o.p.rest.user.next_table))

    def _send_data(self, m: Module, payload: Any, beat: Any) -> None:
        _copy(m, payload.symbol, beat.data, range(self.lanes.length))
        masks = [(1 << self._size * count) - 1 for count in range(self.lanes.length + 1)]
        m.d.comb += [beat.keep.eq(tabulate(payload.count, masks)), beat.last.eq(payload.last)]


class Bits(Fields):
    """``bits_layout``: bytes, and in ``tuser`` how many bits of the final one are unused."""

    delays = True

    def _split(self, payload: data.StructLayout, widths: dict[str, int]) -> tuple[Any, int]:
        del widths["count"]
        self._size = widths.pop("data") // 8
        self.notes.append("tdata: coded bytes, the first lowest")
        return data.ArrayLayout(8, self._size), self._size

    def _tuser(self) -> data.FlexibleLayout:
        self.notes.append("tuser[2:0]: unused bits in the stream's final byte, else 0")
        more = self._note("tuser", _aligned(self._more, low=8))
        return data.FlexibleLayout(
            more.size if self._more else 3, {"unused": data.Field(3, 0), **more.fields}
        )

    def receive(self, m: Module, axi: Any, port: Any) -> None:
        m.submodules.holes = holes = HoleCloser(self._data, beside_bytes(self._more))
        m.submodules.words = words = WordBuilder(self._size, self._more)
        m.submodules.buffer = buffer = Skid(port.p.shape())
        m.d.comb += [
            holes.i.p.lanes.eq(axi.p.data),
            holes.i.p.keep.eq(axi.p.keep),
            holes.i.p.rest.unused.eq(axi.p.user.unused),
            holes.i.p.rest.last.eq(axi.p.last),
            holes.i.valid.eq(axi.valid),
            axi.ready.eq(holes.i.ready),
            self.holding.eq(holes.holding | words.o.p.last | buffer.o.valid),
        ]
        _copy(m, axi.p.user, holes.i.p.rest.more, self._more)
        wiring.connect(m, holes.o, words.i)
        wiring.connect(m, words.o, buffer.i)
        wiring.connect(m, buffer.o, port)

    def _send_data(self, m: Module, payload: Any, beat: Any) -> None:
        count = payload.count
        m.d.comb += [
            beat.data.eq(payload.data),
            beat.keep.eq(self._keep(m, count)),
            beat.user.unused.eq(tabulate(count[:3], lambda n: -n % 8)),
            beat.last.eq(payload.last),
        ]

    def _keep(self, m: Module, count: Value) -> Value:
        """A bit for each byte that ``count`` bits reach, in two LUTs however wide the word is."""
        masks = [(1 << _bytes_for(bits)) - 1 for bits in range(17)]
        if self._size <= 2:
            return tabulate(count, masks)
        # Whole pairs of bytes, and then the rest.
        full = kept(m, tabulate(count[4:], [(1 << n) - 1 for n in range(self._size // 2 + 1)]))
        rest = kept(m, tabulate(count[:4], masks))
        return Cat(
            whole | (begun & byte)
            for whole, begun in zip(full, Cat(1, full[:-1]), strict=True)
            for byte in rest
        )


def format_of(payload: data.StructLayout) -> Fields:
    """The format that suits a stream, told by its fields' names."""
    if {"symbol", "count"} <= set(payload.members):
        return Symbols(payload)
    if {"data", "count"} <= set(payload.members):
        return Bits(payload)
    return Fields(payload)
