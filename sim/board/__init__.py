"""The virtual board, its wire and its terminal."""
