"""Portable Huffman gateware."""
