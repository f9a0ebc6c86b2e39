"""DEFLATE, raw and in its gzip and zlib wrappers."""
