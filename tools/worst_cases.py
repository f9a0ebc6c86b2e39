"""The input on which each core is slowest. A workload's name says what it is."""

import gzip
from dataclasses import replace
from itertools import groupby

from icehuff.hdl.cavlc.beats import SIZES
from icehuff.hdl.deflate.constants import CODE_LENGTH_ORDER, DYNAMIC, END_OF_BLOCK
from icehuff.host.bench.cavlc_samples import intra_picture
from icehuff.host.bench.jpeg_samples import grey_jpeg
from icehuff.host.bench.workloads import Workload
from icehuff.sim.reference.huffman import Code, Writer

from .slow_matches import colliding

# A complete table in which symbols 14 and 15 have the longest codes.
STAIRCASE = (*range(1, 16), 15)
LONGEST_CODES = Workload("only 15-bit codes", bytes([14, 15]) * 8192, STAIRCASE)
HPACK_LONGEST = Workload("only byte 0x16, whose code has 30 bits", b"\x16" * 16384)
ESCAPES = Workload("only level escapes", intra_picture(4, lambda kind: [2063] * SIZES[kind]))
JPEG_LONGEST = grey_jpeg("only 16-bit AC codes, each with extra bits", [[0x0A] * 63] * 256)


def _short_intervals() -> Workload:
    name = "a restart after every five codes, each over 16 bits with its extra bits"
    picture = grey_jpeg(name, [[0xFA, 0xFA, 0xFA, 0xEA]] * 2048, dc_size=11, restarts=True)
    return replace(picture, keeps_tables=True)


def _emptiest_intervals() -> Workload:
    """Each table has one code, of 16 bits: for the largest DC size, and for the end of a block."""
    counts = bytes(15) + b"\1"
    tables = b"\x00" + counts + b"\x0f" + b"\x10" + counts + b"\x00"
    name = "a restart after every two codes, each of 16 bits"
    return grey_jpeg(name, [[0]] * 2048, dc_size=15, restarts=True, tables=tables)


def _deep_and_full() -> Workload:
    counts = [2**power for power in range(6)] + [130] * 250
    data = b"".join(bytes([symbol]) * count for symbol, count in enumerate(counts))
    return Workload("all 257 symbols, the rarest with the longest codes", data)


def _full_tables() -> Workload:
    """Short codes fill the lookup, the rest are long, and lengths repeat three at a time."""
    literals = [15] * 48 + [14] * 232 + [*range(1, 7)]
    distances = [15] * 8 + [14] * 12 + [*range(1, 11)]
    listing = [4] * 13 + [5] * 6
    data, writer = bytes(16), Writer()
    for blocks_left in reversed(range(len(data))):
        sizes = (len(literals) - 257, 5), (len(distances) - 1, 5), (len(listing) - 4, 4)
        for value, bits in ((blocks_left == 0, 1), (DYNAMIC, 2), *sizes):
            writer.raw(value, bits)
        for symbol in CODE_LENGTH_ORDER:
            writer.raw(listing[symbol], 3)
        for length, run in groupby(literals + distances):
            threes, singles = divmod(len(list(run)) - 1, 3)
            for symbol in [length] * (1 + singles) + [16] * threes:
                writer.symbol(Code(listing), symbol)
                writer.raw(0, 2 * (symbol == 16))
        for symbol in (0, END_OF_BLOCK):
            writer.symbol(Code(literals), symbol)
    plain = gzip.compress(data, mtime=0)
    member = plain[:10] + writer.data + plain[-8:]
    return Workload("a dynamic block with full tables for every byte", member)


WORST_CASES = {
    "encoder": LONGEST_CODES,
    "decoder": LONGEST_CODES,
    "wide-decoder": LONGEST_CODES,
    "code-builder": _deep_and_full(),
    "matcher": Workload("colliding hashes", colliding(20_000)),
    "gzip": Workload("a stream of one byte", b"a"),
    "gunzip": _full_tables(),
    "hpack-encoder": HPACK_LONGEST,
    "hpack-decoder": HPACK_LONGEST,
    "jpeg-encoder": _short_intervals(),
    "jpeg-decoder": JPEG_LONGEST,
    "cavlc-encoder": ESCAPES,
    "cavlc-decoder": ESCAPES,
}

# Streams as short as they can be, which show what a decoder loses between them.
SHORTEST_STREAMS = {
    "hpack-decoder": Workload("strings of one byte 0x16", b"\x16\n" * 2048),
    "jpeg-decoder": _emptiest_intervals(),
}


def worst_cases(name: str) -> list[Workload]:
    """Those of the core of that name."""
    return [cases[name] for cases in (WORST_CASES, SHORTEST_STREAMS) if name in cases]
