"""DEFLATE and gzip around the cores."""
