"""Code construction and table files."""
