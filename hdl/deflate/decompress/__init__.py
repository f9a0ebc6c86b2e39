"""Reading DEFLATE and gzip."""
