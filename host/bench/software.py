"""How fast software does the cores' jobs on one processor of this host, in Msymbol/s."""

import gzip
import io
import logging
import sys
import time
import timeit
import zlib
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

from icehuff.host.errors import BoardError, DataError

from .workloads import LIMIT, Workload

# Zstandard copies a block that it cannot shrink, and that is no measure of Huffman coding.
LEAST_HUFFMAN_SHARE = 0.99

log = logging.getLogger("icehuff.bench")

# Timed once for a workload, so that all cores stand beside the same figure.
_once = lru_cache(maxsize=64)


def huffman_only(data: bytes, mem_level: int = 9) -> bytes:
    """What zlib makes of ``data`` with no matching, as a gzip member."""
    coder = zlib.compressobj(9, zlib.DEFLATED, 31, mem_level, zlib.Z_HUFFMAN_ONLY)
    return coder.compress(data) + coder.flush()


def expanded(member: bytes) -> bytes:
    """What a gzip file holds, if that is within the benchmark's limit."""
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(member)).read(LIMIT + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise DataError(f"not a sound gzip file: {error}") from None
    if len(data) > LIMIT:
        raise DataError(f"expands to more than the {LIMIT >> 20} MiB that bench takes")
    return data


def rate(
    work: Callable[[], Any], data: bytes, read: Callable[[bytes], bytes] = bytes, repeat: int = 5
) -> float:
    """The best of ``repeat`` timings of ``work``, from whose output ``read`` must get ``data``."""
    if read(bytes(work())) != data:
        raise BoardError("the software beside it gave a wrong output")
    rounds = -(-(1 << 20) // max(len(data), 4096))
    # Processor time leaves other programs out, but Windows counts it only in steps of 16 ms.
    timer = time.perf_counter if sys.platform == "win32" else time.thread_time
    seconds = min(timeit.repeat(work, timer=timer, repeat=repeat, number=rounds))
    return rounds * len(data) / seconds / 1e6


@_once
def zlib_encoding(workload: Workload) -> float:
    """zlib, coding the workload with no matching."""
    return rate(lambda: huffman_only(workload.data), workload.data, gzip.decompress)


@_once
def zlib_decoding(workload: Workload) -> float:
    """zlib, decoding its Huffman-only form of the workload."""
    member = huffman_only(workload.data)
    return rate(lambda: gzip.decompress(member), workload.data)


@_once
def zlib_expanding(workload: Workload) -> float:
    """zlib, reading a gzip file as it is, or its Huffman-only form of any other."""
    if not workload.is_gzip:
        return zlib_decoding(workload)
    return rate(lambda: gzip.decompress(workload.data), expanded(workload.data))


@_once
def huff0_encoding(workload: Workload) -> float | None:
    """Zstandard with no matching; None if it does not Huffman-code the workload."""
    if not _huff0_frame(workload):
        return None
    huff0 = _huff0()
    return rate(
        huff0.encoder(workload.data), workload.data, lambda frame: huff0.decoder(frame)()[:]
    )


@_once
def huff0_decoding(workload: Workload) -> float | None:
    """Zstandard, reading what ``huff0_encoding`` writes."""
    frame = _huff0_frame(workload)
    return rate(_huff0().decoder(frame), workload.data) if frame else None


def _huff0_frame(workload: Workload) -> bytes | None:
    if not (huff0 := _huff0()):
        return None
    frame = bytes(huff0.encoder(workload.data)())
    is_huffman = huff0.huffman_symbols(frame) >= LEAST_HUFFMAN_SHARE * len(workload.data)
    return frame if is_huffman else None


@cache
def _huff0() -> Any:
    """The module, or None: a build of ``zstandard`` need not have the binding that it uses."""
    try:
        from . import huff0
    except ImportError as error:
        log.warning(f"huff0 is left out, as it needs zstandard's CFFI binding: {error}")
        return None
    return huff0
