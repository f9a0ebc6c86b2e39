"""A core with AXI4-Stream ports in place of its own streams."""

from typing import Any

from amaranth import Module, Mux, Shape, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from icehuff.hdl.errors import Error

from .formats import Bits, Symbols, format_of
from .guard import guarded
from .order import in_order


def _prefix(name: str) -> str:
    return {"i": "s_axis", "o": "m_axis"}.get(name, f"s_axis_{name}")


class AxiCore(wiring.Component):
    """``core`` with ``i`` as ``s_axis``, ``o`` as ``m_axis`` and ``table`` as ``s_axis_table``.

    ``s_axis`` takes any pattern of ``tkeep``. Where that takes logic, for coded bits and for
    symbols in several lanes, registers part it from the core, so that neither slows the other.

    Members
    -------
    s_axis, m_axis, s_axis_* : streams of the beats that ``format_of`` lays out.
    error, error_cause : if the core can fail. They appear with the last beat of a stream that
        failed, and stay until the next beat is offered.

    The core's plain members keep their names.
    """

    def __init__(self, core: wiring.Component) -> None:
        self._core = core
        self._formats = {}
        members = {}
        for name, member in core.signature.members.items():
            if member.is_signature:
                self._formats[name] = format_of(getattr(core, name).p.shape())
                members[_prefix(name)] = member.flow(stream.Signature(self._formats[name].layout))
            else:
                members[name] = member
        self._can_fail = "error" in core.o.p.shape().members
        if self._can_fail:
            members |= {"error": Out(1), "error_cause": Out(Shape.cast(Error))}
        super().__init__(members)

    def notes(self) -> list[str]:
        """What the bits of ``tdata`` and ``tuser`` carry."""
        formats = self._formats.items()
        return [f"{_prefix(name)}_{note}" for name, found in formats for note in found.notes]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        outside = {name: getattr(self, _prefix(name)) for name in self._formats}
        cause = core.o.p.error.as_value() if self._can_fail else None

        data = self._formats["i"]
        if isinstance(data, Symbols) and data.needs_guard:
            outside["i"], cause = guarded(m, outside["i"], core.o)
        if data.delays and self._has_order():
            outside["table"], outside["i"] = in_order(
                m,
                outside["table"],
                outside["i"],
                holding=data.holding,
                core_ready=core.i.ready,
                whole_packets=isinstance(data, Bits),
            )

        for name, member in core.signature.members.items():
            port = getattr(core, name)
            if not member.is_signature:
                pin = getattr(self, name)
                m.d.comb += port.eq(pin) if member.flow == In else pin.eq(port)
            elif member.flow == In:
                self._formats[name].receive(m, outside[name], port)
        self._formats["o"].send(m, core.o, self.m_axis)
        if cause is not None:
            self._report(m, cause)
        return m

    def _has_order(self) -> bool:
        """Whether tables apply by when they come. A step or ``next_table`` says so instead."""
        ports, fields = self._formats, self._core.i.p.shape().members
        return "table" in ports and "step" not in ports and "next_table" not in fields

    def _report(self, m: Module, cause: Value) -> None:
        offered = self.m_axis.valid
        held_cause, held_error = Signal.like(self.error_cause), Signal()
        m.d.sync += [held_cause.eq(self.error_cause), held_error.eq(self.error)]
        m.d.comb += [
            self.error_cause.eq(Mux(offered, cause, held_cause)),
            self.error.eq(Mux(offered, cause.any(), held_error)),
        ]
