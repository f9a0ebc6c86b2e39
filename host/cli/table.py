"""`icehuff table`: the optimal code for a file or for counts."""

import json
from contextlib import ExitStack
from pathlib import PurePath

import click

from icehuff.host.cli import console
from icehuff.host.cli.files import open_input, open_output
from icehuff.host.cli.options import force_option, quiet_option
from icehuff.host.errors import DataError
from icehuff.host.tables.code_table import count_bytes
from icehuff.host.tables.comparison import Comparison
from icehuff.host.tables.files import MAX_LENGTH, format_table, read_counts


@click.command("table")
@click.argument("file", required=False)
@click.option("--counts", metavar="COUNTS", help="Read counts or probabilities: JSON, CSV or TSV.")
@click.option(
    "--max-length",
    metavar="N",
    type=click.IntRange(1, MAX_LENGTH),
    default=MAX_LENGTH,
    show_default=True,
    help="Allow no code over N bits.",
)
@click.option("--all-bytes", is_flag=True, help="Give a code to unseen bytes too.")
@click.option("-o", "--output", metavar="TABLE", help="Write a table file; - is stdout.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@click.option("--plot", metavar="PICTURE", help="Draw the code tree in a .svg or .png file.")
@force_option
@quiet_option
def command(
    file: str | None,
    counts: str | None,
    max_length: int,
    all_bytes: bool,
    output: str | None,
    as_json: bool,
    plot: str | None,
    force: bool,
) -> None:
    """Build the optimal code table for a file or for counts.

    Shows each symbol's code, and the total beside Shannon-Fano, fixed-width coding and the entropy.
    With neither FILE nor --counts, reads standard input.
    """
    kind = PurePath(plot or "").suffix.lower().lstrip(".")
    if file is not None and counts is not None:
        raise click.UsageError("give FILE or --counts, not both")
    if plot is not None and kind not in ("svg", "png"):
        raise click.UsageError("--plot needs a name that ends in .svg or .png")
    if output == "" or (output is not None and output == plot):
        raise click.UsageError("-o needs a name of its own")
    if output == "-" and as_json:
        raise click.UsageError("-o - and --json both write to stdout")

    with ExitStack() as stack:
        name = counts if counts is not None else "-" if file is None else file
        source = stack.enter_context(open_input(name))
        try:
            weights = count_bytes(source) if counts is None else read_counts(source.file)
            if counts is not None and not any(weights):
                raise DataError("no symbol has a count above 0")
            comparison = Comparison(weights, max_length, all_bytes)
        except (DataError, ValueError) as error:
            raise DataError(f"{source.label}: {error}") from None

        # Both files appear as the stack unwinds, or neither does.
        if output is not None:
            target = open_output(output, force=force, terminal_ok=True, source=source)
            stack.enter_context(target).write(format_table(comparison.table.lengths, output))
        if plot is not None:
            from icehuff.host.tables.plot import draw_tree

            target = open_output(plot, force=force, source=source)
            stack.enter_context(target).write(draw_tree(comparison.table.codes, weights, kind))

    if as_json:
        click.echo(json.dumps(comparison.as_json(), indent=2))
    elif output != "-" and not console.is_quiet():
        click.echo(comparison.as_text())
