"""Portable Huffman gateware."""

from typing import TYPE_CHECKING

from .lazy import exports

if TYPE_CHECKING:
    from .cavlc.beats import CavlcKind
    from .cavlc.decoder.core import CavlcDecoder
    from .cavlc.encoder.core import CavlcEncoder
    from .code_builder import CodeBuilder
    from .decoder import Action, Decoder
    from .deflate.compress.gzip import Gzip
    from .deflate.decompress.gunzip import Gunzip
    from .encoder import Encoder
    from .errors import Error
    from .matcher import Matcher
    from .walker.core import WalkingDecoder
    from .walker.entries import Entry, prefix_entries
    from .wide_decoder import WideDecoder

__all__ = [
    "Action",
    "CavlcDecoder",
    "CavlcEncoder",
    "CavlcKind",
    "CodeBuilder",
    "Decoder",
    "Encoder",
    "Entry",
    "Error",
    "Gunzip",
    "Gzip",
    "Matcher",
    "WalkingDecoder",
    "WideDecoder",
    "prefix_entries",
]

_HOMES = {
    "Action": "decoder",
    "CavlcDecoder": "cavlc.decoder.core",
    "CavlcEncoder": "cavlc.encoder.core",
    "CavlcKind": "cavlc.beats",
    "CodeBuilder": "code_builder",
    "Decoder": "decoder",
    "Encoder": "encoder",
    "Entry": "walker.entries",
    "Error": "errors",
    "Gunzip": "deflate.decompress.gunzip",
    "Gzip": "deflate.compress.gzip",
    "Matcher": "matcher",
    "WalkingDecoder": "walker.core",
    "WideDecoder": "wide_decoder",
    "prefix_entries": "walker.entries",
}

if not TYPE_CHECKING:
    __getattr__, __dir__ = exports(__name__, _HOMES)
