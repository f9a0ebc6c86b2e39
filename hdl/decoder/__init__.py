"""The decoder that gives a symbol a cycle, a file a stage."""

from .core import Action, Decoder

__all__ = ["Action", "Decoder"]
