"""The benchmark of the exported Verilog in a user's own flow."""

import pytest

from icehuff.boards.toolchain.measure import measure
from tools import own_flow


def test_the_export_is_of_the_published_configuration_and_all_its_ports_are_registered():
    verilog = own_flow.exported(own_flow.VARIANTS["code-builder"])
    assert "icehuff export code-builder --symbols 257 " in verilog
    members = own_flow.Exported(verilog).signature.members
    assert {name: str(member) for name, member in members.items() if "s_axis" in name} == {
        "s_axis_tdata": "In(16)",
        "s_axis_tlast": "In(1)",
        "s_axis_tvalid": "In(1)",
        "s_axis_tready": "Out(1)",
    }


@pytest.mark.slow
def test_the_exported_encoder_keeps_its_clock_with_no_options():
    core = own_flow.VARIANTS["encoder, 1 lane"]
    published = measure(core.build(), "up5k")
    plain = own_flow.measure(
        own_flow.exported(core), "up5k", own_flow.PLAIN, published.fmax_by_seed
    )
    assert plain.block_rams == published.block_rams
    assert plain.fmax_mhz > 0.92 * published.fmax_mhz
