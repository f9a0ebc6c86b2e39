"""Makes Yosys's Verilog silent under ``verilator --lint-only -Wall``, with the same logic."""

import re
from collections import defaultdict

# What tidying cannot remove. An older Verilator stops at a name that it does not know, so these
# are all old ones.
WAIVED = {
    "DECLFILENAME": "one file holds all the modules",
    "TIMESCALEMOD": "nothing here has a delay",
    "UNUSED": "padding, and bits of a vector or port that have no reader",
    "VARHIDDEN": "a name in here may be that of a module or instance above",
    "WIDTH": "operands are extended by Verilog's own rules",
    "CASEOVERLAP": "the first case that matches counts",
    "CMPCONST": "some parameters make a comparison constant",
    "UNSIGNED": "likewise",
    "UNOPTFLAT": "one bit of a vector may feed another",
}

_NAME = r"(?:\\\S+ |[A-Za-z_][\w$]*)"
_TYPE = r"(?:signed )?(?:\[\d+:0\] )?"
_MODULE = re.compile(r"(?ms)^module .*?^endmodule")
# Not the name of an instance's port, nor the digits of a number.
_MENTION = re.compile(rf"\.{_NAME}\(|'\w+|({_NAME})")
# A statement that does nothing but declare or drive one name.
_DEFINITION = re.compile(
    rf"(?m)^  (?:wire|reg) {_TYPE}({_NAME})(?: = \S+)?;\n"
    rf"|^  assign ({_NAME}).*;\n"
    rf"|^  always @\(posedge clk\)\n    ({_NAME}).* <= .*;\n"
    rf"|^  function \[\d+:0\] ({_NAME});\n(?:    .*\n)+  endfunction\n"
)
_INITIALISED = re.compile(rf"(?m)^(  reg {_TYPE}({_NAME})) = (\S+);$")


def tidied(verilog: str) -> str:
    """``verilog`` less all that nothing reads, and with starting values in ``initial``.

    A wire that has an attribute stays.
    """
    used = _MODULE.sub(lambda module: _without_unread(module[0]), verilog)
    return _INITIALISED.sub(r"\1;\n  initial \2 = \3;", used)


def waived(verilog: str) -> str:
    """``verilog`` between waivers that end where it does."""
    waivers = [f"/* verilator lint_off {name} */  // {why}" for name, why in WAIVED.items()]
    return "\n".join(
        ["/* verilator lint_save */", *waivers, verilog, "/* verilator lint_restore */"]
    )


def _without_unread(module: str) -> str:
    needs: defaultdict[str, set[str]] = defaultdict(set)
    for definition in _DEFINITION.finditer(module):
        needs[_defined(definition)] |= _mentions(definition[0])
    read = _mentions(_DEFINITION.sub("", module))
    waiting = [*read]
    while waiting:
        found = needs[waiting.pop()] - read
        read |= found
        waiting += found
    return _DEFINITION.sub(
        lambda definition: definition[0] * (_defined(definition) in read), module
    )


def _defined(definition: re.Match[str]) -> str:
    return "".join(definition.groups(""))


def _mentions(text: str) -> set[str]:
    return set(_MENTION.findall(text))
