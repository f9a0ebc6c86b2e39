"""Lossless JPEG optimisation."""
