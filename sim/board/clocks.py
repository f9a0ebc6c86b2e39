"""A design with two clocks, for simulators that drive one."""

from typing import Any

from amaranth import ClockDomain, DomainRenamer, Module, ResetSignal, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class TwoClocks(wiring.Component):
    """Gives ``design`` the simulator's clock as ``fast``, and half of that as ``sync``."""

    rx: In(1, init=1)  # type: ignore[valid-type]
    tx: Out(1, init=1)  # type: ignore[valid-type]

    def __init__(self, design: Any) -> None:
        self._design = design
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.half = half = ClockDomain(local=True)
        divider = Signal(reset_less=True)
        m.d.sync += divider.eq(~divider)
        m.d.comb += [half.clk.eq(divider), half.rst.eq(ResetSignal())]
        m.submodules.design = DomainRenamer({"fast": "sync", "sync": "half"})(self._design)
        m.d.comb += [self._design.rx.eq(self.rx), self.tx.eq(self._design.tx)]
        return m
