"""`icehuff decode`."""

from functools import partial
from typing import Any

import click

from icehuff.host.cli import options
from icehuff.host.cli.coding import SUFFIX, coding_options, read_table
from icehuff.host.cli.files import convert, for_each, open_input
from icehuff.host.cli.names import without_suffix


@click.command("decode")
@coding_options
def command(
    file: str, table: str, output: str | None, to_stdout: bool, force: bool, **board: Any
) -> None:
    """Decode what `encode` wrote, or an HPACK string.

    FILE.huf becomes FILE and is kept. With no FILE, or with -, standard input goes to standard
    output. TABLE is the one that encoded it.
    """
    target = options.choose_output(output, to_stdout) or without_suffix(file, {SUFFIX: ""})

    def decode(name: str) -> None:
        with open_input(name, terminal_ok=force) as source:
            convert(source, target, transform, codec, force=force, terminal_ok=True)

    with options.open_codec(**board) as codec:
        transform = partial(codec.decode_stream, table=read_table(table, target))
        for_each([file], decode)
