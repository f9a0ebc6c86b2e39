"""Optimal code lengths from counts, a file a stage."""

from .core import CodeBuilder

__all__ = ["CodeBuilder"]
