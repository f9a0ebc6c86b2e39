"""PNG, as far as its scanlines."""
