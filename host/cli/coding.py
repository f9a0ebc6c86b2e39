"""What `icehuff encode` and `icehuff decode` share."""

from typing import TYPE_CHECKING

import click

from icehuff.host.cli import options
from icehuff.host.cli.names import same_place
from icehuff.host.cli.options import Command

if TYPE_CHECKING:
    from icehuff.host.tables.code_table import CodeTable

SUFFIX = ".huf"


def coding_options(command: Command) -> Command:
    """Adds the arguments `file` and `table`, and those of the output and the board."""
    file = click.argument("file", default="-")
    table = click.option("--table", metavar="TABLE", required=True, help="A table file, or hpack.")
    return file(table(options.output_options(options.board_options(command))))


def read_table(name: str, *outputs: str | None) -> "CodeTable | str":
    """The table, read before the board is opened so that a faulty one fails at once."""
    from icehuff.host.tables.coding import HPACK, resolve

    try:
        table = resolve(name)
    except FileNotFoundError as error:
        error.strerror = "no such table file, and the only built-in table is hpack"
        raise
    if table != HPACK and any(same_place(output, name) for output in filter(None, outputs)):
        raise click.UsageError("the output would replace the table")
    return table
