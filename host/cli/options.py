"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from icehuff.boards.catalog import BAUD_RATES
from icehuff.host.cli import console
from icehuff.host.cli.names import same_place

if TYPE_CHECKING:
    from icehuff.host.codec import Codec

Command = TypeVar("Command", bound=Callable[..., Any])


def _check_vcd(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
    """`--vcd FILE` is easily taken for a flag and an input, so it replaces only a waveform."""
    if path and path.is_file():
        with open(path, "rb") as file:
            start = file.read(64).lstrip()
        if start and not start.startswith((b"$comment", b"$date", b"$timescale", b"$version")):
            raise click.BadParameter(f"{path} exists, and is not a waveform to replace")
    return path


port_option = click.option(
    "--port",
    metavar="PORT",
    envvar="ICEHUFF_PORT",
    show_envvar=True,
    help="A serial device, a pyserial URL, or 'auto'. Without it, the virtual board.",
)
baud_option = click.option(
    "--baud",
    type=click.Choice(sorted(BAUD_RATES)),
    help="The image's serial rate. Default: 3000000, or 115200 on the icesugar.",
)
uart_option = click.option(
    "--uart", is_flag=True, help="Reach the virtual board through its UART pins, bit by bit."
)
vcd_option = click.option(
    "--vcd",
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=_check_vcd,
    help="Write the virtual board's waveform to FILE.",
)
force_option = click.option(
    "-f", "--force", is_flag=True, help="Overwrite files, and allow binary data on a terminal."
)
quiet_option = click.option(
    "-q",
    "--quiet",
    is_flag=True,
    expose_value=False,
    callback=lambda context, option, quiet: console.silence() if quiet else None,
    help="Print nothing but errors.",
)


def board_options(command: Command) -> Command:
    """Adds the arguments `port`, `uart` and `vcd`, which `open_codec` takes."""
    return port_option(uart_option(vcd_option(command)))


def output_options(command: Command) -> Command:
    """Adds the arguments `output`, `to_stdout` and `force`, and the option `-q`."""
    output = click.option("-o", "--output", metavar="OUT", help="Write to OUT; - is stdout.")
    stdout = click.option(
        "-c", "--stdout", "--to-stdout", "to_stdout", is_flag=True, help="Write to stdout."
    )
    return output(stdout(force_option(quiet_option(command))))


def choose_output(output: str | None, to_stdout: bool) -> str | None:
    """The output that `-o` or `-c` asks for, or None if neither was given."""
    if to_stdout and output not in (None, "-"):
        raise click.UsageError("-c and -o exclude each other")
    if output == "":
        raise click.UsageError("-o needs a name")
    return "-" if to_stdout else output


def open_codec(port: str | None, uart: bool, vcd: Path | None) -> "Codec":
    """The `Codec` that `board_options` describe. It reaches the board only with its first job."""
    from icehuff.host.codec import Codec

    if port and (uart or vcd):
        raise click.UsageError("--uart and --vcd are for the virtual board, but a port is named")
    given = click.get_current_context().params
    names = [*given.get("files", ()), given.get("file"), given.get("output")]
    if vcd and any(same_place(vcd, name) for name in filter(None, names)):
        raise click.UsageError("--vcd needs a name of its own")
    return Codec(port or None, uart=uart, vcd=vcd)
