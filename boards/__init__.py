"""iCE40 boards, images and the toolchain."""

from typing import TYPE_CHECKING

from icehuff.hdl.lazy import exports

if TYPE_CHECKING:
    from .rams import Spram

__all__ = ["Spram"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = exports(__name__, {"Spram": "rams"})
