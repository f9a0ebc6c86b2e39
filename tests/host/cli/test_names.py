"""Outputs whose names meet those of a table."""

from pathlib import Path

import pytest

from icehuff.host import CodeTable
from tests.host.cli.running import TEXT, files, folder, icehuff  # noqa: F401


@pytest.mark.parametrize("command", ["encode a.txt", "decode a.txt", "trace", "export encoder"])
def test_a_loop_of_links_is_one_line(command):
    CodeTable.from_data(TEXT).save("t.json")
    Path("loop").symlink_to("loop")
    said = icehuff(f"{command} --table t.json -o loop", 1).stderr
    assert said.startswith("icehuff: loop: ") and said.count("\n") == 1


def test_a_testbench_never_replaces_the_table():
    CodeTable.from_data(TEXT).save("t_tb.v")
    said = icehuff("export encoder --table t_tb.v --testbench -f -o t.v", 2).stderr
    assert "would replace the table" in said and files() == ["a.txt", "t_tb.v"]


def test_hpack_is_no_file_that_could_be_replaced():
    icehuff("encode a.txt --table hpack -o hpack")
    assert icehuff("decode hpack --table hpack -c").stdout_bytes == TEXT
