"""Trials of Gzip, Gunzip and CodeBuilder, and zlib's speed beside them."""

import gzip
import io
import operator
import sys
import time
import timeit
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from icehuff.hdl.errors import Error
from icehuff.host.errors import DataError, failure
from icehuff.host.tables.code_table import optimal_lengths
from icehuff.sim.driver.beats import byte_beats, pack
from icehuff.sim.driver.simulator import Simulator

from .trial import Trial, account, check
from .workloads import LIMIT, Workload, counts_of, entropy

COUNTED_BLOCK = 1 << 15


def huffman_only(data: bytes, mem_level: int = 9) -> bytes:
    """What zlib makes of ``data`` with no matching, as a gzip member."""
    coder = zlib.compressobj(9, zlib.DEFLATED, 31, mem_level, zlib.Z_HUFFMAN_ONLY)
    return coder.compress(data) + coder.flush()


def _rate(work: Callable[[], object], symbols: int) -> float:
    """Msymbol/s on one processor of this host: the best of five."""
    rounds = -(-(1 << 18) // max(symbols, 1024))
    # Processor time leaves other programs out, but Windows counts it only in steps of 16 ms.
    timer = time.perf_counter if sys.platform == "win32" else time.thread_time
    return rounds * symbols / min(timeit.repeat(work, timer=timer, repeat=5, number=rounds)) / 1e6


def zlib_encoding(workload: Workload) -> float:
    """How fast zlib codes the workload with no matching."""
    return _rate(lambda: huffman_only(workload.data), len(workload.data))


def zlib_decoding(workload: Workload) -> float:
    """How fast zlib decodes its Huffman-only form of the workload."""
    member = huffman_only(workload.data)
    return _rate(lambda: gzip.decompress(member), len(workload.data))


def zlib_expanding(workload: Workload) -> float:
    """How fast zlib reads what ``expand`` gives to Gunzip."""
    if not workload.is_gzip:
        return zlib_decoding(workload)
    return _rate(lambda: gzip.decompress(workload.data), len(_expanded(workload.data)))


def _expanded(member: bytes) -> bytes:
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(member)).read(LIMIT + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise DataError(f"not a sound gzip file: {error}") from None
    if len(data) > LIMIT:
        raise DataError(f"expands to more than the {LIMIT >> 20} MiB that bench takes")
    return data


def compress(sim: Simulator, workload: Workload) -> Trial:
    """Run Gzip, and have zlib read the member back."""
    core: Any = sim.design
    data = workload.data
    run = sim.run([("i", byte_beats(core.i, data))])
    member = run["o"].data()
    try:
        read_back = _expanded(member)
    except DataError:
        read_back = None
    check((read_back, run["o"].error), (data, Error.NONE))
    return account(
        run, symbols=len(data), coded_bits=8 * len(member), entropy_bits=entropy(counts_of(data))
    )


def expand(sim: Simulator, workload: Workload) -> Trial:
    """Run Gunzip on a gzip file as it is, and on zlib's Huffman-only form of any other."""
    core: Any = sim.design
    member = workload.whole if workload.is_gzip else huffman_only(workload.data)
    data = _expanded(member)
    limit = 200_000 + 500 * len(member) + 10 * len(data)
    run = sim.run([("i", byte_beats(core.i, member))], max_cycles=limit)
    # Python's reader overlooks reserved flags, a header's CRC and zeros between members.
    if workload.is_gzip and run["o"].error in (Error.GZIP_HEADER, Error.NOT_GZIP):
        raise failure(run["o"].error)
    check((run["o"].data(), run["o"].error), (data, Error.NONE))
    return account(
        run, symbols=len(data), coded_bits=8 * len(member), entropy_bits=entropy(counts_of(data))
    )


def build_codes(sim: Simulator, workload: Workload) -> Trial:
    """Run CodeBuilder on each block's counts and an end-of-block count. A symbol is an entry."""
    core: Any = sim.design
    data = workload.data
    starts = range(0, len(data), COUNTED_BLOCK)
    tables = [[*counts_of(data[start : start + COUNTED_BLOCK]), 1] for start in starts]
    last = np.arange(257) == 256
    run = sim.run(
        [("i", pack(core.i, count=counts, last=last)) for counts in tables],
        lasts=len(tables),
        max_cycles=100_000 * len(tables),
    )
    coded_bits = 0
    for counts, out in zip(tables, run["o"].streams(), strict=True):
        lengths = out["length"].tolist()
        cost, best = (
            sum(map(operator.mul, counts, code)) for code in (lengths, optimal_lengths(counts, 15))
        )
        all_coded = all(length for length, count in zip(lengths, counts, strict=True) if count)
        kraft_sum = sum(2.0**-length for length in lengths if length)
        check((cost, all_coded, kraft_sum), (best, True, 1))
        coded_bits += cost
    return account(
        run, symbols=257 * len(tables), coded_bits=coded_bits, entropy_bits=entropy(counts_of(data))
    )
