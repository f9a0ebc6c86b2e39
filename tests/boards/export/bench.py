"""A Verilog testbench that plays beats into several exports at once, and prints what comes out."""

import re

from tests.boards.verilog_tools import compile_bench, run

BENCH = """
module bench;
  reg clk = 0, rst = 1;
  integer cycle = 0;
  wire willing = cycle % 7 != 0 && cycle % 3 != 1;
  always #1 clk = ~clk;
  {blocks}
  always @(posedge clk) begin
    cycle <= cycle + 1;
    rst <= 0;
    if ({done} || cycle == 100000) $finish;
  end
endmodule
"""

# Each module's clock stops once it has given all its packets.
BLOCK = """
  reg [{width}:0] {name}_script [0:{beats}];
  initial $readmemh("{name}.hex", {name}_script);
  integer {name}_at = 0, {name}_owed = {packets};
  reg {name}_done = 0;
  assign {{{inputs}}} = rst ? 0 : {name}_script[{name}_at];
  assign {name}_clk = clk & ~{name}_done, {name}_rst = rst, {name}_m_axis_tready = willing;
  always @(negedge clk) {name}_done <= {name}_owed == 0;
  always @(posedge clk) if (!rst && !{name}_done) begin
    if ({taken}) {name}_at <= {name}_at + 1;
    if ({failed}) $display("failed {name}");
    if (willing && {name}_m_axis_tvalid) begin
      $display("beat {name} {layout}", {shown});
      if ({name}_m_axis_tlast) {name}_owed <= {name}_owed - 1;
    end
  end
"""


def ports(verilog, name):
    """The width of each port of the module ``name``."""
    body = re.search(rf"(?ms)^module {name}\(.*?^endmodule", verilog)[0]
    found = re.findall(r"(?m)^  (?:in|out)put (?:\[(\d+):0\] )?(\w+);", body)
    return {port: int(high or 0) + 1 for high, port in found}


def _script(inputs, script):
    """A line for each beat: the values of all ``inputs``, the first highest."""
    for to, beat in [*script, (None, {})]:
        word = 0
        for port, width in inputs.items():
            prefix, field = port.rsplit("_t", 1)
            word = word << width | (beat | {"valid": 1}).get(field, 0) * (to == prefix)
        yield f"{word:x}\n"


def _block(name, widths, script, folder):
    inputs = {port: widths[port] for port in widths if re.match("s_axis.*_t(?!ready)[a-z]+$", port)}
    (folder / f"{name}.hex").write_text("".join(_script(inputs, script)))
    shown = [port for port in widths if re.match("m_axis_t[^vr]|error|cost", port)]
    prefixes = {f"{name}_{to}" for to, _ in script}
    return "".join(
        [
            *(f"wire [{width - 1}:0] {name}_{port};\n" for port, width in widths.items()),
            f"{name} {name}_dut({', '.join(f'.{port}({name}_{port})' for port in widths)});",
            BLOCK.format(
                name=name,
                width=sum(inputs.values()) - 1,
                beats=len(script),
                packets=sum(beat.get("last", 0) for to, beat in script if to == "s_axis"),
                inputs=", ".join(f"{name}_{port}" for port in inputs),
                taken=" || ".join(f"{to}_tvalid && {to}_tready" for to in sorted(prefixes)),
                failed=f"{name}_error" if "error" in widths else "1'b0",
                layout=" ".join(f"{port.removeprefix('m_axis_t')}=%h" for port in shown),
                shown=", ".join(f"{name}_{port}" for port in shown),
            ),
        ]
    )


def play(simulator, folder, verilog, scripts):
    """What is printed when each module of ``verilog`` is given its script of (port, beat)."""
    blocks = []
    for name, script in scripts.items():
        (folder / f"{name}.v").write_text(verilog[name])
        blocks.append(_block(name, ports(verilog[name], name), script, folder))
    done = " && ".join(f"{name}_done" for name in scripts)
    (folder / "bench.v").write_text(BENCH.format(blocks="\n".join(blocks), done=done))
    sources = ["bench.v", *(f"{name}.v" for name in scripts)]
    return run(compile_bench(simulator, folder, *sources), folder)


def output_of(printed, name):
    """The beats that one module gave."""
    return [
        {key: int(value, 16) for key, value in re.findall(r"(\w+)=(\w+)", line)}
        for line in re.findall(rf"(?m)^beat {name} (.*)", printed)
    ]
