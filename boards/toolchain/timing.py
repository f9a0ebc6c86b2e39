"""What nextpnr's report says of timing: clock rates, and a critical path by its own names."""

import math
import re
from typing import Any

Json = dict[str, Any]


def highest_mhz(report: Json, *, fast: bool = False) -> float:
    """The highest rate for the domain ``fast``, or else for all other clocks; 0 for none."""
    clocks = report["fmax"].items()
    rates = [clock["achieved"] for net, clock in clocks if net.endswith("fast_clk") == fast]
    return math.floor(100 * min(rates, default=0)) / 100


def crossing_ns(report: Json) -> float:
    """The longest path from one clock to another. nextpnr reports those, but sets them no limit."""
    delays = [
        sum(step["delay"] for step in path["path"])
        for path in report["critical_paths"]
        if path["from"] != path["to"] and "<async>" not in (path["from"], path["to"])
    ]
    return float(max(delays, default=0))


def critical_path(report: Json, top: Json) -> str:
    """The slowest path between registers in nextpnr's ``report`` on the Yosys module ``top``.

    Each line has the time at which a net arrives, and the net's name. Most nets between LUTs have
    lost theirs, and are shown with the named signals that join the path there.
    """
    names = _names(top)
    clocked = [path["path"] for path in report["critical_paths"] if path["from"] == path["to"]]
    steps = max(clocked, key=lambda steps: sum(step["delay"] for step in steps))
    lines: list[str] = []
    elapsed = 0.0
    for step in steps:
        elapsed += step["delay"]
        if step["type"] != "routing":
            continue
        source = step["from"]
        cell = _cell(top, source["cell"])
        if source["port"] == "COUT":
            text = "carry chain"
            if lines and lines[-1].endswith(text):
                lines.pop()
        elif not lines:
            text = _register(top, names, source["cell"])
        elif cell.get("type") == "SB_LUT4":
            output, inputs = cell["connections"]["O"][0], cell["connections"].items()
            joining = [names[bits[0]] for pin, bits in inputs if pin != "O" and bits[0] in names]
            text = f"{names.get(output, 'LUT')}({', '.join(joining)})"
        else:
            text = "global buffer" if "GLOBAL" in source["port"] else "LUT"
        lines.append(f"{elapsed:6.2f} ns  {text}")
    end = steps[-1]["to"]
    lines.append(f"{elapsed:6.2f} ns  {end['port']} of {_register(top, names, end['cell'])}")
    return "\n".join(lines)


def _names(top: Json) -> dict[int, str]:
    """A name for each net that has any. The deepest is usually in the module that drives it."""
    names = {}
    nets = [(name, net["bits"]) for name, net in top["netnames"].items() if "$" not in name]
    for name, bits in sorted(nets, key=lambda net: (net[0].count("."), -len(net[0]))):
        for index, bit in enumerate(bits):
            if isinstance(bit, int):
                names[bit] = f"{name}[{index}]" if len(bits) > 1 else name
    return names


def _cell(top: Json, packed: str) -> Json:
    """The Yosys cell that nextpnr's cell is named after, or nothing if nextpnr added it."""
    return dict(top["cells"].get(re.sub(r"_(LC|DFFLC|RAM)$", "", packed), {}))


def _register(top: Json, names: dict[int, str], packed: str) -> str:
    """The name of the flip-flop or RAM in one of nextpnr's cells."""
    pins = _cell(top, packed).get("connections", {})
    if "O" in pins:
        others = (cell["connections"] for cell in top["cells"].values())
        pins = next((other for other in others if other.get("D") == pins["O"]), {})
    if "Q" in pins:
        return names.get(pins["Q"][0], "a register")
    return packed if packed.endswith("_RAM") else "a register"
