"""The software models that the gateware is checked against. They share no logic with it."""

from .huffman import (  # noqa: F401
    Code,
    CodingError,
    Decoded,
    Encoded,
    Reader,
    Writer,
    decode,
    encode,
)
from .matcher import Match, match

# The other names here serve the testbenches and the tests, and are not public.
__all__ = ["Match", "decode", "encode", "match"]
