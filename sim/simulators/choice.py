"""Which engine runs a design."""

import functools
import logging
import os

from icehuff.boards.errors import ToolError

from .verilate import Tools, find_tools

log = logging.getLogger("icehuff.sim")


def named_engine(engine: str | None) -> str | None:
    """The simulator that the caller or the user insists on, if any."""
    return engine or os.environ.get("ICEHUFF_ENGINE") or None


def choose_tools(engine: str | None) -> Tools | None:
    """The tools for the Verilator engine, or None for Amaranth's simulator.

    With no ``engine`` and no ``ICEHUFF_ENGINE``, it is Verilator wherever that can work.
    """
    engine = named_engine(engine)
    if engine not in (None, "verilator", "amaranth"):
        raise ToolError(f"the simulation engine is 'verilator' or 'amaranth', not {engine!r}")
    if engine == "amaranth":
        return None
    tools = find_tools()
    if tools is None and engine:
        raise ToolError("the Verilator engine needs Verilator and a C++ compiler (g++ or clang++)")
    if tools is None:
        _announce_fallback()
    return tools


@functools.cache
def _announce_fallback() -> None:
    log.warning(
        "Verilator or a C++ compiler (g++ or clang++) is missing, so Amaranth's simulator runs "
        "the gateware: the same results, hundreds of times slower."
    )
