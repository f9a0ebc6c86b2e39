"""`icehuff encode`."""

from functools import partial
from typing import Any

import click

from icehuff.host.cli import options
from icehuff.host.cli.coding import SUFFIX, coding_options, read_table
from icehuff.host.cli.files import convert, for_each, open_input
from icehuff.host.cli.names import with_suffix


@click.command("encode")
@coding_options
def command(
    file: str, table: str, output: str | None, to_stdout: bool, force: bool, **board: Any
) -> None:
    """Encode a file with your own table, or HPACK's.

    FILE becomes FILE.huf and is kept. With no FILE, or with -, standard input goes to standard
    output. With --table hpack the output is a bare RFC 7541 string.
    """
    target = options.choose_output(output, to_stdout) or with_suffix(file, SUFFIX)

    def encode(name: str) -> None:
        with open_input(name) as source:
            convert(source, target, transform, codec, force=force)

    with options.open_codec(**board) as codec:
        transform = partial(codec.encode_stream, table=read_table(table, target))
        for_each([file], encode)
