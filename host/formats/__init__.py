"""File formats around DEFLATE."""
