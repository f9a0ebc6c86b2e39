"""Rows of symbols and numbers, from files that people type or export."""
