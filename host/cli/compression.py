"""What `icehuff compress` and `icehuff decompress` share: gzip's options, and our own."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from icehuff.host.cli import console, options

if TYPE_CHECKING:
    from icehuff.host.codec import Codec


@dataclass(frozen=True)
class Request:
    """What the shared options ask for."""

    files: tuple[str, ...]
    output: str | None  # None if each input names its own
    force: bool
    format: str | None
    standalone: bool
    decompress: bool
    test: bool
    no_name: bool
    max_output: int | None
    board: dict[str, Any]

    def open_codec(self) -> "Codec":
        return options.open_codec(**self.board)


def compression_options(
    formats: Iterable[str], default: str
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Adds the shared options, and hands them to the command as its first argument, a `Request`.

    `default` says in words which of the `formats` is taken if none is named.
    """
    shared: list[Callable[[Any], Any]] = [
        click.argument("files", metavar="[FILE]...", nargs=-1),
        options.output_options,
        click.option(
            "--format",
            type=click.Choice(list(formats)),
            help=f"The container; deflate is none.  [default: {default}]",
        ),
        _flag("-d", "--decompress", "--uncompress", help="Decompress."),
        _flag("-t", "--test", help="Check compressed files, and write nothing."),
        click.option(
            "--max-output",
            metavar="SIZE",
            callback=_size,
            help="Refuse a file that decompresses to more bytes than this, such as 500M.",
        ),
        _flag("-n", "--no-name", help="Keep the name and the time out of a gzip header."),
        _flag("-k", "--keep", expose_value=False, help="Keep the inputs, as is always done."),
        _flag(
            "-v",
            "--verbose",
            expose_value=False,
            callback=lambda context, option, verbose: console.speak() if verbose else None,
            help="Print summaries and notices: the default, and the reverse of -q.",
        ),
        _flag("--standalone", help="Leave all the work to the board's gzip or gunzip image."),
        options.board_options,
    ]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(**given: Any) -> None:
            request = _take_request(given)
            command(request, **given)

        for option in reversed(shared):
            option(run)
        return run

    return decorate


def _flag(*names: str, **settings: Any) -> Callable[[Any], Any]:
    return click.option(*names, is_flag=True, **settings)


def _size(context: click.Context, option: click.Parameter, text: str | None) -> int | None:
    """Bytes, with units as in GNU's tools: K and KiB are 1,024, and kB is 1,000."""
    if text is None:
        return None
    found = re.fullmatch(r"([0-9]{1,20}(?:\.[0-9]{1,9})?) ?(?:([kmgt])(ib|b)?|b)?", text.lower())
    if not found or ("." in text and not found[2]):
        raise click.BadParameter(f"{text!r} is not a size such as 65536, 64K or 1.5GB")
    number, prefix, ending = found.groups()
    power = "kmgt".index(prefix) + 1 if prefix else 0
    return int(Decimal(number) * (1000 if ending == "b" else 1024) ** power)


def _take_request(given: dict[str, Any]) -> Request:
    """Takes the shared options out of `given`, and leaves the command's own."""
    request = Request(
        files=given.pop("files") or ("-",),
        output=options.choose_output(given.pop("output"), given.pop("to_stdout")),
        board={name: given.pop(name) for name in ("port", "uart", "vcd")},
        max_output=given.pop("max_output"),
        **{
            name: given.pop(name)
            for name in ("force", "format", "standalone", "decompress", "test", "no_name")
        },
    )
    if request.test and request.output not in (None, "-"):
        raise click.UsageError("-t writes nothing, so it takes no -o")
    return request


def check_standalone(request: Request, format: str | None) -> None:
    if request.standalone and format not in (None, "gzip"):
        raise click.UsageError(f"--standalone does only gzip, not {format}")
