"""The exported Verilog through the tools as a user would run them, beside the published clocks."""

import os
import re
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
from amaranth import ClockSignal, Instance, ResetSignal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from icehuff.boards.devices import DEVICES, Device
from icehuff.boards.errors import DoesNotFit
from icehuff.boards.export.cores import CORES as EXPORTS
from icehuff.boards.export.module import export
from icehuff.boards.toolchain import flow
from icehuff.boards.toolchain.cache import cached
from icehuff.boards.toolchain.measure import Harness, Measurement
from icehuff.boards.toolchain.verilog import to_rtlil
from icehuff.host.bench.cores import CORES
from icehuff.host.bench.runner import SEEDS, place_all
from icehuff.host.bench.tables import figure
from icehuff.host.bench.variants import Core

from .page import markdown
from .published import devices

VARIANTS = {core.label: core for core in CORES if core.name in EXPORTS and devices(core)}
MODULE = "exported"
DEFAULT_MHZ = 12  # nextpnr's target when it is given none


@dataclass(frozen=True)
class Options:
    """What is added to the commands. ``{model}`` is Yosys's name for the chip's family."""

    synthesis: str = ""
    placement: str = ""


PLAIN = Options()
TUNED = Options(f"-device {{model}} {flow.SYNTH_OPTIONS}", flow.PLACE_OPTIONS)


class Exported(wiring.Component):
    """An instance of the module in ``verilog``, known only by the ports that it declares."""

    def __init__(self, verilog: str) -> None:
        [body] = re.findall(rf"(?ms)^module {MODULE}\(.*?^endmodule", verilog)
        declared = re.findall(r"(?m)^  (in|out)put (?:\[(\d+):0\] )?(\w+);", body)
        super().__init__(
            {
                name: (In if way == "in" else Out)(int(top or 0) + 1)
                for way, top, name in sorted(declared, key=lambda port: port[2])
                if name not in ("clk", "rst")
            }
        )

    def elaborate(self, platform: Any) -> Instance:
        ports = [
            ("i" if member.flow == In else "o", name, getattr(self, name))
            for name, member in self.signature.members.items()
        ]
        return Instance(MODULE, *ports, i_clk=ClockSignal(), i_rst=ResetSignal())


def synthesize(verilog: str, device: Device, options: Options) -> Path:
    """The flattened netlist of ``verilog`` with a register on every port."""
    harness = to_rtlil(Harness(Exported(verilog)))
    # Without -spram no large buffer fits a UP5K.
    flags = options.synthesis.format(model=device.timing_model) + " -spram" * bool(device.sprams)
    script = f"read_verilog core.v; read_rtlil top.il; synth_ice40 {flags} -top top -json top.json"

    def make(folder: Path) -> None:
        (folder / "core.v").write_text(verilog)
        (folder / "top.il").write_text(harness)
        flow.run("yosys", ["-q", "-l", "yosys.log", "-p", script], folder)

    return cached("synthesis", [flow.version("yosys"), script, harness, verilog], make) / "top.json"


def measure(verilog: str, device: str, options: Options, seeds: Iterable[int]) -> Measurement:
    """Place and route ``verilog`` once for each seed. Raises if it does not fit."""
    chip = DEVICES[device]
    netlist = synthesize(verilog, chip, options)
    runs = (flow.place(netlist, chip, s, DEFAULT_MHZ, options=options.placement) for s in seeds)
    return Measurement(device, tuple(runs))


def exported(core: Core) -> str:
    """The Verilog of the very configuration that is published."""
    return export(core.name, MODULE, **{**getattr(core.design, "keywords", {}), **core.options})


def compared(cores: Sequence[Core], flows: dict[str, Options]) -> str:
    """A table of each published clock, and of the export's clock in each of ``flows``."""

    def cells(job: tuple[str, str, float]) -> list[str]:
        verilog, device, published = job
        try:
            found = [measure(verilog, device, options, SEEDS) for options in flows.values()]
        except DoesNotFit:
            return ["does not fit"] * (len(flows) + 1)
        clocks = [f"{one.fmax_mhz:.1f} ({one.fmax_mhz / published:.0%})" for one in found]
        return [*clocks, figure(found[-1].logic_cells)]

    rows, jobs = [], []
    for core in cores:
        verilog = exported(core)
        for (_, device), placed in place_all([core], devices(core)).items():
            rows.append([core.label, device.upper(), figure(placed.fmax_mhz, 1)])
            jobs.append((verilog, device, placed.fmax_mhz))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        rows = [row + more for row, more in zip(rows, pool.map(cells, jobs), strict=True)]
    return markdown(["Core", "Device", "Published MHz", *flows, "Logic cells"], rows, labels=2)


def table() -> str:
    return compared([*VARIANTS.values()], {"Exported MHz": PLAIN})


@click.command()
@click.argument("labels", nargs=-1, required=True, type=click.Choice(list(VARIANTS)))
def main(labels: tuple[str, ...]) -> None:
    """Show what the wrapper costs these variants, and what each tool's options are worth."""
    flows = {
        "Both tools' options": TUNED,
        "Only Yosys's": Options(synthesis=TUNED.synthesis),
        "Only nextpnr's": Options(placement=TUNED.placement),
        "None": PLAIN,
    }
    click.echo(compared([VARIANTS[label] for label in labels], flows))


if __name__ == "__main__":
    main()
