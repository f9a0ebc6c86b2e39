"""`icehuff flash`: put an image on a board."""

import logging
import shlex

import click

from icehuff.boards.errors import ToolError
from icehuff.boards.images import configure
from icehuff.boards.toolchain.programmers import choose_programmer, command_line, program
from icehuff.host.cli.build import image_options
from icehuff.host.cli.options import quiet_option

log = logging.getLogger(__name__)


@click.command("flash")
@image_options
@click.option("--dry-run", is_flag=True, help="Build, and print the programmer's command only.")
@quiet_option
def command(board: str, image: str | None, baud: int | None, dry_run: bool) -> None:
    """Write an image to a board's flash memory, building it if need be."""
    from icehuff.boards.bitstream import build

    configuration = configure(image, board, baud)
    try:
        programmer = choose_programmer(configuration.board)
    except ToolError as missing:
        if not dry_run:
            raise
        log.warning("%s", missing)
        programmer = configuration.board.programmers[0]

    bitstream = build(configuration).path
    if dry_run:
        click.echo(shlex.join(command_line(programmer, bitstream)))
    else:
        program(programmer, bitstream)
        log.info("flashed %s; check it with: icehuff info --port auto --self-test", configuration)
