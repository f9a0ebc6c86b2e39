"""`icehuff flash`: put an image on a board, and check that it runs there."""

import logging
import shlex
from contextlib import suppress

import click

from icehuff.boards.errors import ToolError
from icehuff.boards.images import Configuration, configure
from icehuff.boards.toolchain.programmers import choose_programmer, command_line, program
from icehuff.host.cli import console
from icehuff.host.cli.build import image_options
from icehuff.host.cli.options import quiet_option
from icehuff.host.errors import BoardError
from icehuff.host.link import Link
from icehuff.host.link.ports import SerialTransport, find_port
from icehuff.host.link.session import NoAnswer

log = logging.getLogger(__name__)

# The FPGA may still be loading its image, so the one rate is tried this many times over.
GREETINGS = 5


@click.command("flash")
@image_options
@click.option(
    "--port",
    metavar="PORT",
    envvar="ICEHUFF_PORT",
    show_envvar=True,
    help="The serial port for the check: a device, a pyserial URL, or 'auto'. "
    "Without it, the check is skipped with a notice if no port is found.",
)
@click.option("--dry-run", is_flag=True, help="Build, and print the programmer's command only.")
@quiet_option
def command(
    board: str, image: str | None, baud: int | None, port: str | None, dry_run: bool
) -> None:
    """Write an image to a board's flash memory, building it if need be.

    Then check through the serial port that the board runs that build and passes the self-test.
    """
    from icehuff.boards.bitstream import build

    configuration = configure(image, board, baud)
    try:
        programmer = choose_programmer(configuration.board)
    except ToolError as missing:
        if not dry_run:
            raise
        log.warning("%s", missing)
        programmer = configuration.board.programmers[0]

    built = build(configuration)
    if dry_run:
        click.echo(shlex.join(command_line(programmer, built.path)))
        return
    program(programmer, configuration.board, built.path, _show)
    log.info("wrote %s", configuration)

    try:
        name = port if port and port != "auto" else find_port([configuration.board])
        transport = SerialTransport(name)
    except BoardError as error:
        unchecked = f"the image is written but unchecked: {error}"
        if port:
            raise BoardError(unchecked) from error
        log.warning("%s; then run `icehuff info --port PORT --self-test`", unchecked)
        return
    with _greet(transport, configuration) as link:
        _compare_build(link, built.build_id)
        _run_self_test(link)
    log.info("%s runs build %s, and passed the self-test", name, built.build_id)


def _show(progress: str) -> None:
    if not console.is_quiet():
        with suppress(OSError):  # a closed pipe is no reason to leave the image half written
            click.echo(progress, nl=False, err=True)


def _greet(transport: SerialTransport, configuration: Configuration) -> Link:
    """Only at the image's own rate, which the build ID does not cover."""
    try:
        return Link(transport, [configuration.baud] * GREETINGS)
    except NoAnswer as error:
        raise BoardError(
            f"the image is written, but {transport.name} does not answer at "
            f"{configuration.baud:,} baud: check that it is the {configuration.board.title}'s "
            "serial port, replug the board and flash again, or try a lower --baud"
        ) from error
    except BoardError as error:
        raise BoardError(f"the image is written, but greeting it failed: {error}") from error


def _compare_build(link: Link, build_id: str) -> None:
    info = link.info
    if info.build_id != build_id:
        raise BoardError(
            f"the build ID is wrong: {link.name} runs {info.build_id} (the {info.image} image for "
            f"the {info.board}), not {build_id}; the write did not take or went to another board, "
            "so unplug the others and flash again"
        )


def _run_self_test(link: Link) -> None:
    from icehuff.host.self_test import self_test

    if failed := [result for result in self_test(link) if result.failure]:
        raise BoardError(
            "the board runs the right build, but the self-test failed for "
            f"{', '.join(result.name for result in failed)} ({failed[0].failure}): check its "
            "power and cable and flash again; if that does not help, report the output of "
            f"`icehuff info --port {link.name} --self-test`"
        )
