"""One HTML page that needs no other file and runs no script."""

from collections.abc import Sequence
from html import escape
from importlib import metadata, resources
from string import Template

from icehuff.host.trace.causes import CAUSES

from . import plots
from .runner import Placements, Result
from .tables import CYCLES_TITLE, Table, all_tables

_NAME_LENGTH = 32
_FULL_RATE = "#cfe8d5"


def _name(name: str) -> str:
    """A long name loses its middle, and shows it when pointed at."""
    short = plots.shortened(name, _NAME_LENGTH)
    return escape(name) if short == name else f'<abbr title="{escape(name)}">{escape(short)}</abbr>'


def _grid(table: Table) -> str:
    def row(cells: list[str], tag: str) -> str:
        kinds = ["label"] * table.labels + ["number"] * (len(cells) - table.labels)
        return "".join(
            f'<{tag} class="{kind}">{_name(cell)}</{tag}>'
            for kind, cell in zip(kinds, cells, strict=True)
        )

    body = "\n".join(f"<tr>{row(cells, 'td')}</tr>" for cells in table.rows)
    head = f"<thead><tr>{row(table.header, 'th')}</tr></thead>"
    return f'<div class="scroll"><table>\n{head}\n<tbody>\n{body}\n</tbody></table></div>'


def _bars(results: Sequence[Result]) -> str:
    """A bar for each result, whose parts add up to its cycles, and what the colours mean."""
    looks = {"full": ("Full rate", "Every lane has a symbol.", _FULL_RATE)}
    met = {name for result in results for name in result.trial.lost_cycles}
    looks |= {name: cause[:3] for name, cause in CAUSES.items() if name in met}
    lines = []
    for core in dict.fromkeys(result.core for result in results):
        lines.append(f"<h3>{escape(core.label)}</h3>")
        for result in (result for result in results if result.core == core):
            trial, parts = result.trial, []
            for name, cycles in {"full": trial.full_cycles, **trial.lost_cycles}.items():
                title, _, colour = looks[name]
                share = cycles / trial.cycles
                parts.append(
                    f'<span class="{name}" style="width: {share:.4%}; background: {colour}" '
                    f'title="{title}: {cycles:,}">{f"{share:.0%}" if share >= 0.06 else ""}</span>'
                )
            lines.append(
                f'<div>{_name(result.file)}</div><div class="bar">{"".join(parts)}</div>'
                f'<div class="number">{trial.cycles:,} cycles</div>'
            )
    legend = "".join(
        f'<dt><i style="background: {colour}"></i>{title}</dt><dd>{escape(why)}</dd>'
        for title, why, colour in looks.values()
    )
    return f'<dl>{legend}</dl>\n<div class="bars">\n' + "\n".join(lines) + "\n</div>\n"


def _section(title: str, caption: str, content: str) -> str:
    return f"<h2>{escape(title)}</h2>\n<p>{escape(caption)}</p>\n{content}"


def _plot(title: str, caption: str, svg: str) -> str:
    return _section(title, caption, f"<figure>{svg[svg.index('<svg') :]}</figure>")


def _against_entropy(
    results: Sequence[Result], seeded: Sequence[Result] | None, placements: Placements
) -> str:
    if seeded is None:
        caption = "One point for each seeded input."
        svg = plots.against_entropy(results, placements)
    else:
        caption = "Each mark is a core on one of your files, which is named above it."
        if len({result.file for result in results}) > plots.MOST_LABELS // 2:
            caption += " Where the names would not fit, only some are given."
        if seeded:
            length = max(result.trial.symbols for result in seeded)
            caption += f" The curves are for seeded inputs of {length:,} bytes."
        svg = plots.files_against_entropy(results, seeded, placements)
    return _plot("Throughput against entropy", caption, svg)


def render(
    results: Sequence[Result],
    sweep: Sequence[Result],
    devices: Sequence[str],
    placements: Placements,
    levels: plots.Levels | None = None,
    seeded: Sequence[Result] | None = None,
) -> str:
    """The report. ``sweep`` has one workload's results at several block sizes.

    If ``results`` are of a user's files, ``seeded`` has those of the curves behind them.
    """
    sections = []
    if levels:
        caption = f"On {levels.results[0].file}, as gzip. Lower and further right is better."
        picture = plots.size_against_speed(levels, placements)
        sections.append(_plot("Size against speed", caption, picture))
    sections.append(_against_entropy(results, seeded, placements))
    if len({result.block_size for result in sweep}) > 1:
        caption = f"On {sweep[0].file}, with a table load counted for every block."
        picture = plots.against_block_size(sweep, placements)
        sections.append(_plot("Throughput against block size", caption, picture))
    if placements:
        firsts = list({result.core: result for result in reversed(results)}.values())[::-1]
        caption = f"On {', '.join(dict.fromkeys(result.file for result in firsts))}."
        picture = plots.against_area(firsts, placements)
        sections.append(_plot("Throughput against area", caption, picture))
    for table in all_tables(results, devices, placements):
        if table.title == CYCLES_TITLE:
            caption = "Each bar is all of a run's cycles. The causes come from the core's signals."
            content = f"{_bars(results)}<p>{escape(table.note)}</p>\n{_grid(table)}"
            sections.append(_section(table.title, caption, content))
        else:
            sections.append(_section(table.title, table.note, _grid(table)))
    page = Template((resources.files(__package__) / "report.html").read_text("utf-8"))
    return page.substitute(version=metadata.version("icehuff"), sections="\n".join(sections))
