"""Seeded data for the tests of the file formats."""

import gzip
import random
import struct
import zlib

WBITS = {"gzip": 31, "zlib": 15, "deflate": -15}


def text(size, seed=0):
    """Words of very unequal frequency: both matches and Huffman codes pay."""
    rng = random.Random(seed)
    letters = b"etaoinshrdlucmfwypvbgk"
    weights = range(len(letters), 0, -1)
    words = [bytes(rng.choices(letters, weights, k=rng.randint(1, 9))) for _ in range(500)]
    chosen = rng.choices(words, [1 / (rank + 1) for rank in range(500)], k=size // 2 + 1)
    return b" ".join(chosen)[:size]


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def fibonacci(symbols):
    """Data whose unlimited Huffman code is as deep as it can be."""
    counts = [1, 2]
    while len(counts) < symbols:
        counts.append(counts[-1] + counts[-2])
    data = bytearray(b"".join(bytes([symbol]) * count for symbol, count in enumerate(counts)))
    random.Random(0).shuffle(data)
    return bytes(data)


def pack(data, format="gzip", level=6, strategy=zlib.Z_DEFAULT_STRATEGY, mem_level=8):
    packer = zlib.compressobj(level, zlib.DEFLATED, WBITS[format], mem_level, strategy)
    return packer.compress(data) + packer.flush()


def unpack(packed, format="gzip"):
    """What zlib reads from exactly one whole stream."""
    unpacker = zlib.decompressobj(WBITS[format])
    data = unpacker.decompress(packed)
    assert unpacker.eof and not unpacker.unused_data
    return data


def huffman_only_size(data):
    """zlib's better result at the two memory levels."""
    return min(len(pack(data, "gzip", 9, zlib.Z_HUFFMAN_ONLY, level)) for level in (8, 9))


def gzip_with_every_field(data):
    header = b"\x1f\x8b\x08\x1f" + struct.pack("<IBB", 1234567890, 2, 3)
    header += struct.pack("<H2sH", 304, b"ab", 300) + noise(300) + b"n" * 700 + b"\0comment\0"
    header += struct.pack("<H", zlib.crc32(header) & 0xFFFF)
    return header + gzip.compress(data)[10:]


def png_chunk(kind, data):
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def png(scanlines, width, height, idat_size=1 << 20, stream=None):
    """An 8-bit grey image."""
    stream = zlib.compress(scanlines) if stream is None else stream
    chunks = [
        (b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)),
        (b"tEXt", b"Title\0test"),
        *((b"IDAT", stream[at : at + idat_size]) for at in range(0, len(stream), idat_size)),
        (b"IEND", b""),
    ]
    return b"\x89PNG\r\n\x1a\n" + b"".join(png_chunk(*chunk) for chunk in chunks)


def flipped(data, offset):
    changed = bytearray(data)
    changed[offset] ^= 1
    return bytes(changed)


def split(data, size):
    return [data[at : at + size] for at in range(0, len(data), size)]
