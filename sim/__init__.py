"""The software reference, the simulators and the virtual board."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import reference
    from .driver.beats import bit_beats, byte_beats, pack, symbol_beats, table_beats
    from .driver.simulator import Hang, Simulator, StreamRuleError

__all__ = [
    "Hang",
    "Simulator",
    "StreamRuleError",
    "bit_beats",
    "byte_beats",
    "pack",
    "reference",
    "symbol_beats",
    "table_beats",
]

if not TYPE_CHECKING:
    # A virtual board that is in the cache starts without numpy or Amaranth, which these import.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if name == "reference":
            return import_module(".reference", __name__)
        home = ".driver.simulator" if name[0].isupper() else ".driver.beats"
        return getattr(import_module(home, __name__), name)
