"""Portable Huffman gateware."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .code_builder import CodeBuilder
    from .decoder import Action, Decoder
    from .deflate.gunzip import Gunzip
    from .deflate.gzip import Gzip
    from .encoder import Encoder
    from .errors import Error
    from .wide_decoder import WideDecoder

__all__ = ["Action", "CodeBuilder", "Decoder", "Encoder", "Error", "Gunzip", "Gzip", "WideDecoder"]

_MODULES = {
    "Action": "decoder",
    "CodeBuilder": "code_builder",
    "Decoder": "decoder",
    "Encoder": "encoder",
    "Error": "errors",
    "Gunzip": "deflate.gunzip",
    "Gzip": "deflate.gzip",
    "WideDecoder": "wide_decoder",
}


def __getattr__(name: str) -> Any:
    # The host imports the protocol from this package, and should not wait for the cores.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
