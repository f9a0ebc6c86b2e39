"""Verilog that Verilator would read differently from the design that it came from."""

import pytest
from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from icehuff.sim.simulators.compiled import CompiledModel, compile_model
from icehuff.sim.simulators.engine import Channel
from icehuff.sim.simulators.harness import Harness
from icehuff.sim.simulators.verilate import find_tools

pytestmark = pytest.mark.skipif(not find_tools(), reason="no Verilator or compiler")


class PartlyConstant(wiring.Component):
    """Two branches assign the high half of a signal. The low half keeps its initial value."""

    a: In(1)
    o: Out(8)

    def elaborate(self, platform):
        m = Module()
        value = Signal(8, init=0x05)
        with m.If(self.a):
            m.d.comb += value[4:].eq(1)
        with m.Else():
            m.d.comb += value[4:].eq(2)
        m.d.comb += self.o.eq(value)
        return m


def test_the_constant_part_of_a_signal_has_its_value():
    model = CompiledModel(compile_model(find_tools(), Harness(PartlyConstant())))
    engine = model.start([Channel("o")], 0, None)
    engine.run(2, linger=10, patience=10)
    assert list(engine.take(0).payloads) == [0x25, 0x25]
    engine.close()
