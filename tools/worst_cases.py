"""The input on which each core is slowest. A workload's name says what it is."""

import random
import zlib
from dataclasses import replace

from icehuff.host.bench.jpeg_samples import grey_jpeg
from icehuff.host.bench.workloads import Workload

# A complete table in which symbols 14 and 15 have the longest codes.
STAIRCASE = (*range(1, 16), 15)
LONGEST_CODES = Workload("only 15-bit codes", bytes([14, 15]) * 8192, STAIRCASE)
HPACK_LONGEST = Workload("only byte 0x16, whose code has 30 bits", b"\x16" * 16384)
JPEG_LONGEST = grey_jpeg("only 16-bit AC codes, each with extra bits", [[0x0A] * 63] * 256)


def _short_intervals() -> Workload:
    name = "a restart after every five codes, each over 16 bits with its extra bits"
    picture = grey_jpeg(name, [[0xFA, 0xFA, 0xFA, 0xEA]] * 2048, dc_size=11, restarts=True)
    return replace(picture, keeps_tables=True)


def _deep_and_full() -> Workload:
    counts = [2**power for power in range(6)] + [130] * 250
    data = b"".join(bytes([symbol]) * count for symbol, count in enumerate(counts))
    return Workload("all 257 symbols, the rarest with the longest codes", data)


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
    "code-builder": _deep_and_full(),
    "gzip": Workload("a stream of one byte", b"a"),
    "gunzip": _small_blocks(),
    "hpack-encoder": HPACK_LONGEST,
    "hpack-decoder": HPACK_LONGEST,
    "jpeg-encoder": _short_intervals(),
    "jpeg-decoder": JPEG_LONGEST,
}
