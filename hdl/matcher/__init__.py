"""The LZ77 match finder, a file a stage."""

from .core import Matcher

__all__ = ["Matcher"]
