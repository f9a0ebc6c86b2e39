"""The code tree as a picture: the root at the left and a line of text for each leaf."""

import io
from collections.abc import Mapping, Sequence

import matplotlib
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from .reading.cells import figure, label

_POINTS = 10
_ROW_INCHES = 0.21
_LEVEL_INCHES = 0.42
_CHARACTER_INCHES = 0.602 * _POINTS / 72
_MARGIN_INCHES = 0.3
_BRANCH_COLOURS = {"0": "#2a6fbb", "1": "#d1600f"}


def draw_tree(codes: Mapping[int, str], counts: Sequence[float], kind: str) -> bytes:
    """The picture, as "svg" or "png". The page grows with the tree, so text keeps its size."""
    leaves = sorted(codes, key=codes.__getitem__)
    rows = _node_rows([codes[symbol] for symbol in leaves])
    lines = [("symbol", "count", "code")]
    lines += [(label(symbol), figure(counts[symbol]), codes[symbol]) for symbol in leaves]
    symbol_width, count_width, code_width = (
        (max(map(len, column)) + 2) * _CHARACTER_INCHES for column in zip(*lines, strict=True)
    )
    text_x = max(map(len, rows)) * _LEVEL_INCHES + 0.25
    code_x = text_x + symbol_width + count_width
    width = code_x + code_width + 2 * _MARGIN_INCHES
    height = len(leaves) * _ROW_INCHES + 2 * _MARGIN_INCHES

    page = Figure(figsize=(width, height))
    axes = page.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    axes.set_xlim(-_MARGIN_INCHES, width - _MARGIN_INCHES)
    axes.set_ylim(height - _MARGIN_INCHES - _ROW_INCHES, -_MARGIN_INCHES - _ROW_INCHES)
    at = {node: (len(node) * _LEVEL_INCHES, row * _ROW_INCHES) for node, row in rows.items()}

    for bit, colour in _BRANCH_COLOURS.items():
        nodes = [node for node in at if node.endswith(bit)]
        elbows = [[at[node[:-1]], (at[node[:-1]][0], at[node][1]), at[node]] for node in nodes]
        axes.add_collection(LineCollection(elbows, colors=colour, linewidths=1.2))
        for x, y in map(at.__getitem__, nodes):
            place = (x - _LEVEL_INCHES / 2, y - 0.01)
            axes.text(*place, bit, color=colour, size=_POINTS - 3, ha="center", va="bottom")

    tips = [at[codes[symbol]] for symbol in leaves]
    leaders = [[(x, y), (text_x - 0.08, y)] for x, y in tips]
    axes.add_collection(LineCollection(leaders, colors="0.7", linewidths=0.6, linestyles=":"))
    axes.scatter([x for x, _ in tips], [y for _, y in tips], s=12, color="black", zorder=3)
    columns = [(text_x, "left"), (code_x - 2 * _CHARACTER_INCHES, "right"), (code_x, "left")]
    for row, line in enumerate(lines, -1):
        font = {"family": "monospace", "size": _POINTS, "weight": "bold" if row < 0 else "normal"}
        for (x, side), text in zip(columns, line, strict=True):
            axes.text(x, row * _ROW_INCHES + 0.05, text, font, ha=side, parse_math=False)

    picture = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "icehuff"}):
        page.savefig(picture, format=kind, dpi=110, metadata={"Date": None})
    return picture.getvalue()


def _node_rows(codes: Sequence[str]) -> dict[str, float]:
    """The row of each node, by its path: leaves in order, and a parent midway between children."""
    rows: dict[str, float] = {code: row for row, code in enumerate(codes)}
    inner = {code[:end] for code in codes for end in range(len(code))}
    for node in sorted(inner, key=lambda node: (-len(node), node)):
        children = [rows[node + bit] for bit in "01" if node + bit in rows]
        rows[node] = sum(children) / len(children)
    return rows or {"": 0}
