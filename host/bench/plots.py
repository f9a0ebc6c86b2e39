"""Throughput against entropy, block size and area, and size against speed, as SVG."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from icehuff.hdl.matcher.rules import EFFORTS

from .cores import CORES
from .levels import zlib_at
from .runner import Placements, Result
from .variants import Core
from .workloads import Workload

# Okabe and Ito's palette, which the colour-blind can tell apart. Markers differ as well.
COLOURS = ("#0072b2", "#56b4e9", "#009e73", "#d55e00", "#cc79a7", "#e69f00", "#555555")
MARKERS = "os^Dv"
NOMINAL_MHZ = 30
STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "icehuff",
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.fancybox": False,
}


def _look(core: Core) -> dict[str, Any]:
    index = CORES.index(core)
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


@contextmanager
def _panels(svg: io.StringIO, titles: Sequence[str], from_zero: bool = True) -> Iterator[list[Any]]:
    """Axes side by side with one legend, written to ``svg`` at the end."""
    with matplotlib.rc_context(STYLE):
        picture = Figure(figsize=(9, 3.8), layout="constrained")
        panels = list(picture.subplots(1, len(titles), squeeze=False)[0])
        yield panels
        legend: dict[str, Any] = {}
        for axes, title in zip(panels, titles, strict=True):
            axes.set_title(title)
            if from_zero:
                axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
            legend |= dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
        picture.legend(legend.values(), legend.keys(), loc="outside right center")
        nothing: dict[str, Any] = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        picture.savefig(svg, format="svg", metadata=nothing)


def _devices(placements: Placements) -> list[str]:
    return list(dict.fromkeys(device for _, device in placements))


def _curves(
    results: Sequence[Result],
    placements: Placements,
    place: Callable[[Result], float],
    decorate: Callable[[Any], None],
) -> str:
    """A panel for each device; or, with nothing placed and routed, one in symbols a cycle."""
    devices = _devices(placements) or [""]
    svg = io.StringIO()
    with _panels(svg, [device.upper() for device in devices]) as panels:
        for axes, device in zip(panels, devices, strict=True):
            for core in dict.fromkeys(result.core for result in results):
                placed = placements.get((core, device))
                if device and not placed:
                    continue
                points = sorted(
                    (place(result), result.msymbols_per_s(placed) or result.trial.symbols_per_cycle)
                    for result in results
                    if result.core == core
                )
                axes.plot(*zip(*points, strict=True), label=core.label, markersize=5, **_look(core))
            axes.set_ylabel("Msymbol/s" if device else "Symbols a cycle")
            decorate(axes)
    return svg.getvalue()


def against_entropy(results: Sequence[Result], placements: Placements) -> str:
    def decorate(axes: Any) -> None:
        axes.set(xlabel="Entropy, bits a symbol", xlim=(-0.2, 8.3))

    return _curves(results, placements, lambda result: result.trial.entropy_bits, decorate)


def against_block_size(results: Sequence[Result], placements: Placements) -> str:
    sizes = sorted({result.block_size or 0 for result in results})

    def decorate(axes: Any) -> None:
        axes.set_xscale("log", base=2)
        axes.set_xticks(sizes, [f"{size >> 10}K" if size >> 10 else str(size) for size in sizes])
        axes.set_xlabel("Bytes between new tables")

    return _curves(results, placements, lambda result: result.block_size or 0, decorate)


def against_area(
    results: Sequence[Result],
    placements: Placements,
    peers: Sequence[tuple[str, int, dict[str, float]]] = (),
) -> str:
    """One result for each core. ``peers`` are names, with their cells and rates by device."""
    devices = _devices(placements)
    svg = io.StringIO()
    with _panels(svg, [device.upper() for device in devices]) as panels:
        for axes, device in zip(panels, devices, strict=True):
            for result in results:
                if placed := placements.get((result.core, device)):
                    point = (placed.logic_cells, result.msymbols_per_s(placed))
                    look = _look(result.core)
                    axes.plot(*point, label=result.core.label, linestyle="", markersize=8, **look)
            for (name, cells, rates), marker in zip(peers, "x+", strict=False):
                axes.plot(cells, rates[device], f"k{marker}", label=name, markersize=8)
            axes.set(xlabel="Logic cells", ylabel="Msymbol/s", xlim=(0, 1.1 * axes.get_xlim()[1]))
    return svg.getvalue()


class Levels(NamedTuple):
    """What Gzip made of one workload, at one or more levels."""

    workload: Workload
    results: Sequence[Result]


def size_against_speed(levels: Levels, placements: Placements) -> str:
    """Gzip's levels and zlib's. A core that was not placed and routed is shown at `NOMINAL_MHZ`."""
    size = len(levels.workload.data)
    curves: dict[str, list[tuple[int, float, float]]] = {}
    for result in levels.results:
        placed = placements.get((result.core, "up5k"))
        name = "Gzip on a UP5K, at its Fmax" if placed else f"Gzip at {NOMINAL_MHZ} MHz"
        speed = result.msymbols_per_s(placed) or result.trial.symbols_per_cycle * NOMINAL_MHZ
        point = (result.core.value("level"), result.trial.coded_bits / 8, speed)
        curves.setdefault(name, []).append(point)
    curves["zlib on this host"] = [(level, *zlib_at(level, levels.workload)) for level in EFFORTS]

    svg = io.StringIO()
    with _panels(svg, ["Each point is a level"], from_zero=False) as [axes]:
        for (name, points), colour, marker in zip(
            curves.items(), COLOURS[::3], MARKERS, strict=False
        ):
            spots = [(speed, 100 * packed / size) for _, packed, speed in points]
            axes.plot(*zip(*spots, strict=True), label=name, color=colour, marker=marker)
            for (level, *_), spot in zip(points, spots, strict=True):
                axes.annotate(str(level), spot, xytext=(-3, 6), textcoords="offset points")
        axes.set(xscale="log", xlabel="MB/s of input", ylabel="Output, % of the input")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set(major_formatter="{x:g}", minor_formatter="")
        axes.margins(y=0.1)
    return svg.getvalue()
