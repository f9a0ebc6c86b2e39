"""Zstandard (RFC 8878). The board finds the matches and codes the literals; the host does FSE."""
