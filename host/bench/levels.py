"""Trials of the matcher, and zlib's levels to set beside those of Gzip."""

import gzip
from functools import lru_cache
from typing import Any

from icehuff.hdl.matcher.rules import EFFORTS, LOOKAHEAD
from icehuff.sim import reference
from icehuff.sim.driver.beats import byte_beats
from icehuff.sim.driver.simulator import Simulator

from .software import rate
from .trial import Trial, account, check
from .workloads import Workload, counts_of, entropy

LITERAL_BITS, MATCH_BITS = 9, 24


def limits(level: int, size: int) -> dict[str, Any]:
    """The cycles, in all and in silence, past which a core that matches ``size`` bytes has hung.

    When its input ends, the matcher still has all the bytes ahead to search.
    """
    each = EFFORTS[level].most_cycles + 1
    return {"max_cycles": 200_000 + each * size, "patience": 50_000 + each * LOOKAHEAD}


def match(sim: Simulator, workload: Workload, effort: int) -> Trial:
    """Run Matcher against the reference. The coded bits are those of the bare tokens."""
    data = workload.data
    beats = byte_beats(sim.design.i, data)  # type: ignore[attr-defined]
    run = sim.run([("i", beats)], **limits(effort, len(data)))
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
