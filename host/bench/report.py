"""One HTML page that needs no other file and runs no script."""

from collections.abc import Sequence
from html import escape
from importlib import metadata, resources
from string import Template

from . import plots
from .runner import Placements, Result
from .tables import Table, all_tables


def _table(table: Table) -> str:
    def row(cells: list[str], tag: str) -> str:
        kinds = ["label"] * table.labels + ["number"] * (len(cells) - table.labels)
        return "".join(
            f'<{tag} class="{kind}">{escape(cell)}</{tag}>'
            for kind, cell in zip(kinds, cells, strict=True)
        )

    body = "\n".join(f"<tr>{row(cells, 'td')}</tr>" for cells in table.rows)
    head = f"<thead><tr>{row(table.header, 'th')}</tr></thead>"
    grid = f'<div class="scroll"><table>\n{head}\n<tbody>\n{body}\n</tbody></table></div>'
    return f"<h2>{escape(table.title)}</h2>\n<p>{escape(table.note)}</p>\n{grid}"


def _plot(title: str, caption: str, svg: str | None) -> str:
    picture = f"<figure>{svg[svg.index('<svg') :]}</figure>" if svg else ""
    return f"<h2>{title}</h2>\n<p>{escape(caption)}</p>\n{picture}"


def render(
    results: Sequence[Result],
    sweep: Sequence[Result],
    devices: Sequence[str],
    placements: Placements,
    levels: plots.Levels | None = None,
) -> str:
    """The report. ``sweep`` has one workload's results at several block sizes."""
    firsts: dict[str, Result] = {}
    for result in results:
        firsts.setdefault(result.core.label, result)
    inputs = ", ".join(dict.fromkeys(result.file for result in firsts.values()))
    sections = [
        _plot(
            "Throughput against entropy",
            "One point for each input.",
            plots.against_entropy(results, placements),
        ),
        _plot(
            "Throughput against block size",
            f"On {sweep[0].file}, with a table load counted for every block."
            if sweep
            else "This needs an encoder or a decoder, and an input of at least 256 bytes.",
            plots.against_block_size(sweep, placements) if sweep else None,
        ),
        _plot(
            "Throughput against area",
            f"On {inputs}." if placements else "This needs place and route.",
            plots.against_area(list(firsts.values()), placements) if placements else None,
        ),
        *map(_table, all_tables(results, devices, placements)),
    ]
    if levels:
        caption = f"On {levels.results[0].file}, as gzip. Lower and further right is better."
        picture = plots.size_against_speed(levels, placements)
        sections.insert(0, _plot("Size against speed", caption, picture))
    page = Template((resources.files(__package__) / "report.html").read_text("utf-8"))
    return page.substitute(version=metadata.version("icehuff"), sections="\n".join(sections))
