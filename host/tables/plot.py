"""The code tree as a picture: the root at the left, a weight at each fork and a line a leaf."""

import io
import logging
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence

import matplotlib
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from rich.cells import cell_len

from .counts import Counts
from .reading.cells import figure

_POINTS = 10
_ROW_INCHES = 0.26
_BRANCH_INCHES = 0.36
_CHARACTER_INCHES = 0.602 * _POINTS / 72
_MARGIN_INCHES = 0.3
_BRANCH_COLOURS = {"0": "#2a6fbb", "1": "#d1600f"}
_DOTS_PER_INCH = 110
_MAX_DOTS = 60_000

_log = logging.getLogger("icehuff")


def draw_tree(codes: Mapping[int, str], counts: Counts, kind: str) -> bytes:
    """Any prefix code as "svg" or "png". The page grows with the tree, so text keeps its size."""
    leaves = sorted(codes, key=codes.__getitem__)
    rows = _node_rows([codes[symbol] for symbol in leaves])
    lines = [("symbol", "count", "code")]
    lines += [(counts.labels[n], figure(counts.weights[n]), codes[n]) for n in leaves]
    symbol_width, count_width, code_width = (
        (max(map(cell_len, column)) + 2) * _CHARACTER_INCHES for column in zip(*lines, strict=True)
    )
    forks = _fork_weights(codes, counts.weights)
    fork_width = (max(map(len, forks.values()), default=0) + 1) * 0.8 * _CHARACTER_INCHES
    level = fork_width + _BRANCH_INCHES
    text_x = fork_width / 2 + max(map(len, rows)) * level + 0.25
    code_x = text_x + symbol_width + count_width
    width = code_x + code_width + 2 * _MARGIN_INCHES
    height = len(leaves) * _ROW_INCHES + 2 * _MARGIN_INCHES

    page = Figure(figsize=(width, height))
    axes = page.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    axes.set_xlim(-_MARGIN_INCHES, width - _MARGIN_INCHES)
    axes.set_ylim(height - _MARGIN_INCHES - _ROW_INCHES, -_MARGIN_INCHES - _ROW_INCHES)
    at = {node: (fork_width / 2 + len(node) * level, rows[node] * _ROW_INCHES) for node in rows}

    for bit, colour in _BRANCH_COLOURS.items():
        nodes = [node for node in at if node.endswith(bit)]
        elbows = [[at[node[:-1]], (at[node[:-1]][0], at[node][1]), at[node]] for node in nodes]
        axes.add_collection(LineCollection(elbows, colors=colour, linewidths=1.2))
        for x, y in map(at.__getitem__, nodes):
            place = (x - level / 2, y - 0.01)
            axes.text(*place, bit, color=colour, size=_POINTS - 3, ha="center", va="bottom")

    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "0.5", "linewidth": 0.6}
    for node, weight in forks.items():
        axes.text(
            *at[node], weight, size=_POINTS - 2.5, ha="center", va="center_baseline", bbox=box
        )

    tips = [at[codes[symbol]] for symbol in leaves]
    leaders = [[(x, y), (text_x - 0.08, y)] for x, y in tips]
    axes.add_collection(LineCollection(leaders, colors="0.7", linewidths=0.6, linestyles=":"))
    axes.scatter([x for x, _ in tips], [y for _, y in tips], s=12, color="black", zorder=3)
    columns = [(text_x, "left"), (code_x - 2 * _CHARACTER_INCHES, "right"), (code_x, "left")]
    for row, line in enumerate(lines, -1):
        font = {"family": "monospace", "size": _POINTS, "weight": "bold" if row < 0 else "normal"}
        for (x, side), text in zip(columns, line, strict=True):
            axes.text(x, row * _ROW_INCHES + 0.05, text, font, ha=side, parse_math=False)

    return _render(page, kind, min(_DOTS_PER_INCH, _MAX_DOTS / height))


def _render(page: Figure, kind: str, dpi: float) -> bytes:
    picture = io.BytesIO()
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "icehuff"}),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        page.savefig(picture, format=kind, dpi=dpi, metadata={"Date": None})
    # An SVG holds the text itself, and its viewer finds the fonts.
    if kind == "png" and any("Glyph" in str(warning.message) for warning in caught):
        _log.warning("the picture's font lacks some of the labels' characters; an .svg has them")
    return picture.getvalue()


def _fork_weights(codes: Mapping[int, str], weights: Sequence[float]) -> dict[str, str]:
    """The weight of the leaves below each inner node, by its path."""
    sums: dict[str, float] = defaultdict(int)
    for symbol, code in codes.items():
        for end in range(len(code)):
            sums[code[:end]] += weights[symbol]
    return {node: figure(weight) for node, weight in sums.items()}


def _node_rows(codes: Sequence[str]) -> dict[str, float]:
    """The row of each node, by its path: leaves in order, and a parent midway between children."""
    rows: dict[str, float] = {code: row for row, code in enumerate(codes)}
    inner = {code[:end] for code in codes for end in range(len(code))}
    for node in sorted(inner, key=lambda node: (-len(node), node)):
        children = [rows[node + bit] for bit in "01" if node + bit in rows]
        rows[node] = sum(children) / len(children)
    return rows or {"": 0}
