"""The disguise of small registers changes what Yosys infers, and nothing else."""

import json
from collections import Counter

import pytest
from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from icehuff.boards.export.enables import without_small_enables
from icehuff.boards.toolchain import flow
from icehuff.boards.toolchain.verilog import to_rtlil
from icehuff.hdl.streams import Skid

pytestmark = pytest.mark.slow


class Registers(wiring.Component):
    enable: In(3)
    new: In(12)
    flag: Out(1)
    parts: Out(4)
    unused: Out(2)
    wide: Out(12)
    stalled: Out(2)

    def elaborate(self, platform):
        m = Module()
        with m.If(self.enable[0]):
            m.d.sync += [self.flag.eq(1), self.parts[1:3].eq(self.new)]
            m.d.sync += self.unused.eq(self.new & Signal(2))
        with m.Elif(self.enable[1]):
            m.d.sync += [self.flag.eq(0), self.parts[3].eq(self.parts[2])]
        with m.If(self.enable[2]):
            m.d.sync += self.wide.eq(self.new)
            with m.If(self.enable[1]):
                m.d.sync += self.stalled.eq(self.new)
        return m


def flip_flops(rtlil, folder):
    """How many each enable serves, the most first, and how many have none."""
    (folder / "top.il").write_text(rtlil)
    flow.run("yosys", ["-q", "-p", "read_rtlil top.il; synth_ice40 -json top.json"], folder)
    cells = json.loads((folder / "top.json").read_text())["modules"]["top"]["cells"].values()
    found = Counter(str(cell["connections"].get("E")) for cell in cells if "DFF" in cell["type"])
    free = found.pop("None", 0)
    return sorted(found.values(), reverse=True), free


def test_only_the_widely_shared_enable_remains_and_unused_bits_still_drop_out(tmp_path):
    rtlil = to_rtlil(Registers())
    assert flip_flops(rtlil, tmp_path) == ([12, 2, 2, 1, 1], 0)
    assert flip_flops(without_small_enables(rtlil), tmp_path) == ([14], 4)


def test_a_skids_slots_have_no_enable(tmp_path):
    assert flip_flops(without_small_enables(to_rtlil(Skid(20))), tmp_path) == ([], 44)


def test_the_behaviour_is_proved_the_same(tmp_path):
    (tmp_path / "a.il").write_text(to_rtlil(Registers(), "plain"))
    (tmp_path / "b.il").write_text(without_small_enables(to_rtlil(Registers(), "disguised")))
    script = (
        "read_rtlil a.il; read_rtlil b.il; proc; "
        "miter -equiv -flatten -make_assert plain disguised both; "
        "sat -verify -prove-asserts -tempinduct both"
    )
    flow.run("yosys", ["-q", "-p", script], tmp_path)
