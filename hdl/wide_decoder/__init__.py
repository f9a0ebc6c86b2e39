"""The decoder that takes a byte a cycle, a file a stage."""

from .core import WideDecoder

__all__ = ["WideDecoder"]
