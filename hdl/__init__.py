"""Portable Huffman gateware."""

from typing import TYPE_CHECKING

from .lazy import exports

if TYPE_CHECKING:
    from .code_builder import CodeBuilder
    from .decoder import Action, Decoder
    from .deflate.compress.gzip import Gzip
    from .deflate.decompress.gunzip import Gunzip
    from .encoder import Encoder
    from .errors import Error
    from .matcher import Matcher
    from .wide_decoder import WideDecoder

__all__ = [
    "Action",
    "CodeBuilder",
    "Decoder",
    "Encoder",
    "Error",
    "Gunzip",
    "Gzip",
    "Matcher",
    "WideDecoder",
]

_HOMES = {
    "Action": "decoder",
    "CodeBuilder": "code_builder",
    "Decoder": "decoder",
    "Encoder": "encoder",
    "Error": "errors",
    "Gunzip": "deflate.decompress.gunzip",
    "Gzip": "deflate.compress.gzip",
    "Matcher": "matcher",
    "WideDecoder": "wide_decoder",
}

if not TYPE_CHECKING:
    __getattr__, __dir__ = exports(__name__, _HOMES)
