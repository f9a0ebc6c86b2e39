"""The decoder that walks a table which the host has built: any prefix code, or tANS."""
