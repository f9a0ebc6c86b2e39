"""`icehuff compress`."""

import errno
import logging
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial, reduce
from operator import and_
from pathlib import PurePath
from typing import TYPE_CHECKING, Any
from zipfile import ZipInfo

import click

from icehuff.host import formats
from icehuff.host.cli import console, decompress
from icehuff.host.cli.compression import Request, check_standalone, compression_options
from icehuff.host.cli.files import convert, for_each, is_output, open_input, open_output
from icehuff.host.cli.names import with_suffix

if TYPE_CHECKING:
    from icehuff.host.codec import Codec

_log = logging.getLogger(__name__)


def _level_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds -1 to -9 as the argument `level`. Of several, the last counts, as in gzip."""
    shown = {
        1: ("--fast", "Compress fastest. -2 to -8 lie between, and -6 is the default."),
        9: ("--best", "Compress smallest."),
    }
    for level in range(9, 0, -1):
        *alias, text = shown.get(level, (None,))
        settings: dict[str, Any] = {"flag_value": level, "type": int, "help": text}
        click.option(f"-{level}", *alias, "level", hidden=not text, **settings)(command)
    return command


@click.command("compress")
@compression_options(formats.WRITERS, default="as OUT ends, or gzip")
@_level_options
@click.option("--huffman-only", is_flag=True, help="Find no matches.")
def command(request: Request, level: int | None, huffman_only: bool) -> None:
    """Compress files with matches and Huffman codes.

    Each FILE becomes FILE.gz and is kept. With no FILE, or with -, standard input goes to standard
    output. With --format zip and -o, all the files and folders go into one archive.
    """
    if request.decompress or request.test:
        return decompress.run(request)
    if request.max_output is not None:
        raise click.UsageError("--max-output is for decompressing")
    if level and huffman_only:
        raise click.UsageError(f"-{level} and --huffman-only exclude each other")
    choice: dict[str, Any] = {"level": level or None, "huffman_only": huffman_only}
    files, output, force = request.files, request.output, request.force
    format = formats.FORMATS[request.format] if request.format else formats.for_output(output or "")
    if not format.writer:
        _log.warning("%s gets gzip, as icehuff does not write %s", output, format.title)
        format = formats.DEFAULT
    check_standalone(request, format.name)
    if len(files) > 1 and output and not format.archive and not (output == "-" and format.joins):
        raise click.UsageError("several files cannot share one output; try --format zip")

    def compress(name: str) -> None:
        target = output or with_suffix(name, format.suffixes[0])
        if format.archive:
            return _archive(codec, [name], target, force, choice)
        if name != "-" and os.path.isdir(name):
            raise OSError(errno.EISDIR, "is a folder; --format zip takes those", name)
        with open_input(name) as source:
            transform = partial(
                codec.compress_stream, format=format.name, standalone=request.standalone, **choice
            )
            if source.named_status:
                transform = partial(transform, size=source.size)
            if source.named_status and not request.no_name:
                mtime = int(source.named_status.st_mtime)
                transform = partial(transform, name=os.path.basename(name), mtime=mtime)
            convert(source, target, transform, codec, force=force)

    with request.open_codec() as codec:
        if format.archive and output:
            _archive(codec, files, output, force, choice)
        else:
            for_each(files, compress)


def _archive(
    codec: "Codec", names: Sequence[str], target: str, force: bool, choice: dict[str, Any]
) -> None:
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
            for chunk in codec.zip_stream(members(), **choice):
                output.write(chunk)
    console.summarize(output.label, sum(sizes), output.count, codec.stats)


def _entries(name: str, archive: str) -> Iterator[tuple[str, ZipInfo]]:
    """The file `name`, or the folder and all that it holds, each with its place in the archive."""
    from icehuff.host.formats.zip.fields import SECOND, dated

    if name == "-":
        yield name, dated(ZipInfo("stdin"), int(time.time()))
        return

    def walk(path: str, member: PurePath) -> Iterator[tuple[str, ZipInfo]]:
        if member.name:
            info = ZipInfo.from_file(path, member, strict_timestamps=False)
            yield path, dated(info, os.stat(path).st_mtime_ns // SECOND)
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
