"""Trials of Gzip, Gunzip and CodeBuilder."""

import operator
from typing import Any

import numpy as np

from icehuff.hdl.errors import Error
from icehuff.host.errors import DataError, failure
from icehuff.host.tables.code_table import optimal_lengths
from icehuff.sim.driver.beats import byte_beats, pack
from icehuff.sim.driver.simulator import Simulator

from .levels import limits
from .software import expanded, huffman_only
from .trial import Trial, account, check
from .workloads import Workload, counts_of, entropy

COUNTED_BLOCK = 1 << 15


def compress(sim: Simulator, workload: Workload) -> Trial:
    """Run Gzip, and have zlib read the member back."""
    core: Any = sim.design
    data = workload.data
    limit = limits(core.level, len(data)) if core.level else {}
    run = sim.run([("i", byte_beats(core.i, data))], **limit)
    member = run["o"].data()
    try:
        read_back = expanded(member)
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
    data = expanded(member)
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
