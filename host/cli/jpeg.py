"""`icehuff jpeg`."""

from typing import Any

import click

from icehuff.host.cli import console, options
from icehuff.host.cli.files import for_each, open_input, open_output


@click.command("jpeg")
@click.argument("file")
@click.option("--progressive", is_flag=True, help="Make the file progressive.")
@click.option("--sequential", is_flag=True, help="Make the file sequential (baseline).")
@options.output_options
@options.board_options
def command(
    file: str,
    progressive: bool,
    sequential: bool,
    output: str | None,
    to_stdout: bool,
    force: bool,
    **board: Any,
) -> None:
    """Shrink a JPEG file with optimal Huffman tables.

    The pixels and the metadata stay the same. Unless it is converted, the file stays sequential or
    progressive, and never grows. FILE may be - for standard input. A file with stray bytes is left
    as it is, with a notice. Arithmetic-coded files are refused.
    """
    if progressive and sequential:
        raise click.UsageError("--progressive and --sequential exclude each other")
    wanted = progressive if progressive or sequential else None
    target = options.choose_output(output, to_stdout) or ("-" if file == "-" else None)
    if target is None:
        raise click.UsageError("name the output with -o, or use -c")

    def optimize(name: str) -> None:
        with (
            open_input(name, terminal_ok=force) as source,
            open_output(target, force=force, source=source) as result,
        ):
            # The coded bytes go to the board, and about as many come back.
            with console.progress(source.label, source.size and 2 * source.size) as advance:
                optimized = codec.optimize_jpeg(source, progressive=wanted, progress=advance)
            result.write(optimized)
        console.summarize(source.label, source.count, result.count, codec.stats)

    with options.open_codec(**board) as codec:
        for_each([file], optimize)
