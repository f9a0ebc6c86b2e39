"""Keeps synthesis from giving a small register a clock enable of its own.

An iCE40 tile has one enable for its eight cells, that pin is slow, and a reset must pass through it
too. Yosys uses it for every register that ever keeps its value, unless it is given
``-dffe_min_ce_use``, and no attribute says the same. But it only recognises a choice of ``q``
itself, so the file offers ``q | (q & ...)`` in its place. Mapping to LUTs reduces that to ``q``
again, and the choice stays in the register's own LUT.
"""

import re
from collections import Counter
from collections.abc import Iterator

# Wider registers are data, whose LUTs are full and whose enable serves many tiles. The exception is
# a `Skid`'s slots: their LUTs are empty, and their enables come too late for a global buffer.
MOST_BITS = 8
_SLOT = re.compile(r"\\slot\d")

_MODULE = re.compile(r"(?ms)^(module \S+\n)(.*?)^end$")
_PROCESS = re.compile(
    r"(?m)^  process \S+\n"
    r"    assign (?P<next>\S+) \[[\d:]+\] (?P<kept>(?P<name>\S+) \[[\d:]+\])\n"
    r"(?P<cases>(?:    .*\n)+)  end\n\n"
    r"  cell \$dff \S+\n    parameter \\WIDTH (?P<width>\d+)\n.*\n"
    r"    connect \\D (?P=next) .*\n.*\n    connect \\Q (?P=name)\n"
)
# A process in which all but the reset lies under one condition.
_ENABLE = re.compile(
    r"    switch .*\n      case 1'1\n"
    r"(?=(?:        .*\n)*    end\n(?:    switch \\rst |$))"
)
_ASSIGNMENT = re.compile(r"assign \S+ \[(\d+)(?::(\d+))?\] (.*)")


def without_small_enables(rtlil: str) -> str:
    """``rtlil``, as Amaranth writes it, with the same behaviour."""
    return _MODULE.sub(lambda module: module[1] + _rewritten(module[2]) + "end", rtlil)


def _rewritten(module: str) -> str:
    wires: list[str] = []
    cells: list[str] = []
    users: Counter[str] = Counter()
    for process in _PROCESS.finditer(module):
        if enable := _ENABLE.match(process["cases"]):
            users[enable[0]] += int(process["width"])

    def gate(kind: str, width: int, a: str, b: str) -> str:
        result = f"$keep{len(wires)}"
        wires.append(f"  wire width {width} {result}\n")
        cells.append(
            f"  cell ${kind} {result}_cell\n"
            + "".join(f"    parameter \\{port}_SIGNED 0\n" for port in "AB")
            + "".join(f"    parameter \\{port}_WIDTH {width}\n" for port in "ABY")
            + f"    connect \\A {a}\n    connect \\B {b}\n    connect \\Y {result}\n  end\n"
        )
        return result

    def disguise(process: re.Match[str]) -> str:
        width, kept = int(process["width"]), process["kept"]
        is_slot = _SLOT.fullmatch(process["name"])
        if width > MOST_BITS and not is_slot:
            return process[0]
        # Where every new value is 0 the disguise vanishes, and an unused register still drops out.
        new, *others = _values(process["cases"], width)
        for other in others:
            new = gate("or", width, new, other)
        rare = gate("and", width, new, "{" + " \\rst" * width + " }")
        disguised = gate("or", width, kept, gate("and", width, kept, rare))
        enable = _ENABLE.match(process["cases"])
        if enable and users[enable[0]] > MOST_BITS and not is_slot:
            # A pipeline's stall arrives late, so it stays on the pin. Only what lies under it goes.
            within = f"{enable[0]}        assign {process['next']} {disguised}\n"
            return process[0].replace(enable[0], within, 1)
        return process[0].replace(kept, disguised, 1)

    if " \\rst\n" not in module:
        return module
    rewritten = _PROCESS.sub(disguise, module)
    return "".join([*wires, rewritten, *cells])


def _values(cases: str, width: int) -> Iterator[str]:
    """Each value that a process can assign, in its place among zeros."""
    for high, low, value in _ASSIGNMENT.findall(cases):
        above, below = " 1'0" * (width - 1 - int(high)), " 1'0" * int(low or high)
        yield f"{{{above} {value}{below} }}"
