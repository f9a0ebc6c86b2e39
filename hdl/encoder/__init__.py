"""The encoder, a file a stage."""

from .core import Encoder

__all__ = ["Encoder"]
