"""The input on which each core is slowest. A workload's name says what it is."""

import random
import zlib

from icehuff.host.bench.workloads import Workload

# A complete table in which symbols 14 and 15 have the longest codes.
STAIRCASE = (*range(1, 16), 15)
LONGEST_CODES = Workload("only 15-bit codes", bytes([14, 15]) * 8192, STAIRCASE)
HPACK_LONGEST = Workload("only byte 0x16, whose code has 30 bits", b"\x16" * 16384)


def _fibonacci() -> Workload:
    counts = [1, 1]
    while len(counts) < 14:
        counts.append(counts[-1] + counts[-2])
    data = b"".join(bytes([symbol]) * 30 * count for symbol, count in enumerate(counts))
    return Workload("all 256 byte values, with Fibonacci counts", bytes(range(256)) + data)


def _small_blocks() -> Workload:
    rng = random.Random(0)
    coder = zlib.compressobj(9, zlib.DEFLATED, 31, 9, zlib.Z_HUFFMAN_ONLY)
    blocks = [
        coder.compress(bytes(rng.choices(b"abcd", k=64))) + coder.flush(zlib.Z_BLOCK)
        for _ in range(64)
    ]
    return Workload("a dynamic block for every 64 bytes", b"".join(blocks) + coder.flush())


WORST_CASES = {
    "encoder": LONGEST_CODES,
    "decoder": LONGEST_CODES,
    "wide-decoder": LONGEST_CODES,
    "code-builder": _fibonacci(),
    "gzip": Workload("a stream of one byte", b"a"),
    "gunzip": _small_blocks(),
    "hpack-encoder": HPACK_LONGEST,
    "hpack-decoder": HPACK_LONGEST,
}
