"""`icehuff mp3`."""

from typing import Any

import click

from icehuff.host.cli import console, options
from icehuff.host.cli.files import for_each, open_input, open_output


@click.command("mp3")
@click.argument("file")
@options.output_options
@options.board_options
def command(file: str, output: str | None, to_stdout: bool, force: bool, **board: Any) -> None:
    """Shrink an MP3 file with the cheapest Huffman tables.

    The samples and the tags stay the same, and the file never grows. A constant bit rate becomes
    variable. FILE may be - for standard input. A damaged file is refused.
    """
    target = options.choose_output(output, to_stdout) or ("-" if file == "-" else None)
    if target is None:
        raise click.UsageError("name the output with -o, or use -c")

    def optimize(name: str) -> None:
        with (
            open_input(name, terminal_ok=force) as source,
            open_output(target, force=force, source=source) as result,
        ):
            with console.progress(source.label, source.size) as advance:
                optimized = codec.optimize_mp3(source, progress=advance)
            result.write(optimized)
        console.summarize(source.label, source.count, result.count, codec.stats)

    with options.open_codec(**board) as codec:
        for_each([file], optimize)
