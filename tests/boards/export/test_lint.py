"""What is tidied away, and that the waivers cover the export and nothing else."""

import re

from icehuff.boards.export.lint import tidied
from icehuff.boards.export.module import export
from tests.boards.verilog_tools import verilator

UNTIDY = r"""
module top(clk, a, y);
  input clk;
  wire clk;
  input a;
  wire a;
  output y;
  wire y;
  wire [1:0] \a.both ;
  wire h0;
  wire port;
  wire shaped;
  (* keep *) wire kept_wire;
  reg signed [1:0] unread = 2'h0;
  reg signed [1:0] \q$1  = 2'h1;
  always @(posedge clk)
    unread <= unread + \a.both ;
  always @(posedge clk)
    \q$1  <= { a, 1'h0 };
  assign \a.both [0] = a;
  assign \a.both [1] = h0;
  assign h0 = a;
  assign port = a;
  assign shaped = ~ a;
  assign kept_wire = shaped;
  inner inner (
    .port(\q$1 [1]),
    .y(y)
  );
endmodule
"""


def test_only_what_nothing_reads_is_removed():
    unread = r"(?m)^(  always.*\n    unread.*|  (wire|reg|assign).*( h0|both|port|unread).*)\n"
    expected = re.sub(unread, "", UNTIDY).replace(" = 2'h1;", ";\n  initial \\q$1  = 2'h1;")
    assert tidied(UNTIDY) == expected


def test_the_waivers_end_with_the_file(tmp_path):
    (tmp_path / "core.v").write_text(export("code-builder", "s", symbols=2))
    (tmp_path / "mine.v").write_text(
        '`include "core.v"\n'
        "module other(input [3:0] a, input idle, output [1:0] y);\n  assign y = a;\nendmodule\n"
    )
    printed = verilator(tmp_path, "--lint-only", "-Wall", "-Wno-fatal", "-Wno-MULTITOP", "mine.v")
    found = set(re.findall(r"%Warning-(WIDTH|UNUSED|\w+)\w*: (\w+)", printed))
    assert found == {(warning, "mine") for warning in ("DECLFILENAME", "WIDTH", "UNUSED")}
