"""The command line. Each command is the `command` of the module that bears its name."""

import atexit
import gc
import os
import signal
import sys
from importlib import import_module
from types import FrameType
from typing import Any

import click

from icehuff.host.cli import console

COMMANDS = (
    "compress",
    "decompress",
    "encode",
    "decode",
    "table",
    "jpeg",
    "mp3",
    "bench",
    "trace",
    "build",
    "flash",
    "info",
    "serve",
    "export",
)

# A shell reports death by signal N as 128 + N.
INTERRUPTED = 130
CLOSED_PIPE = 141


class Shell(click.Group):
    """Loads only the command that runs, and turns its failure into a line and an exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"{__name__}.{cmd_name}").command if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with console.notices():
                result = super().invoke(ctx)
            if sys.stdout is not None:
                sys.stdout.flush()
            return result
        except KeyboardInterrupt:
            status = INTERRUPTED
        except BrokenPipeError:
            status = CLOSED_PIPE
        except Exception as error:
            status = console.report(error)
        _flush_or_abandon_stdout()
        ctx.exit(status)


def _flush_or_abandon_stdout() -> None:
    """Keeps the interpreter from failing once more, and loudly, in its own last flush."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group("icehuff", cls=Shell, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(
    None, "-V", "--version", package_name="icehuff", message="icehuff %(version)s"
)
def cli() -> None:
    """Huffman coding in iCE40 gateware, on a real or a virtual board."""


def _unwind(number: int, frame: FrameType | None) -> None:
    raise SystemExit(128 + number)


def main() -> None:
    """The `icehuff` program."""
    # NumPy's BLAS would start a thread a core, each with its own buffers, and raise SIGINT where a
    # limit on memory refuses one. Nothing here uses them.
    os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    # Searching all that the imports create for cycles, as they load and again at the exit, would
    # take a fifth of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # These signals must unwind the stack as Ctrl-C does, or a partial output would stay behind.
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _unwind)
    cli(prog_name="icehuff")
