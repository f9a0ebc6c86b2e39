"""Zstandard's Huffman coder, huff0, by itself: frames that hold literals and no matches.

The fast strategy with a stride of a whole block finds no match, but then also stops coding its
literals unless told to. Only the ``zstandard`` package's CFFI binding passes that parameter on.
"""

from collections.abc import Callable
from typing import Any

import zstandard
from zstandard.backend_cffi import ffi, lib

from icehuff.host.errors import BoardError

COMPRESSED_BLOCK, RUN_BLOCK = 2, 1
HUFFMAN_LITERALS = (2, 3)  # with a table of their own, or with the one before
# By a literals section's size format: the bytes in its header, and the bits in each of two sizes.
LITERALS_HEADERS = ((3, 10), (3, 10), (4, 14), (5, 18))

# One call into the library, and nothing else. Its output lasts until the next call.
Call = Callable[[], Any]


def encoder(data: bytes) -> Call:
    """A call that makes a frame of ``data``, with no checksum."""
    context = ffi.gc(lib.ZSTD_createCCtx(), lib.ZSTD_freeCCtx)
    for parameter, value in {
        lib.ZSTD_c_strategy: zstandard.STRATEGY_FAST,
        lib.ZSTD_c_targetLength: zstandard.BLOCKSIZE_MAX,
        lib.ZSTD_c_hashLog: zstandard.HASHLOG_MIN,
        lib.ZSTD_c_literalCompressionMode: lib.ZSTD_ps_enable,
    }.items():
        _checked(lib.ZSTD_CCtx_setParameter(context, parameter, value))
    return _call(lib.ZSTD_compress2, context, data, lib.ZSTD_compressBound(len(data)))


def decoder(frame: bytes) -> Call:
    """A call that reads ``frame``."""
    context = ffi.gc(lib.ZSTD_createDCtx(), lib.ZSTD_freeDCtx)
    return _call(lib.ZSTD_decompressDCtx, context, frame, zstandard.frame_content_size(frame))


def _call(function: Any, context: Any, source: bytes, room: int) -> Call:
    out = ffi.new("char[]", room)
    return lambda: ffi.buffer(out, _checked(function(context, out, room, source, len(source))))


def _checked(result: int) -> int:
    if lib.ZSTD_isError(result):
        raise BoardError(f"Zstandard failed: {ffi.string(lib.ZSTD_getErrorName(result)).decode()}")
    return result


def huffman_symbols(frame: bytes) -> int:
    """The bytes that ``frame`` holds as Huffman-coded literals of blocks with no sequences."""
    at, symbols, last = zstandard.frame_header_size(frame), 0, False
    while not last:
        header = int.from_bytes(frame[at : at + 3], "little")
        last, kind, size = bool(header & 1), header >> 1 & 3, header >> 3
        at += 3
        if kind == COMPRESSED_BLOCK and frame[at] & 3 in HUFFMAN_LITERALS:
            length, bits = LITERALS_HEADERS[frame[at] >> 2 & 3]
            coded, literals = divmod(
                int.from_bytes(frame[at : at + length], "little") >> 4, 2**bits
            )
            if frame[at + length + coded] == 0:  # the count of sequences
                symbols += literals
        at += 1 if kind == RUN_BLOCK else size
    return symbols
