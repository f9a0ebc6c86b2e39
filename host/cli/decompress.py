"""`icehuff decompress`."""

import os
from contextlib import nullcontext
from functools import partial
from typing import TYPE_CHECKING

import click

from icehuff.host import formats
from icehuff.host.cli import console
from icehuff.host.cli.compression import Request, check_standalone, compression_options
from icehuff.host.cli.files import Input, convert, for_each, is_stream, open_input
from icehuff.host.cli.names import is_derived_link, without_suffix
from icehuff.host.formats.format import HEAD
from icehuff.host.whole_file import replacing_link

if TYPE_CHECKING:
    from icehuff.host.codec import Codec

_ENDINGS = {
    ending: replacement
    for format in formats.FORMATS.values()
    for ending, replacement in format.endings.items()
}


@click.command("decompress", short_help=f"Decompress raw DEFLATE, {formats.titles()}.")
@compression_options(formats.READERS, default="told from the data")
def command(request: Request) -> None:
    """Decompress files.

    Each FILE.gz becomes FILE and is kept. With no FILE, or with -, standard input goes to standard
    output. A ZIP's members go into the folder OUT. A PNG gives its scanlines, still filtered.
    """
    run(request)


def run(request: Request) -> None:
    """Decompresses or tests every file of the request."""
    check_standalone(request, request.format)
    if len(request.files) > 1 and request.output not in (None, "-"):
        raise click.UsageError("-o takes one input; use -c to join several")
    with request.open_codec() as codec:
        for_each(request.files, partial(_decompress, codec, request))


def _decompress(codec: "Codec", request: Request, name: str) -> None:
    from icehuff.host.formats.containers import unsupported

    with open_input(name, terminal_ok=request.force) as source:
        named = "gzip" if request.standalone else request.format
        found = formats.FORMATS[named] if named else formats.for_input(source.peek(HEAD), name)
        if not found.reader:
            raise unsupported(found)
        # The codec knows no name, but makes sure of any guess that it can make itself.
        if not named and found is not formats.for_input(source.peek(HEAD)):
            named = found.name
        transform = partial(
            codec.decompress_stream,
            format=named,
            standalone=request.standalone,
            max_output=request.max_output,
        )

        if request.test:
            with console.progress(source.label, source.size) as source.on_read:
                size = sum(map(len, transform(source)))
            return console.summarize(f"{source.label}: OK", source.count, size, codec.stats)
        target = request.output or without_suffix(name, _ENDINGS)
        if found.archive and not is_stream(target):
            return _extract(codec, source, target, request)
        convert(source, target, transform, codec, force=request.force, terminal_ok=not found.binary)


def _extract(codec: "Codec", source: Input, folder: str, request: Request) -> None:
    force = request.force
    with (
        replacing_link(folder, overwrite=force) if is_derived_link(folder) else nullcontext(),
        console.progress(source.label, source.size) as source.on_read,
    ):
        files = codec.unzip(source, folder, overwrite=force, max_output=request.max_output)
    size = sum(map(os.path.getsize, files))
    console.summarize(source.label, source.size or source.count, size, codec.stats)
