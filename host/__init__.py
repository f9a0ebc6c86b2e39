"""Code tables, file formats and the host's end of the link."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from icehuff.host.codec import Codec, Stats
    from icehuff.host.errors import BoardError, DataError, IcehuffError
    from icehuff.host.tables.code_table import CodeTable

__all__ = ["BoardError", "CodeTable", "Codec", "DataError", "IcehuffError", "Stats"]

_HOMES = {
    "BoardError": "errors",
    "CodeTable": "tables.code_table",
    "Codec": "codec",
    "DataError": "errors",
    "IcehuffError": "errors",
    "Stats": "codec",
}

if not TYPE_CHECKING:
    # The command line starts from this package, and must not wait for all that these import.
    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
