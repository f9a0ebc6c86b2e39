"""Yosys, nextpnr and the programmers, and the cache of what they make."""
