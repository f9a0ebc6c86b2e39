"""`icehuff compress`."""

import errno
import logging
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from functools import partial, reduce
from operator import and_
from pathlib import PurePath
from typing import TYPE_CHECKING, Any
from zipfile import ZipInfo

import click

from icehuff.host.cli import console, options
from icehuff.host.cli.files import convert, for_each, is_output, open_input, open_output
from icehuff.host.formats import WRITE_FORMATS

if TYPE_CHECKING:
    from icehuff.host.codec import Codec

_SUFFIXES = {"gzip": ".gz", "zlib": ".zlib", "deflate": ".deflate", "zip": ".zip"}
_FORMATS = {suffix: format for format, suffix in _SUFFIXES.items()}

_log = logging.getLogger(__name__)


@click.command("compress")
@click.argument("files", metavar="[FILE]...", nargs=-1)
@options.output_options
@click.option(
    "--format",
    type=click.Choice(WRITE_FORMATS),
    help="The container; deflate is none.  [default: as OUT ends, or gzip]",
)
@click.option("--standalone", is_flag=True, help="Leave all the work to the board's gzip image.")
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
    """Compress files with Huffman codes.

    Each FILE becomes FILE.gz and is kept. With no FILE, or with -, standard input goes to standard
    output. With --format zip and -o, all the files and folders go into one archive.
    """
    output = options.choose_output(output, to_stdout)
    kind = format or _FORMATS.get(PurePath(output or "").suffix.lower(), "gzip")
    options.check_standalone(standalone, kind)
    # gzip's members can follow one another; other streams cannot.
    if len(files) > 1 and output and kind != "zip" and (output, kind) != ("-", "gzip"):
        raise click.UsageError("several files cannot share one output; try --format zip")

    def compress(name: str) -> None:
        target = output or _beside(name, _SUFFIXES[kind])
        if kind == "zip":
            return _archive(codec, [name], target, force)
        if name != "-" and os.path.isdir(name):
            raise OSError(errno.EISDIR, "is a folder; --format zip takes those", name)
        with open_input(name) as source:
            transform = partial(codec.compress_stream, format=kind, standalone=standalone)
            if name != "-" and source.status and source.size is not None:
                mtime = int(source.status.st_mtime)
                transform = partial(transform, name=os.path.basename(name), mtime=mtime)
            convert(source, target, transform, codec, force=force)

    with options.open_codec(**board) as codec:
        if kind == "zip" and output:
            _archive(codec, files or ["-"], output, force)
        else:
            for_each(files or ["-"], compress)


def _beside(name: str, suffix: str) -> str:
    if name == "-":
        return name
    path = PurePath(name)
    return f"{os.path.abspath(path) if path.name in ('', '..') else path}{suffix}"


def _archive(codec: "Codec", names: Sequence[str], target: str, force: bool) -> None:
    entries = [entry for name in names for entry in _entries(name, target)]
    total = None if "-" in names else sum(info.file_size for _, info in entries)
    modes = [info.external_attr >> 16 for name, info in entries if name != "-"]
    sizes: list[int] = []

    def members() -> Iterator[tuple[ZipInfo, Iterable[bytes]]]:
        for name, info in entries:
            if info.is_dir():
                yield info, []
                continue
            with open_input(name) as source:
                source.on_read = advance
                yield info, source
                sizes.append(source.count)

    with open_output(target, force=force, mode=reduce(and_, modes, 0o666)) as output:
        with console.progress(output.label, total, show=not output.file.isatty()) as advance:
            for chunk in codec.zip_stream(members()):
                output.write(chunk)
    console.summarize(output.label, sum(sizes), output.count, codec.stats)


def _entries(name: str, archive: str) -> Iterator[tuple[str, ZipInfo]]:
    """The file `name`, or the folder and all that it holds, each with its place in the archive."""
    if name == "-":
        yield name, ZipInfo("stdin", time.localtime()[:6])
        return

    def walk(path: str, member: PurePath) -> Iterator[tuple[str, ZipInfo]]:
        if member.name:
            yield path, ZipInfo.from_file(path, member, strict_timestamps=False)
        if os.path.isdir(path):
            for entry in sorted(os.scandir(path), key=lambda entry: entry.name):
                if not entry.is_file() and not entry.is_dir(follow_symlinks=False):
                    _log.warning("%s: not a file or a plain folder; left out", entry.path)
                elif not is_output(os.stat(entry.path), archive):
                    yield from walk(entry.path, member / entry.name)

    if is_output(os.stat(name), archive):
        raise OSError(errno.EINVAL, "is the input as well as the output", name)
    member = PurePath(name)
    if member.anchor or ".." in member.parts:
        member = PurePath(os.path.basename(os.path.abspath(name)))
    yield from walk(name, member)
