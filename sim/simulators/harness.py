"""A design made ready for either engine: one clock, hostile memories and flat ports."""

from typing import Any

from amaranth import ClockDomain, Module, Signal, Value
from amaranth.hdl import Fragment
from amaranth.hdl._ir import PortDirection
from amaranth.lib import stream, wiring

from .engine import Pin
from .hostile import HostileMemories


def stream_ports(design: Any) -> dict[str, Any]:
    """The design's own members that are streams, by name."""
    members = {name: getattr(design, name) for name in design.signature.members}
    return {
        name: port
        for name, port in members.items()
        if isinstance(getattr(port, "signature", None), wiring.Signature)
        and set(port.signature.members) == set(stream.Signature(0).members)
    }


class _Resting(HostileMemories):
    rests_idle_engines = True


class Harness:
    """``design``, elaborated once.

    ``signals`` has a signal for each of the design's ports, named like ``i__valid``, and for
    ``clk``, ``rst`` and ``seed``. ``pins`` describes them. With ``rests_idle_engines``, a
    ``Dispatcher`` keeps the items of one engine's request from rippling through the others.
    """

    def __init__(self, design: wiring.Component, *, rests_idle_engines: bool = False) -> None:
        m = Module()
        # Only with a local domain can the fragment be converted or simulated more than once.
        m.domains.sync = sync = ClockDomain(local=True)
        m.submodules.design = design
        memories = _Resting() if rests_idle_engines else HostileMemories()
        seed = Signal(32)
        # All logic hangs on the reset. From a register rather than a pin, it is evaluated once a
        # cycle instead of three times. The register also gives the first cycle its reset.
        rst = Signal()
        resetting = Signal(init=1, reset_less=True)
        m.d.sync += [memories.seed.eq(seed), resetting.eq(rst)]
        m.d.comb += sync.rst.eq(resetting)

        self.signals = {"clk": sync.clk, "rst": rst, "seed": seed}
        self.pins = {name: Pin(len(signal), True) for name, signal in self.signals.items()}
        for path, member, port in design.signature.flatten(design):
            name = "__".join(map(str, path))
            value = Value.cast(port)
            is_input = member.flow == wiring.In
            self.signals[name] = signal = Signal(max(len(value), 1), name=name)
            self.pins[name] = Pin(len(signal), is_input)
            if not is_input:
                m.d.comb += signal.eq(value)
            elif isinstance(value, Signal):
                m.d.comb += value.eq(signal)
                self.pins[name] = Pin(len(signal), True, value.init % (1 << len(signal)))
        self.fragment = Fragment.get(m, memories)

    def ports(self) -> dict[str, tuple[Signal, PortDirection]]:
        """The pins as Amaranth's back ends take them."""
        direction = {True: PortDirection.Input, False: PortDirection.Output}
        return {
            name: (self.signals[name], direction[pin.is_input]) for name, pin in self.pins.items()
        }
