"""`icehuff decompress`."""

from functools import partial
from typing import TYPE_CHECKING, Any

import click

from icehuff.host.cli import console, options
from icehuff.host.cli.files import Input, convert, for_each, is_stream, open_input, without_suffix
from icehuff.host.formats import READ_FORMATS

if TYPE_CHECKING:
    from icehuff.host.codec import Codec

# What takes the place of each known suffix in the output's name.
_SUFFIXES = {
    **dict.fromkeys((".gz", ".gzip", ".bgz", ".z", ".zz", ".zlib", ".deflate", ".zip"), ""),
    ".tgz": ".tar",
    ".svgz": ".svg",
    ".png": ".scanlines",
}


@click.command("decompress")
@click.argument("files", metavar="[FILE]...", nargs=-1)
@options.output_options
@click.option(
    "--format",
    type=click.Choice(READ_FORMATS),
    help="The container; deflate is none.  [default: told from the data]",
)
@click.option("--standalone", is_flag=True, help="Leave all the work to the board's gunzip image.")
@options.board_options
def command(
    files: tuple[str, ...],
    output: str | None,
    to_stdout: bool,
    force: bool,
    format: str | None,
    standalone: bool,
    **board: Any,
) -> None:
    """Decompress gzip, zlib, raw DEFLATE, ZIP or PNG.

    Each FILE.gz becomes FILE and is kept. With no FILE, or with -, standard input goes to standard
    output. A ZIP's members go into the folder OUT. A PNG gives its scanlines, still filtered.
    """
    from icehuff.host.formats.containers import HEAD, detect

    output = options.choose_output(output, to_stdout)
    options.check_standalone(standalone, format)
    if len(files) > 1 and output not in (None, "-"):
        raise click.UsageError("-o takes one input; use -c to join several")

    def decompress(name: str) -> None:
        with open_input(name, terminal_ok=force) as source:
            target = output or without_suffix(name, _SUFFIXES)
            found = "gzip" if standalone else format or detect(source.peek(HEAD))
            kind = format
            if found == "deflate" and not format and name.lower().endswith(".zip"):
                found = kind = "zip"  # Anything may come before an archive, such as its extractor.
            if found == "zip" and not is_stream(target):
                _extract(codec, source, target, force)
            else:
                transform = partial(codec.decompress_stream, format=kind, standalone=standalone)
                convert(source, target, transform, codec, force=force, terminal_ok=found != "png")

    with options.open_codec(**board) as codec:
        for_each(files or ["-"], decompress)


def _extract(codec: "Codec", source: Input, folder: str, force: bool) -> None:
    with console.progress(source.label, source.size) as source.on_read:
        files = codec.unzip(source, folder, overwrite=force)
    size = sum(file.stat().st_size for file in files)
    console.summarize(source.label, source.size or source.count, size, codec.stats)
