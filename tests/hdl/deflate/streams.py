"""DEFLATE streams for the decompressors' tests: zlib's, and ones that zlib would never write."""

import struct
import zlib

from icehuff.hdl.deflate import constants
from icehuff.sim.reference.huffman import Code, Writer

WORDS = b"the quick brown fox jumps over a lazy dog and runs into ice 0123456789".split()


def sample(rng, size):
    """Text, noise and runs, mixed."""
    out = bytearray()
    while len(out) < size:
        out += rng.choice(
            [
                b" ".join(rng.choices(WORDS, k=rng.randint(1, 30))),
                rng.randbytes(rng.randint(1, 40)),
                rng.randbytes(rng.randint(1, 4)) * rng.randint(1, 90),
                bytes(min(int(rng.expovariate(0.3)), 255) for _ in range(60)),
            ]
        )
    return bytes(out[:size])


def deflate(content, level=6, strategy=zlib.Z_DEFAULT_STRATEGY, memory=8):
    packer = zlib.compressobj(level, zlib.DEFLATED, -15, memory, strategy)
    return packer.compress(content) + packer.flush()


def random_deflate(rng, content):
    """zlib's output at random settings, with flushes between parts."""
    strategy = rng.choice([zlib.Z_DEFAULT_STRATEGY] * 2 + [zlib.Z_HUFFMAN_ONLY, zlib.Z_FIXED])
    packer = zlib.compressobj(rng.choice([0, 1, 6, 6, 9]), 8, -15, rng.randint(1, 9), strategy)
    cut = rng.randint(0, len(content))
    flush = rng.choice([zlib.Z_NO_FLUSH, zlib.Z_SYNC_FLUSH, zlib.Z_PARTIAL_FLUSH, zlib.Z_BLOCK])
    first = packer.compress(content[:cut]) + packer.flush(flush)
    return first + packer.compress(content[cut:]) + packer.flush()


def member(body, content, *, extra=None, name=None, comment=None, header_crc=False):
    """A gzip member around a raw stream."""
    fields = [extra, name, comment]
    flags = 2 * header_crc + sum(4 << n for n, field in enumerate(fields) if field is not None)
    header = bytes([0x1F, 0x8B, 8, flags]) + b"time\2\3"
    header += b"" if extra is None else struct.pack("<H", len(extra)) + extra
    header += b"".join(text + b"\0" for text in (name, comment) if text is not None)
    header += struct.pack("<I", zlib.crc32(header))[: 2 * header_crc]
    return header + body + struct.pack("<II", zlib.crc32(content), len(content))


def _write_tokens(writer, literal_lengths, distance_lengths, tokens):
    """A token is a literal/length symbol, or a (length, distance) pair."""
    literals, distances = Code(literal_lengths), Code(distance_lengths)
    for token in tokens:
        if isinstance(token, int):
            writer.symbol(literals, token)
            continue
        for value, code, first, bases, extras in (
            (token[0], literals, 257, constants.LENGTH_BASE, constants.LENGTH_EXTRA),
            (token[1], distances, 0, constants.DISTANCE_BASE, constants.DISTANCE_EXTRA),
        ):
            index = max(n for n, base in enumerate(bases) if base <= value)
            writer.symbol(code, first + index)
            writer.raw(value - bases[index], extras[index])


def fixed_block(tokens, raw=(0, 0)):
    """A final fixed block. `raw` is a (value, bits) field between the tokens and the end code."""
    writer = Writer()
    writer.raw(1 | constants.FIXED << 1, 3)
    _write_tokens(writer, constants.FIXED_LENGTHS, constants.FIXED_DISTANCE_LENGTHS, tokens)
    writer.raw(*raw)
    writer.raw(0, 7)
    return writer.data


EVEN_CODE = [4] * 13 + [5] * 6


def dynamic_block(literals, distances, tokens=None, *, listing=None, code=EVEN_CODE):
    """A final dynamic block; with no `tokens`, its header and zeros.

    `listing` replaces the lengths in the header: each a length, or a (repeat symbol, extra) pair.
    """
    writer = Writer()
    writer.raw(1 | constants.DYNAMIC << 1, 3)
    for value, bits in ((len(literals) - 257, 5), (len(distances) - 1, 5), (19 - 4, 4)):
        writer.raw(value, bits)
    for symbol in constants.CODE_LENGTH_ORDER:
        writer.raw(code[symbol], 3)
    for entry in [*literals, *distances] if listing is None else listing:
        symbol, extra = (entry, 0) if isinstance(entry, int) else entry
        writer.symbol(Code(code), symbol)
        writer.raw(extra, constants.REPEATS.get(symbol, (0,))[0])
    if tokens is None:
        return writer.data + bytes(8)
    _write_tokens(writer, literals, distances, [*tokens, constants.END_OF_BLOCK])
    return writer.data


def mutate(rng, stream):
    """One or a few faults, most often in the first bytes, where the headers are."""
    out = bytearray(stream)
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        at = rng.randrange(min(len(out), rng.choice([8, 60, len(out)])))
        match rng.randrange(8):
            case 0:
                out[at] = rng.getrandbits(8)
            case 1:
                out.insert(at, rng.getrandbits(8))
            case 2 if len(out) > 1:
                del out[at]
            case 3:
                del out[at + 1 :]
            case _:
                out[at] ^= 1 << rng.randrange(8)
    return bytes(out)
