"""The numbers of DEFLATE (RFC 1951) and gzip (RFC 1952)."""

from itertools import accumulate

STORED, FIXED, DYNAMIC = range(3)

END_OF_BLOCK = 256
LITERAL_SYMBOLS = 286
DISTANCE_SYMBOLS = 30
MAX_LENGTH = 15
WINDOW = 32768
MIN_MATCH = 3

# The order in which a dynamic header lists the lengths of the code-length code.
CODE_LENGTH_ORDER = (16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15)
# Repeat symbol: extra bits, and the count that they add to.
REPEATS = {16: (2, 3), 17: (3, 3), 18: (7, 11)}

FIXED_LENGTHS = (8,) * 144 + (9,) * 112 + (7,) * 24 + (8,) * 8
FIXED_DISTANCE_LENGTHS = (5,) * 32

# Indexed by literal/length symbol less 257, and by distance symbol.
LENGTH_EXTRA = (*(max(0, n // 4 - 1) for n in range(28)), 0)
LENGTH_BASE = (*accumulate((1 << bits for bits in LENGTH_EXTRA[:27]), initial=MIN_MATCH), 258)
DISTANCE_EXTRA = tuple(max(0, n // 2 - 1) for n in range(DISTANCE_SYMBOLS))
DISTANCE_BASE = tuple(accumulate((1 << bits for bits in DISTANCE_EXTRA[:-1]), initial=1))

GZIP_MAGIC = b"\x1f\x8b"
GZIP_DEFLATE = 8
FHCRC, FEXTRA, FNAME, FCOMMENT = 2, 4, 8, 16
