"""The software reference, the simulators and the virtual board."""

from typing import TYPE_CHECKING

from icehuff.hdl.lazy import exports

if TYPE_CHECKING:
    from . import reference
    from .driver.beats import (
        bit_beats,
        byte_beats,
        code_beats,
        entry_beats,
        pack,
        symbol_beats,
        table_beats,
    )
    from .driver.simulator import Hang, Simulator, StreamRuleError

__all__ = [
    "Hang",
    "Simulator",
    "StreamRuleError",
    "bit_beats",
    "byte_beats",
    "code_beats",
    "entry_beats",
    "pack",
    "reference",
    "symbol_beats",
    "table_beats",
]

_HOMES = {
    **dict.fromkeys(["Hang", "Simulator", "StreamRuleError"], "driver.simulator"),
    **dict.fromkeys(["bit_beats", "byte_beats", "pack"], "driver.beats"),
    **dict.fromkeys(["code_beats", "entry_beats", "symbol_beats", "table_beats"], "driver.beats"),
    "reference": "reference",
}

if not TYPE_CHECKING:
    __getattr__, __dir__ = exports(__name__, _HOMES)
