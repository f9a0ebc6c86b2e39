"""Code tables, file formats and the host's end of the link."""

from typing import TYPE_CHECKING

from icehuff.hdl.lazy import exports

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
    __getattr__, __dir__ = exports(__name__, _HOMES)
