"""The parts of docs/performance.md that are about the cores alone."""

from functools import cache
from pathlib import Path

from icehuff.host.bench import plots, standalone
from icehuff.host.bench.cores import CORES, find_core
from icehuff.host.bench.runner import Placements, Result, place_all, run_trial, sweep_block_sizes
from icehuff.host.bench.tables import figure
from icehuff.host.bench.variants import Core
from icehuff.host.bench.workloads import Workload, distributions

from .inputs import corpus, gzip_6, shared
from .page import markdown
from .worst_cases import WORST_CASES

DEVICES = ("up5k", "hx8k")
MAIN = [core for core in CORES if core.reloads]
OTHERS = [core for core in CORES if not core.reloads]

# Msymbol/s on each device, and the most logic cells.
TARGETS = {
    find_core("encoder", 1): (70, 160, 900),
    find_core("encoder", 4): (200, 480, 2600),
    find_core("decoder"): (33, 80, 1400),
    find_core("wide-decoder"): (75, 200, 3000),
}
PEERS = [
    ("core_jpeg", 2220, {"up5k": 4.9, "hx8k": 13.2}),
    ("FPGA-PNG-decoder", 2126, {"up5k": 4.5, "hx8k": 11.0}),
]

trial = cache(run_trial)


@cache
def placed_main() -> Placements:
    return place_all(MAIN, DEVICES)


def on_text(core: Core) -> Result:
    return trial(core, shared("corpus/alice29.txt"))


def _against(value: float | None, target: int | None, met: bool, decimals: int = 0) -> str:
    if target is None:
        return figure(value, decimals)
    return f"{figure(value, decimals)} ({target:,}{'' if met else ', missed'})"


def cores() -> str:
    rows = []
    for core in MAIN:
        result = on_text(core)
        *rates, cells = TARGETS.get(core, (None, None, None))
        row = [core.label, figure(result.trial.symbols_per_cycle, 3)]
        for device, target in zip(DEVICES, rates, strict=True):
            placed = placed_main()[core, device]
            rate = result.msymbols_per_s(placed) or 0
            row += [figure(placed.fmax_mhz, 1), _against(rate, target, rate >= (target or 0), 1)]
        area = max(placed_main()[core, device].logic_cells for device in DEVICES)
        rows.append([*row, _against(area, cells, area <= (cells or 0)), str(placed.block_rams)])
    columns = [f"{device.upper()} {unit}" for device in DEVICES for unit in ("MHz", "Msymbol/s")]
    return markdown(["Core", "Symbols a cycle", *columns, "Logic cells", "Block RAMs"], rows)


def peers() -> str:
    best = {device: max(rates[device] for _, _, rates in PEERS) for device in DEVICES}
    rows = [
        [core.label]
        + [
            f"{(on_text(core).msymbols_per_s(placed_main()[core, device]) or 0) / rate:.1f} times"
            for device, rate in best.items()
        ]
        for core in (find_core("decoder"), find_core("wide-decoder"))
    ]
    return markdown(["Against the faster peer", "UP5K", "HX8K"], rows)


def files() -> str:
    shown = list(TARGETS)
    rows = []
    for workload in corpus():
        results = [trial(core, workload) for core in shown]
        rates = [
            f"{result.trial.symbols_per_cycle:.3f}; "
            + " / ".join(
                figure(result.msymbols_per_s(placed_main()[result.core, device]))
                for device in DEVICES
            )
            for result in results
        ]
        zlib = " / ".join(figure(results[end].zlib_msymbols_per_s) for end in (0, -1))
        rows.append([workload.name, figure(results[0].trial.entropy_bits, 2), *rates, zlib])
    header = ["File", "Entropy", *(core.label for core in shown), "zlib, encode / decode"]
    return markdown(header, rows)


def tables() -> str:
    lengths = (8,) * 226 + (9,) * 60
    full = Workload("286 codes", bytes(range(256)), lengths)
    rows = [
        [
            core.label,
            figure(trial(core, full).trial.load_cycles),
            figure(on_text(core).trial.load_cycles),
            figure(in_blocks.with_first_load().symbols_per_cycle, 3),
            figure(on_text(core).trial.latency_cycles),
        ]
        for core in MAIN
        for in_blocks in [trial(core, shared("corpus/alice29.txt"), 32768).trial]
    ]
    header = ["Core", "Load, 286 codes", "Load, `alice29.txt`"]
    return markdown([*header, "Symbols a cycle, a table every 32 KiB", "Latency"], rows)


def worst() -> str:
    rows = [
        [core.label, result.file, figure(found.cycles), figure(found.symbols_per_cycle, 4)]
        for core in CORES
        if core.name in WORST_CASES
        for result in [trial(core, WORST_CASES[core.name])]
        for found in [result.trial]
    ]
    return markdown(["Core", "Input", "Cycles", "Symbols a cycle"], rows, labels=2)


def others() -> str:
    text = shared("corpus/lcet10.txt")
    inputs = {
        "code-builder": [text],
        "gzip": [text],
        "gunzip": [
            *(
                Workload(
                    f"lcet10.txt, Huffman-only, memLevel {level}",
                    standalone.huffman_only(text.data, level),
                )
                for level in (8, 9)
            ),
            gzip_6(text),
        ],
        "hpack": [shared("hpack/story_24.json")],
        "jpeg": [shared("jpeg/testorig.jpg"), shared("jpeg/peacock.q99.jpeg")],
    }
    placements = place_all(OTHERS, ["up5k"])
    rows = []
    for core in OTHERS:
        placed = placements[core, "up5k"]
        for workload in inputs.get(core.name) or inputs[core.name.split("-")[0]]:
            result = trial(core, workload)
            rate = figure(result.trial.symbols_per_cycle, 3)
            if core.name == "code-builder":
                rate += f" ({257 / result.trial.symbols_per_cycle:,.0f} cycles a table)"
            area = (placed.logic_cells, placed.block_rams, placed.sprams)
            clocked = (figure(placed.fmax_mhz, 1), figure(result.msymbols_per_s(placed), 1))
            rows.append([core.label, workload.name, rate, *clocked, *map(figure, area)])
    header = ["Core", "Input", "Symbols a cycle", "UP5K MHz", "Msymbol/s"]
    return markdown([*header, "Logic cells", "Block RAMs", "SPRAMs"], rows, labels=2)


def pictures(folder: Path) -> str:
    shown = list(TARGETS)
    placements = placed_main()
    spread = [trial(core, workload) for core in shown for workload in distributions()]
    sweep = list(sweep_block_sizes(shown, shared("corpus/alice29.txt")))
    drawn = {
        "area": plots.against_area([on_text(core) for core in MAIN], placements, PEERS),
        "entropy": plots.against_entropy(spread, placements),
        "block size": plots.against_block_size(sweep, placements),
    }
    lines = []
    for name, svg in drawn.items():
        path = folder / f"{name.replace(' ', '-')}.svg"
        path.write_text(svg, "utf-8")
        lines.append(f"![Throughput against {name}]({folder.name}/{path.name})")
    return "\n\n".join(lines)
