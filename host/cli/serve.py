"""`icehuff serve`: a virtual board on a pseudo-terminal."""

import os
from contextlib import closing
from pathlib import Path

import click

from icehuff.boards.catalog import BOARDS
from icehuff.boards.images import IMAGES
from icehuff.host.cli import console
from icehuff.host.cli.options import baud_option, quiet_option, uart_option, vcd_option
from icehuff.host.errors import BoardError


@click.command("serve")
@click.option("--board", type=click.Choice(list(BOARDS)), default="icebreaker", show_default=True)
@click.option(
    "--image",
    type=click.Choice(list(IMAGES)),
    help="The engines to include. Default: codec, or encode on the icestick.",
)
@baud_option
@uart_option
@vcd_option
@quiet_option
def command(board: str, image: str | None, baud: int | None, uart: bool, vcd: Path | None) -> None:
    """Put a virtual board on a pseudo-terminal.

    The first line printed is the terminal's path, which --port takes. The board runs until it is
    interrupted.
    """
    if not hasattr(os, "openpty"):
        raise BoardError("this system has no pseudo-terminals")
    from icehuff.sim.board.terminal import Terminal
    from icehuff.sim.board.virtual import VirtualBoard

    image = image or BOARDS[board].default_image
    with (
        closing(VirtualBoard(image, board=board, uart=uart, baud=baud, vcd=vcd)) as virtual,
        closing(Terminal()) as terminal,
    ):
        click.echo(terminal.path)
        if not console.is_quiet():
            console.say(f"serving a virtual {BOARDS[board].title} with the {image} image")
        terminal.serve(virtual)
