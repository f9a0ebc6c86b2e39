"""Zstandard frames for the tests, and the oracle that judges them."""

import random
import struct

import zstandard

from tests.host.samples import noise, text

MAGIC = b"\x28\xb5\x2f\xfd"
RAW, RLE, COMPRESSED = range(3)


def pack(data, level=3, *, cuts=(), checksum=True, sized=True, **parameters):
    """A frame from the reference library, in which a block ends at each of `cuts`."""
    chosen = zstandard.ZstdCompressionParameters.from_level(
        level, source_size=len(data), write_checksum=checksum, **parameters
    )
    packer = zstandard.ZstdCompressor(compression_params=chosen).compressobj(
        size=len(data) if sized else -1
    )
    frame, start = b"", 0
    for cut in cuts:
        frame += packer.compress(data[start:cut]) + packer.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK)
        start = cut
    return frame + packer.compress(data[start:]) + packer.flush()


def unpack(packed):
    """What the reference library reads from whole frames, or None if it refuses them."""
    data = b""
    while packed:
        reader = zstandard.ZstdDecompressor().decompressobj()
        try:
            data += reader.decompress(packed)
        except zstandard.ZstdError:
            return None
        if not reader.eof:
            return None
        packed = reader.unused_data
    return data


def skippable(data, kind=0):
    return struct.pack("<II", 0x184D2A50 + kind, len(data)) + data


def block(kind, data, size=None, final=True):
    size = len(data) if size is None else size
    return (final | kind << 1 | size << 3).to_bytes(3, "little") + data


def frame(*blocks, window_log=17):
    """With no size and no checksum."""
    return MAGIC + bytes([0, window_log - 10 << 3]) + b"".join(blocks)


def skewed(size, symbols, seed=0):
    """Bytes below `symbols` that Huffman codes shrink, and matches hardly."""
    weights = [1 / (symbol + 3) for symbol in range(symbols)]
    return bytes(random.Random(seed).choices(range(symbols), weights, k=size))


def records(count, seed=0):
    """Rows of a few widths, whose matches are at recent distances."""
    rng = random.Random(seed)
    rows = [bytearray(rng.randbytes(width)) for width in (9, 14, 23)]
    data = bytearray()
    for _ in range(count):
        row = rng.choice(rows)
        row[rng.randrange(len(row))] = rng.randrange(256)
        data += row
    return bytes(data)


def mixture(size, seed):
    """Stretches of every kind, some of which come again."""
    rng = random.Random(seed)
    data = b""
    while len(data) < size:
        n, seed = rng.randint(1, size // 2 + 1), rng.getrandbits(32)
        data += rng.choice(
            [
                lambda n, seed: text(n, seed % 2),
                lambda n, seed: skewed(n, 2 + seed % 255, seed),
                lambda n, seed: records(n // 15, seed),
                lambda n, seed: noise(1 + seed % 5, seed) * (n // 3),
                lambda n, seed, before=data: before[seed % (len(before) + 1) :][:n],
                noise,
            ]
        )(n, seed)
    return data[:size]
