"""Writing DEFLATE and gzip."""
