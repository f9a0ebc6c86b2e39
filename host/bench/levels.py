"""Trials of the matcher, and zlib's levels to set beside those of Gzip."""

import gzip
from functools import lru_cache

from icehuff.hdl.matcher.rules import EFFORTS
from icehuff.sim import reference
from icehuff.sim.driver.beats import byte_beats
from icehuff.sim.driver.simulator import Simulator

from .software import rate
from .trial import Trial, account, check
from .workloads import Workload, counts_of, entropy

LITERAL_BITS, MATCH_BITS = 9, 24


def most_cycles(level: int, workload: Workload) -> int:
    """The cycles past which a core that finds matches at that level has hung."""
    return 200_000 + (EFFORTS[level].most_cycles + 1) * len(workload.data)


def match(sim: Simulator, workload: Workload, effort: int) -> Trial:
    """Run Matcher against the reference. The coded bits are those of the bare tokens."""
    data = workload.data
    beats = byte_beats(sim.design.i, data)  # type: ignore[attr-defined]
    run = sim.run([("i", beats)], max_cycles=most_cycles(effort, workload))
    tokens = run["o"].tokens()
    check(tokens, reference.match(data, effort))
    bits = sum(LITERAL_BITS if isinstance(token, int) else MATCH_BITS for token in tokens)
    return account(run, symbols=len(data), coded_bits=bits, entropy_bits=entropy(counts_of(data)))


@lru_cache(maxsize=256)
def zlib_at(level: int, workload: Workload) -> tuple[int, float]:
    """The bytes of zlib's gzip member at that level, and the MB/s at which it reads its input."""

    def work() -> bytes:
        return gzip.compress(workload.data, level, mtime=0)

    return len(work()), rate(work, workload.data, gzip.decompress, repeat=2)
