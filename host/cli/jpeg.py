"""`icehuff jpeg`."""

from typing import Any

import click

from icehuff.host.cli.recoding import recode, recoding_options


@click.command("jpeg")
@click.option("--progressive", is_flag=True, help="Make the file progressive.")
@click.option("--sequential", is_flag=True, help="Make the file sequential (baseline).")
@recoding_options
def command(progressive: bool, sequential: bool, **given: Any) -> None:
    """Shrink a JPEG file with optimal Huffman tables.

    The pixels and the metadata stay the same. Unless it is converted, the file stays sequential or
    progressive, and never grows. FILE may be - for standard input. A file with stray bytes is left
    as it is, with a notice. Arithmetic-coded files are refused.
    """
    if progressive and sequential:
        raise click.UsageError("--progressive and --sequential exclude each other")
    wanted = progressive if progressive or sequential else None
    recode(
        lambda codec, source, advance: codec.optimize_jpeg(
            source, progressive=wanted, progress=advance
        ),
        passes=2,  # The coded bytes go to the board, and about as many come back.
        **given,
    )
