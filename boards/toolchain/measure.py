"""The clock rate and area of a core that is alone on a chip."""

import statistics
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amaranth import Cat, ClockDomain, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from icehuff.hdl.streams import check_choice

from ..devices import DEVICES
from ..rams import rams_of
from .flow import Placement, place, synthesize
from .verilog import to_rtlil

# Out of reach, so that the tools never settle for less than they can do.
TARGET_MHZ = 250


@dataclass(frozen=True)
class Measurement:
    """A core's placements, one for each seed. The area includes the registers on its ports."""

    device: str
    placements: tuple[Placement, ...]

    @property
    def fmax_by_seed(self) -> dict[int, float]:
        return {placement.seed: placement.fmax_mhz for placement in self.placements}

    @property
    def fmax_mhz(self) -> float:
        """The median over the seeds."""
        return statistics.median(placement.fmax_mhz for placement in self.placements)

    @property
    def logic_cells(self) -> int:
        return self.placements[0].logic_cells

    @property
    def block_rams(self) -> int:
        return self.placements[0].block_rams

    @property
    def sprams(self) -> int:
        return self.placements[0].sprams

    @property
    def critical_path(self) -> str:
        """The critical path of the median seed."""
        ranked = sorted(self.placements, key=lambda placement: placement.fmax_mhz)
        return ranked[(len(ranked) - 1) // 2].critical_path


class Harness(wiring.Component):
    """A register on every port of ``core`` and on its reset, all reached from two pins.

    The input registers form a shift chain. The output registers are folded into that same chain
    by XOR, in the LUTs that its cells have to spare, so every port bit is live for one cell.
    """

    def __init__(self, core: wiring.Component) -> None:
        self._core = core
        super().__init__({"clock": In(1), "serial_in": In(1), "serial_out": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain()
        m.submodules.core = core = self._core
        ports = [
            (member.flow, Value.cast(value)) for _, member, value in core.signature.flatten(core)
        ]
        inputs = Cat(sync.rst, *(value for flow, value in ports if flow == In))
        outputs = Cat(value for flow, value in ports if flow == Out)

        stages = max(len(inputs), -(-len(outputs) // 3))
        port_in = Signal(stages, reset_less=True)
        port_out = Signal(len(outputs), reset_less=True)
        m.d.comb += [sync.clk.eq(self.clock), inputs.eq(port_in), self.serial_out.eq(port_in[-1])]
        m.d.sync += port_out.eq(outputs)
        for stage, previous in enumerate(Cat(self.serial_in, port_in[:-1])):
            m.d.sync += port_in[stage].eq(Cat(previous, port_out[stage::stages]).xor())
        return m


def netlist(core: wiring.Component, device: str) -> Path:
    """Synthesize ``core`` in its harness, as a module apart, so that none of it can be dropped."""
    check_choice("device", device, tuple(DEVICES))
    chip = DEVICES[device]
    return synthesize(to_rtlil(Harness(core), platform=rams_of(chip)()), chip, apart="top.core")


def measure(
    core: wiring.Component, device: str = "up5k", seeds: Iterable[int] = (1, 2, 3)
) -> Measurement:
    """Place and route ``core`` on ``device`` once for each seed. Raises if it does not fit."""
    synthesized = netlist(core, device)
    return Measurement(
        device, tuple(place(synthesized, DEVICES[device], seed, TARGET_MHZ) for seed in seeds)
    )
