"""The parts of docs/performance.md that are about matches: what they save, and what they cost."""

import gzip
from pathlib import Path
from typing import Any

from icehuff.hdl import Matcher
from icehuff.hdl.matcher.rules import EFFORTS
from icehuff.host.bench import plots
from icehuff.host.bench.cores import find_core
from icehuff.host.bench.formats import ORACLES
from icehuff.host.bench.levels import zlib_at
from icehuff.host.bench.tables import figure
from icehuff.host.bench.trial import check
from icehuff.host.codec import Codec
from icehuff.sim import Simulator, byte_beats, reference

from . import slow_matches
from .core_figures import trial
from .inputs import corpus, shared
from .page import markdown
from .published import LEVELS

CHOICES: dict[str, dict[str, Any]] = {
    "`compress`": {},
    "`-9`": {"level": 9},
    "`--huffman-only`": {"huffman_only": True},
    "`--standalone`": {"standalone": True},
    "`--format zstd`": {"format": "zstd"},
    "`--format brotli`": {"format": "brotli"},
}
CORE_LEVELS, ZLIB_LEVELS = (1, 9), (1, 6, 9)
SLOW_BYTES = 20_000


def sizes() -> str:
    measured = {}
    with Codec() as codec:
        for workload in corpus():
            data = workload.data
            members = [codec.compress(data, **choice) for choice in CHOICES.values()]
            for member, choice in zip(members, CHOICES.values(), strict=True):
                check(ORACLES[choice.get("format", "gzip")](member), data)
            cores = [trial(find_core("gzip", level=level), workload) for level in CORE_LEVELS]
            measured[workload.name] = [
                *map(len, (data, *members)),
                *(result.trial.coded_bits // 8 for result in cores),
                *(len(gzip.compress(data, level)) for level in ZLIB_LEVELS),
            ]
    measured["Total"] = [sum(column) for column in zip(*measured.values(), strict=True)]
    header = ["File", "Bytes", *CHOICES, *(f"`Gzip(level={n})`" for n in CORE_LEVELS)]
    header += [f"zlib {level}" for level in ZLIB_LEVELS]
    return markdown(header, [[name, *map(figure, row)] for name, row in measured.items()])


def levels(folder: Path) -> str:
    text = shared("corpus/lcet10.txt")
    results = [trial(core, text) for core in LEVELS]
    matcher = Simulator(Matcher(effort=None))
    rows = []
    for result in results:
        level = result.core.value("level")
        zlib_size, zlib_rate = zlib_at(level, text)
        cycles, name = _slowest(matcher, level)
        ours = figure(result.trial.coded_bits / 8), figure(result.trial.symbols_per_cycle, 3)
        slowest = f"{cycles:,.1f}, {name}", figure(EFFORTS[level].most_cycles)
        rows.append([str(level), *ours, figure(zlib_size), figure(zlib_rate), *slowest])
    header = ["Level", "Bytes", "Bytes a cycle", "zlib's bytes", "zlib's MB/s"]
    header += ["Cycles a byte, slowest input found", "Bound"]
    path = folder / "levels.svg"
    path.write_text(plots.size_against_speed(plots.Levels(text, results), {}), "utf-8")
    return f"{markdown(header, rows)}\n\n![Size against speed]({folder.name}/{path.name})"


def _slowest(matcher: Simulator, level: int) -> tuple[float, str]:
    costs = []
    for name, data in slow_matches.all_of(SLOW_BYTES).items():
        beats = byte_beats(matcher.design.i, data)
        run = matcher.run([("i", beats)], pins={"effort": level}, max_cycles=10**9)
        check(run["o"].tokens(), reference.match(data, level))
        costs.append((run.cycles / len(data), name))
    return max(costs)
