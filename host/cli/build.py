"""`icehuff build`: a bitstream that meets timing."""

import json
import os
from collections.abc import Callable
from typing import Any

import click

from icehuff.boards.catalog import BOARDS
from icehuff.boards.images import IMAGES, configure
from icehuff.host.cli import console
from icehuff.host.cli.files import open_output
from icehuff.host.cli.names import Derived, is_derived_link
from icehuff.host.cli.options import baud_option, choose_output, force_option, quiet_option

# Every iCE40 bitstream has this near its start.
SYNC_WORD = bytes.fromhex("7eaa997e")


def image_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the arguments `board`, `image` and `baud`, which `configure` takes."""
    board = click.option("--board", type=click.Choice(list(BOARDS)), required=True)
    image = click.option(
        "--image",
        type=click.Choice(list(IMAGES)),
        help="The engines to include. Default: codec, or encode on the icestick.",
    )
    return board(image(baud_option(command)))


def starts_with(name: str, mark: bytes) -> bool:
    """Whether `name` is a regular file with `mark` among its first bytes."""
    if is_derived_link(name) or not os.path.isfile(name):
        return False
    with open(name, "rb") as file:
        return mark in file.read(64)


@click.command("build")
@image_options
@click.option("-o", "--output", metavar="BITSTREAM", help="Default: icehuff-BOARD-IMAGE.bin.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@force_option
@quiet_option
def command(
    board: str, image: str | None, baud: int | None, output: str | None, as_json: bool, force: bool
) -> None:
    """Build a bitstream for a board.

    The build fails if the design misses timing. An earlier bitstream of the same name is replaced;
    any other file only with -f.
    """
    from icehuff.boards.bitstream import build

    configuration = configure(image, board, baud)
    default = Derived(f"icehuff-{board}-{configuration.image.name}.bin")
    name = choose_output(output, False) or default
    if name == "-" and as_json:
        raise click.UsageError("--json and -o - exclude each other")
    with open_output(name, force=force or starts_with(name, SYNC_WORD)) as out:
        built = build(configuration)
        out.write(built.path.read_bytes())

    placement, device = built.placement, configuration.board.device
    if as_json:
        result = {
            "board": board,
            "image": configuration.image.name,
            "bitstream": name,
            "build_id": built.build_id,
            "baud": configuration.baud,
            "clock_mhz": configuration.clock_hz / 1e6,
            "fmax_mhz": placement.fmax_mhz,
            "logic_cells": placement.logic_cells,
            "block_rams": placement.block_rams,
            "sprams": placement.sprams,
        }
        if configuration.fast_hz:
            result["receiver_clock_mhz"] = configuration.fast_hz / 1e6
            result["receiver_fmax_mhz"] = placement.fast_fmax_mhz
        click.echo(json.dumps(result, indent=2))
    elif not console.is_quiet():
        console.say(
            f"{out.label}: {configuration}, build {built.build_id}\n"
            f"meets timing up to {placement.fmax_mhz:.1f} MHz, in "
            f"{placement.logic_cells:,} of {device.logic_cells:,} logic cells and "
            f"{placement.block_rams} of {device.block_rams} block RAMs"
        )
        if configuration.fast_hz:
            console.say(
                f"the UART's receiver runs at {configuration.fast_hz / 1e6:g} MHz, "
                f"and meets timing up to {placement.fast_fmax_mhz:.1f} MHz"
            )
