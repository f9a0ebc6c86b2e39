"""How `icehuff bench` shows its tables, and the names of files in them."""

import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from icehuff.host.cli import console

if TYPE_CHECKING:
    from icehuff.host.bench.runner import Result
    from icehuff.host.bench.tables import Table


def with_short_names(results: list["Result"]) -> list["Result"]:
    short = short_names(result.file for result in results)
    return [replace(result, file=short[result.file]) for result in results]


def short_names(files: Iterable[str]) -> dict[str, str]:
    """Names fit to be shown, and without their folders if that leaves them distinct."""
    short = {file: PurePath(file).name for file in files}
    if len(set(short.values())) < len(short):
        short = {name: name for name in short}
    return {file: console.printable(name) for file, name in short.items()}


def print_tables(tables: list["Table"]) -> None:
    from rich import box, table
    from rich.console import Console
    from rich.text import Text

    out = Console(highlight=False, markup=False, width=None if sys.stdout.isatty() else 160)
    for one in tables:
        grid = table.Table(box=box.SIMPLE_HEAD, show_edge=False, padding=0)
        for index, name in enumerate(one.header):
            is_label = index < one.labels
            side: Any = "left" if is_label else "right"
            heading = "\n".join(name.rsplit(" ", 1) if "Msym" in name else name.split(" ", 1))
            grid.add_column(heading, justify=side, overflow="fold", no_wrap=not is_label)
        for row in one.rows:
            grid.add_row(*map(Text, row))
        out.print(one.title, style="bold")
        out.print(grid)
        out.print(one.note + "\n", style="dim", width=min(out.width, 100))
