"""The decoder that gives a symbol a cycle, a file a stage."""

from .core import Decoder
from .steering import Action

__all__ = ["Action", "Decoder"]
