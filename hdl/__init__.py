"""Portable Huffman gateware."""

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
