"""Throughput against entropy, block size and area, and size against speed, as SVG."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from icehuff.hdl.matcher.rules import EFFORTS

from .levels import zlib_at
from .runner import Placements, Result
from .variants import Core
from .workloads import Workload

# Okabe and Ito's palette, which the colour-blind can tell apart. Markers differ as well.
COLOURS = ("#0072b2", "#56b4e9", "#009e73", "#d55e00", "#cc79a7", "#e69f00", "#555555")
MARKERS = "os^Dv"
NOMINAL_MHZ = 30
MOST_LABELS = 30  # of files, across a plot's width
LABEL_LENGTH = 28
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


def _looks(results: Sequence[Result]) -> dict[Core, dict[str, Any]]:
    """Each core's style. Marks are hollow and of several sizes, so that none hides another."""
    return {
        core: {
            "color": COLOURS[n % len(COLOURS)],
            "linestyle": ("-", "-.", "--")[n % 3],
            "marker": MARKERS[n % len(MARKERS)],
            "markersize": 5 + 2.5 * (n % 3),
            "markerfacecolor": "none",
            "markeredgewidth": 1.5,
        }
        for n, core in enumerate(dict.fromkeys(result.core for result in results))
    }


@contextmanager
def _panels(
    svg: io.StringIO, titles: Sequence[str], from_zero: bool = True, height: float = 3.8
) -> Iterator[list[Any]]:
    """Axes side by side with one legend, written to ``svg`` at the end."""
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        # The browser draws the text, so a file's name may have letters that this font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        picture = Figure(figsize=(9, height), layout="constrained")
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


def _points(
    results: Sequence[Result], core: Core, placed: Any, place: Callable[[Result], float]
) -> list[tuple[float, ...]]:
    """The places of a core's results, in order, and their rates."""
    points = sorted(
        (place(result), result.msymbols_per_s(placed) or result.trial.symbols_per_cycle)
        for result in results
        if result.core == core
    )
    return list(zip(*points, strict=True))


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
            for core, look in _looks(results).items():
                placed = placements.get((core, device))
                if device and not placed:
                    continue
                points = _points(results, core, placed, place)
                axes.plot(*points, label=core.label, **look)
            axes.set_ylabel("Msymbol/s" if device else "Symbols a cycle")
            decorate(axes)
    return svg.getvalue()


def against_entropy(results: Sequence[Result], placements: Placements) -> str:
    return _curves(results, placements, lambda result: result.trial.entropy_bits, _entropy_axis)


def _entropy_axis(axes: Any) -> None:
    axes.set(xlabel="Entropy, bits a symbol", xlim=(-0.2, 8.3))


def files_against_entropy(
    files: Sequence[Result], seeded: Sequence[Result], placements: Placements
) -> str:
    """Each file's results as named marks, over the curves of the ``seeded`` ones."""
    devices = _devices(placements) or [""]
    names = sorted({(round(result.trial.entropy_bits, 6), result.file) for result in files})
    names = names[:: math.ceil(len(names) * len(devices) / MOST_LABELS)]
    svg = io.StringIO()
    height = 3.8 + 0.045 * max(len(shortened(name, LABEL_LENGTH)) for _, name in names)
    with _panels(svg, [""] * len(devices), height=height) as panels:
        for axes, device in zip(panels, devices, strict=True):
            for core, look in _looks(files).items():
                placed = placements.get((core, device))
                if device and not placed:
                    continue
                curve, marks = (
                    _points(results, core, placed, lambda result: result.trial.entropy_bits)
                    for results in (seeded, files)
                )
                if curve:
                    axes.plot(*curve, alpha=0.7, **look | {"marker": ""})
                axes.plot(*marks, label=core.label, zorder=3, **look | {"linestyle": ""})
            axes.set_ylabel(f"Msymbol/s on the {device.upper()}" if device else "Symbols a cycle")
            _entropy_axis(axes)
            _name_files(axes, names, 8.5 * len(devices) / MOST_LABELS)
    return svg.getvalue()


def shortened(name: str, length: int) -> str:
    """``name`` with its middle left out, if it is longer than ``length``."""
    half = (length - 1) // 2
    return name if len(name) <= length else f"{name[:half]}…{name[-half:]}"


def _name_files(axes: Any, names: list[tuple[float, str]], apart: float) -> None:
    """A line at each file's entropy, and above the plot its name, moved clear of the others."""
    places = [entropy for entropy, _ in names]
    for n in range(1, len(places)):
        places[n] = max(places[n], places[n - 1] + apart)
    for n in reversed(range(len(places))):
        places[n] = min(places[n], places[n + 1] - apart if places[n + 1 :] else 8.3)
    above = axes.get_xaxis_transform()
    for (entropy, name), place in zip(names, places, strict=True):
        line = {"color": "#888888", "linewidth": 0.7, "clip_on": False, "transform": above}
        axes.plot([entropy, entropy, place], [0, 1, 1.07], scaley=False, **line)
        words = shortened(name, LABEL_LENGTH)
        slant = {"rotation": 50, "rotation_mode": "anchor", "va": "center", "size": 9}
        look = slant if names[1:] else {"ha": "center"}
        axes.text(place, 1.085, words, transform=above, parse_math=False, **look)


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
                    look = _looks(results)[result.core] | {"linestyle": "", "markersize": 8}
                    axes.plot(*point, label=result.core.label, **look)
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
