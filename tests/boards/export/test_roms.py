"""An export's ROMs through Yosys with no options."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from icehuff.boards.toolchain import flow
from icehuff.host import CodeTable
from tests.host.cli.running import TEXT, folder, icehuff  # noqa: F401


@pytest.mark.slow
@pytest.mark.parametrize(
    "core",
    [
        "cavlc-encoder",
        "cavlc-decoder",
        "walking-decoder --table text.json",
        "walking-decoder --table text.json --entries 2048",
        "walking-decoder --table hpack",
    ],
)
def test_no_bit_of_a_roms_blocks_is_undefined(core):
    CodeTable.from_data(TEXT).save("text.json")
    icehuff(f"export {core} --name top")
    script = "read_verilog top.v; synth_ice40 -top top -run :map_ffram"
    script += "; blackbox =A:whitebox; write_json top.json"
    flow.run("yosys", ["-q", "-p", script], Path.cwd())
    cells = json.loads(Path("top.json").read_text())["modules"]["top"]["cells"].values()
    contents = [
        "".join(bits for name, bits in cell["parameters"].items() if name.startswith("INIT_"))
        for cell in cells
        if cell["type"] == "SB_RAM40_4K"
    ]
    assert {bits.count("x") for bits in contents if "1" in bits} == {0}


def test_padding_a_rom_draws_no_warning():
    program = "from icehuff.boards.export.module import export; export('cavlc-encoder', 'top')"
    program += "; import gc; gc.collect()"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
