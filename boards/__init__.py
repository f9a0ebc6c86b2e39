"""iCE40 boards, images and the toolchain."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .rams import Spram

__all__ = ["Spram"]

if not TYPE_CHECKING:
    # The command line needs this package, and starts faster without Amaranth.
    def __getattr__(name: str) -> object:
        if name != "Spram":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from .rams import Spram

        return Spram
