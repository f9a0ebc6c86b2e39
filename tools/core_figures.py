"""The parts of docs/performance.md that are about the cores alone."""

from functools import cache
from pathlib import Path

from icehuff.host.bench import plots, software
from icehuff.host.bench.runner import (
    Placements,
    Result,
    place_all,
    run_trial,
    simulator,
    sweep_block_sizes,
)
from icehuff.host.bench.tables import figure
from icehuff.host.bench.variants import Core
from icehuff.host.bench.workloads import Workload, distributions

from .inputs import DATA, corpus, gzip_6, shared
from .page import markdown
from .published import DEVICES, MAIN, OTHERS
from .worst_cases import worst_cases

# Where there is no room for every variant: each width but two lanes, with no other option.
SHOWN = [core for core in MAIN if {*core.options} <= {"lanes", "bits"} and core.value("lanes") != 2]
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


def rate(result: Result, device: str) -> float:
    """Msymbol/s of one of the main cores."""
    return result.trial.symbols_per_cycle * placed_main()[result.core, device].fmax_mhz


def cores() -> str:
    rows = []
    for core in MAIN:
        result = on_text(core)
        placed = [placed_main()[core, device] for device in DEVICES]
        clocked = [value for one in placed for value in (one.fmax_mhz, rate(result, one.device))]
        rows.append(
            [
                core.label,
                figure(result.trial.symbols_per_cycle, 3),
                *(figure(value, 1) for value in clocked),
                figure(max(one.logic_cells for one in placed)),
                figure(max(one.block_rams for one in placed)),
            ]
        )
    columns = [f"{device.upper()} {unit}" for device in DEVICES for unit in ("MHz", "Msymbol/s")]
    return markdown(["Core", "Symbols a cycle", *columns, "Logic cells", "Block RAMs"], rows)


def against_software() -> str:
    rows = []
    for job, name in (("Encode", "encoder"), ("Decode", "wide-decoder")):
        results = [on_text(core) for core in MAIN if core.name == name]
        best = max(results, key=lambda result: rate(result, "hx8k"))
        rates = [rate(best, device) for device in DEVICES]
        rates += [best.zlib_msymbols_per_s, best.huff0_msymbols_per_s]
        rows.append([job, best.core.label, *map(figure, rates)])
    header = ["Job", "Fastest core", *(device.upper() for device in DEVICES), "zlib", "huff0"]
    return markdown(header, rows, labels=2)


def peers() -> str:
    best = {device: max(rates[device] for _, _, rates in PEERS) for device in DEVICES}
    rows = [
        [core.label, *(f"{rate(on_text(core), on) / best[on]:.1f} times" for on in DEVICES)]
        for core in SHOWN
        if core.name.endswith("decoder")
    ]
    return markdown(["Against the faster peer", "UP5K", "HX8K"], rows)


def files() -> str:
    rows = []
    for workload in corpus():
        results = [trial(core, workload) for core in SHOWN]
        rates = [
            f"{result.trial.symbols_per_cycle:.3f}; "
            + " / ".join(figure(rate(result, device)) for device in DEVICES)
            for result in results
        ]
        encoding, decoding = results[0], results[-1]
        rates += [
            f"{figure(encoding.zlib_msymbols_per_s)} / {figure(decoding.zlib_msymbols_per_s)}",
            f"{figure(encoding.huff0_msymbols_per_s)} / {figure(decoding.huff0_msymbols_per_s)}",
        ]
        rows.append([workload.name, figure(encoding.trial.entropy_bits, 2), *rates])
    header = ["File", "Entropy", *(core.label for core in SHOWN)]
    header += ["zlib, encode / decode", "huff0, encode / decode"]
    return markdown(header, rows)


def tables() -> str:
    def full_load(core: Core) -> int:
        """With a code for each of 286 symbols, or for all that the core has."""
        lengths = (8,) * 226 + (9,) * 60 if simulator(core).design.symbols >= 286 else (8,) * 256
        return trial(core, Workload("a full table", bytes(range(256)), lengths)).trial.load_cycles

    def in_blocks(core: Core, size: int) -> float:
        found = trial(core, shared("corpus/alice29.txt"), size).trial
        return found.with_first_load().symbols_per_cycle

    rows = [
        [
            core.label,
            figure(full_load(core)),
            figure(on_text(core).trial.load_cycles),
            *(figure(in_blocks(core, size), 3) for size in (32768, 4096)),
            figure(on_text(core).trial.latency_cycles),
        ]
        for core in MAIN
    ]
    header = ["Core", "Load, a full table", "Load, `alice29.txt`"]
    header += ["Symbols a cycle, a table every 32 KiB", "Every 4 KiB", "Latency"]
    return markdown(header, rows)


def worst() -> str:
    rows = [
        [core.label, result.file, figure(found.cycles), figure(found.symbols_per_cycle, 4)]
        for core in (*MAIN, *OTHERS)
        for workload in worst_cases(core.name)
        for result in [trial(core, workload)]
        for found in [result.trial]
    ]
    return markdown(["Core", "Input", "Cycles", "Symbols a cycle"], rows, labels=2)


def others() -> str:
    text = shared("corpus/lcet10.txt")
    inputs = {
        **{family: [shared("corpus/alice29.txt")] for family in ("explicit", "walking", "ans")},
        "code-builder": [text],
        "matcher": [text],
        "gzip": [text],
        "gunzip": [
            *(
                Workload(
                    f"lcet10.txt, Huffman-only, memLevel {level}",
                    software.huffman_only(text.data, level),
                )
                for level in (8, 9)
            ),
            gzip_6(text),
        ],
        "cavlc": [shared(f"h264/{path.name}") for path in sorted((DATA / "h264").iterdir())],
        "hpack": [shared("hpack/story_24.json")],
        "jpeg": [shared("jpeg/testorig.jpg"), shared("jpeg/peacock.q99.jpeg")],
        "progressive": [shared("jpeg/peacock.progressive.jpeg")],
    }
    placements = place_all(OTHERS, ["up5k"])
    rows = []
    for core in OTHERS:
        placed = placements[core, "up5k"]
        family = core.name.split("-")[0]
        for workload in inputs.get(core.name) or inputs.get(family) or core.samples()[:1]:
            result = trial(core, workload)
            per_cycle = figure(result.trial.symbols_per_cycle, 3)
            if core.name == "code-builder":
                per_cycle += f" ({257 / result.trial.symbols_per_cycle:,.0f} cycles a table)"
            area = (placed.logic_cells, placed.block_rams, placed.sprams)
            clocked = (figure(placed.fmax_mhz, 1), figure(result.msymbols_per_s(placed), 1))
            rest = map(figure, (result.zlib_msymbols_per_s, *area))
            rows.append([core.label, workload.name, per_cycle, *clocked, *rest])
    header = ["Core", "Input", "Symbols a cycle", "UP5K MHz", "Msymbol/s", "zlib Msymbol/s"]
    return markdown([*header, "Logic cells", "Block RAMs", "SPRAMs"], rows, labels=2)


def pictures(folder: Path) -> str:
    placements = placed_main()
    spread = [trial(core, workload) for core in SHOWN for workload in distributions()]
    sweep = list(sweep_block_sizes(SHOWN, shared("corpus/alice29.txt")))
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
