import json

import pytest

from icehuff.boards.export.module import export
from icehuff.boards.toolchain import flow


@pytest.mark.slow
@pytest.mark.parametrize(("core", "blocks"), [("cavlc-encoder", 4), ("cavlc-decoder", 11)])
def test_a_users_own_synthesis_leaves_no_bit_of_a_rom_undefined(core, blocks, tmp_path):
    (tmp_path / "top.v").write_text(export(core, "top"))
    script = "read_verilog top.v; synth_ice40 -top top -run :map_ffram"
    script += "; blackbox =A:whitebox; write_json top.json"
    flow.run("yosys", ["-q", "-p", script], tmp_path)
    cells = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]["cells"].values()
    contents = [
        "".join(bits for name, bits in cell["parameters"].items() if name.startswith("INIT_"))
        for cell in cells
        if cell["type"] == "SB_RAM40_4K"
    ]
    assert [bits.count("x") for bits in contents if "1" in bits] == [0] * blocks
