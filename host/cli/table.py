"""`icehuff table`: the optimal code for a file or for counts."""

import json
import logging
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import PurePath

import click

from icehuff.host.cli import console
from icehuff.host.cli.files import Input, open_input, open_output
from icehuff.host.cli.names import same_place
from icehuff.host.cli.options import force_option, quiet_option
from icehuff.host.errors import DataError
from icehuff.host.source import chunks_of
from icehuff.host.tables.code_table import count_bytes
from icehuff.host.tables.comparison import Comparison
from icehuff.host.tables.counts import Counts, NotBytes, read_counts
from icehuff.host.tables.files import MAX_LENGTH, format_table
from icehuff.host.tables.merges import Merges
from icehuff.host.tables.message import Message

# Names that promise a format which a table file does not have.
_OTHER_FORMATS = re.compile(
    r"\.(xls[xmb]?|od[st]|numbers|docx?|pdf|md|tex|html?|xml|ya?ml|toml|svg|png|py|[chv]|sv|bin)$",
    re.IGNORECASE,
)

# The software coders get this much of a file. The cost of the rest is worked out from its counts.
CODED_BYTES = 2 << 20

_log = logging.getLogger("icehuff")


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
@click.option("--steps", is_flag=True, help="List the merges of Huffman's algorithm.")
@click.option("--message", metavar="TEXT", help="Show TEXT as bits, code by code.")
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
    steps: bool,
    message: str | None,
    force: bool,
) -> None:
    """Build the optimal code table for a file or for counts.

    Shows each symbol's code, and the total beside Shannon-Fano, fixed-width coding and the entropy.
    For a file it adds arithmetic coding and tANS, both in software. With neither FILE nor --counts,
    reads standard input.
    """
    kind = PurePath(plot or "").suffix.lower().lstrip(".")
    if file is not None and counts is not None:
        raise click.UsageError("give FILE or --counts, not both")
    if plot is not None and kind not in ("svg", "png"):
        raise click.UsageError("--plot needs a name that ends in .svg or .png")
    if output == "" or (output and plot and same_place(output, plot)):
        raise click.UsageError("-o needs a name of its own")
    for flag, given in {"--json": as_json, "--steps": steps, "--message": message}.items():
        if output == "-" and given:
            raise click.UsageError(f"-o - and {flag} both write to stdout")

    with ExitStack() as stack:
        name = counts if counts is not None else "-" if file is None else file
        source = stack.enter_context(open_input(name))
        start = bytearray()
        try:
            if counts is None:
                symbols = Counts.of_bytes(count_bytes(_keeping(start, source)))
            else:
                symbols = _read(source, output is not None, all_bytes)
            comparison = Comparison(symbols, max_length, all_bytes)
        except (DataError, ValueError) as error:
            raise DataError(f"{source.label}: {error}") from None
        if counts is None and (as_json or (output != "-" and not console.is_quiet())):
            from icehuff.host import rivals

            whole = [int(count) for count in symbols.weights]
            comparison.add_software(*rivals.sizes(whole, bytes(start)))
        parts: list[Comparison | Merges | Message] = [comparison]
        if steps:
            parts.append(Merges(comparison))
        if message is not None:
            parts.append(Message(message, symbols, comparison.table.codes))

        # Both files appear as the stack unwinds, or neither does.
        if output is not None:
            target = open_output(output, force=force, terminal_ok=True, source=source)
            stack.enter_context(target).write(format_table(comparison.table.lengths, output))
            if _OTHER_FORMATS.search(output):
                _log.warning("%s gets JSON; for a spreadsheet, end the name in .csv", output)
        if plot is not None:
            from icehuff.host.tables.plot import draw_tree

            target = open_output(plot, force=force, source=source)
            stack.enter_context(target).write(draw_tree(comparison.table.codes, symbols, kind))

    if as_json:
        members = {key: value for part in parts for key, value in part.as_json().items()}
        click.echo(json.dumps(members, indent=2))
    elif output != "-" and not console.is_quiet():
        text = "\n\n".join(part.as_text() for part in parts)
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        click.echo(text.encode(encoding, "backslashreplace").decode(encoding))


def _keeping(start: bytearray, source: Input) -> Iterator[bytes]:
    for chunk in chunks_of(source):
        start += chunk[: CODED_BYTES - len(start)]
        yield chunk


def _read(source: Input, for_table: bool, all_bytes: bool) -> Counts:
    def notify(notice: str) -> None:
        _log.warning("%s: %s", source.label, notice)

    try:
        counts = read_counts(source.file, notify, need_bytes=for_table or all_bytes)
    except NotBytes as error:
        flag = "-o" if for_table else "--all-bytes"
        raise DataError(f"{error} ({flag} needs bytes; the report takes any label)") from None
    if not any(counts.weights):
        raise DataError("no symbol has a count above 0")
    return Counts.of_bytes(counts.weights) if all_bytes else counts
