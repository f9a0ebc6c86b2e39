"""The software models that the gateware is checked against. They share no logic with it."""

from .huffman import Code, CodingError, Decoded, Encoded, Reader, Writer, decode, encode
from .matcher import Match, match

__all__ = [
    "Code",
    "CodingError",
    "Decoded",
    "Encoded",
    "Match",
    "Reader",
    "Writer",
    "decode",
    "encode",
    "match",
]
