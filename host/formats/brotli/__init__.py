"""Brotli (RFC 7932), writing: the board matches and codes, and the host interleaves the codes."""
