"""A packed bitstream behind a virtual board, soldered down as its board's definition says.

IceStorm's ``icebox_vlog`` turns the bits back into Verilog, with a port for each package pin in
use. It leaves out the SPRAM and the PLL's pins, so those are added from IceStorm's database.
Nothing here reads a pin file, a netlist or a report of the build.
"""

import ast
import functools
import importlib
import pkgutil
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path
from unittest import mock

import pytest

from icehuff.boards.toolchain import flow
from icehuff.boards.toolchain.cache import cached
from tests.boards import netlist

ICEBOX_VLOG = shutil.which("icebox_vlog")
needs_icebox = pytest.mark.skipif(not ICEBOX_VLOG, reason="needs icebox_vlog, from fpga-icestorm")

SPRAM_BUSES = {"ADDRESS": 14, "DATAIN": 16, "DATAOUT": 16, "MASKWREN": 4}
SPRAM_WIRES = ("WREN", "CHIPSELECT", "CLOCK", "STANDBY", "SLEEP", "POWEROFF")

# Like a user, the host waits for the second LED to be lit alone. So the LEDs' pins count too.
CIRCUIT_BOARD = """
module pins (input clk, input rx, output tx);
  wire {wires};
  chip chip ({ports});
  reg ready = 0;
  always @(posedge clk) if ({second_lit} && !{first_lit}) ready <= 1;
  assign tx = {tx} || !ready;
endmodule
"""


@functools.cache
def icebox():
    """IceStorm's database, which is installed beside its scripts."""
    beside = str(Path(ICEBOX_VLOG).resolve().parent)
    with mock.patch.object(sys, "path", [beside, *sys.path]), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the escapes in its regular expressions
        return importlib.import_module("icebox")


def unpack(path, package):
    """The tiles' bits, and what ``icebox_vlog`` makes of them."""
    command = [ICEBOX_VLOG, "-l", "-d", package, "chip.asc"]

    def make(folder):
        shutil.copy(path, folder / "chip.bin")
        flow.run("icepack", ["-u", "chip.bin", "chip.asc"], folder)
        with (folder / "chip.v").open("w") as verilog:
            subprocess.run(command, cwd=folder, stdout=verilog, check=True)

    key = [Path(ICEBOX_VLOG).read_bytes(), flow.version("icepack"), *command, path.read_bytes()]
    folder = cached("unpacked", key, make)
    tiles = icebox().iceconfig()
    tiles.read_file(str(folder / "chip.asc"))
    return tiles, (folder / "chip.v").read_text()


def nets_by_segment(verilog):
    """The net on each ``(x, y, name)`` of the chip, from the comments under its declaration."""
    declarations = re.findall(r"(?m)^(?:wire|reg) (\w+).*\n((?:// \(.*\n)+)", verilog)
    return {
        ast.literal_eval(line.removeprefix("// ")): net
        for net, comments in declarations
        for line in comments.splitlines()
    }


def is_set(tiles, x, y, name, kind="IpConfig"):
    [bits] = [entry[0] for entry in tiles.tile_db(x, y) if entry[1:] == [kind, name]]
    return icebox().tileconfig(tiles.tile(x, y)).match(bits)


def sprams(tiles, nets):
    """A cell for each bank that the bits enable. A wire that is not routed stays at zero."""
    lines = []
    for number, bank in enumerate(icebox().spram_db.get(tiles.device, {}).values()):
        if not is_set(tiles, *bank["SPRAM_EN"]):
            continue
        wired = {bit: nets.get(segment, f"spram{number}_{bit}") for bit, segment in bank.items()}
        lines += [f"wire {wired[bit]};" for bit, segment in bank.items() if segment not in nets]
        ports = [f".{name}({wired[name]})" for name in SPRAM_WIRES]
        for name, width in SPRAM_BUSES.items():
            bits = ", ".join(wired[f"{name}_{n}"] for n in reversed(range(width)))
            ports.append(f".{name}({{{bits}}})")
        lines.append(f"SB_SPRAM256KA spram{number} ({', '.join(ports)});")
    return "\n".join(lines)


def with_pll_pin(verilog, pins):
    """A PLL that takes a pad is given a loose net. Make that the port of the pad's pin."""
    pll = re.search(r"\.PACKAGEPIN\((\w+)\)", verilog)
    if not pll:
        return verilog
    x, y, pad = ast.literal_eval(re.search(rf"wire {pll[1]};\n// (.*)", verilog)[1])
    [pin] = [pin for pin, *place in pins if place == [x, y, int(pad[len("io_")])]]
    verilog = verilog.replace(pll[0], f".PACKAGEPIN(pin_{pin})")
    return verilog.replace("module chip (", f"module chip (input pin_{pin}, ")


def with_pin_beside_pll(verilog, tiles, pins):
    """A PLL's second output takes the input path of a pin, which can still be a plain output."""
    if "SB_PLL40_2F_PAD" not in verilog:
        return verilog
    [(x, y, pad)] = [icebox().pllinfo_db[pll]["PLLOUT_B"] for pll in tiles.pll_list()]
    nets = nets_by_segment(verilog)
    level, enable = (nets.get((x, y, f"io_{pad}/{name}")) for name in ("D_OUT_0", "OUT_ENB"))
    if not level:
        return verilog
    # These bits make it an output with an enable and no register.
    assert [is_set(tiles, x, y, f"PINTYPE_{n}", f"IOB_{pad}") for n in (2, 3, 4, 5)] == [0, 1, 0, 1]
    [pin] = [pin for pin, *place in pins if place == [x, y, pad]]
    verilog = verilog.replace(
        "endmodule", f"assign pin_{pin} = {enable} ? {level} : 1'bz;\nendmodule"
    )
    return verilog.replace("module chip (", f"module chip (output pin_{pin}, ")


def chip(path, package):
    """Module ``chip``, whole."""
    tiles, verilog = unpack(path, package)
    verilog = with_pll_pin(verilog, tiles.pinloc_db(package))
    verilog = with_pin_beside_pll(verilog, tiles, tiles.pinloc_db(package))
    banks = sprams(tiles, nets_by_segment(verilog))
    verilog = verilog.replace("endmodule", f"{banks}\nendmodule")
    # Verilator refuses a port's second declaration, and the comma that ends the parameters of a
    # block RAM with no contents.
    return re.sub(r"(?m)^(//.*|wire pin_\w+;)\n", "", verilog).replace(",\n)", "\n)")


def pll_output_hz(verilog, crystal_hz):
    assert '.FEEDBACK_PATH("SIMPLE")' in verilog
    divr, divf, divq = (int(re.search(rf"\.DIV{x}\(\d'b(\d+)\)", verilog)[1], 2) for x in "RFQ")
    return round(crystal_hz * (divf + 1) / (divr + 1) / 2**divq)


def pin_of(platform, name, number=0, part=None):
    """The port for a pin in Amaranth's definition of a board, and whether it is active low."""
    [pins] = [
        io.ios[0] if part else io
        for io in platform.lookup(name, number).ios
        if not part or io.name == part
    ]
    [pin] = pins.names
    return f"pin_{pin}", pins.invert


def circuit_board(platform, verilog):
    """Module ``pins``. Other inputs are low, and a trace that the chip does not drive idles."""
    ports = re.findall(r"(\w+) (pin_\w+)", re.search(r"module chip \((.*)\);", verilog)[1])
    outputs = [pin for direction, pin in ports if direction == "output"]
    clock, _ = pin_of(platform, platform.default_clk)
    rx, _ = pin_of(platform, "uart", part="rx")
    tx, _ = pin_of(platform, "uart", part="tx")
    traces = {clock: "clk", rx: "rx"} | {pin: pin for pin in outputs}

    def lit(number):
        pin, active_low = pin_of(platform, "led", number)
        return f"({pin} != {int(active_low)})" if pin in outputs else "0"

    return CIRCUIT_BOARD.format(
        wires=", ".join(outputs),
        ports=", ".join(f".{pin}({traces.get(pin, 0)})" for _, pin in ports),
        first_lit=lit(0),
        second_lit=lit(1),
        tx=tx if tx in outputs else "1",
    )


def rig_for(path, board, baud):
    """The bitstream at ``path`` on ``board``, at the clock that its PLL makes from the crystal."""
    platform = pkgutil.resolve_name(board.platform)()
    verilog = chip(path, platform.package.lower())
    clock_hz = pll_output_hz(verilog, platform.default_clk_frequency)
    return netlist.cells_rig([verilog, circuit_board(platform, verilog)], clock_hz, baud)
