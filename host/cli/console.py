"""All that the command line says on standard error: errors, notices, progress and summaries."""

import errno
import logging
import mmap
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from icehuff.host.codec import Stats

BAD_DATA = 1
BAD_BOARD = 3

_LITTLE_MEMORY = 8 << 20
_NO_MEMORY = (
    os.strerror(errno.ENOMEM),
    "failed to map segment",
    "cannot map zero-fill pages",
    "can't start new thread",
)

_log = logging.getLogger("icehuff")


def printable(text: str) -> str:
    """`text` with control characters spelled out, as names from archives may hold any."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def say(message: str) -> None:
    """Writes a message to standard error, if there still is one."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr, flush=True)


def report(error: Exception, name: str | None = None) -> int:
    """Prints an error, blaming the file `name` for bad data, and returns its exit status.

    An error that is not of an expected kind is a bug, and is raised again.
    """
    if _is_out_of_memory(error):
        say("icehuff: out of memory")
        return BAD_DATA

    # These load Amaranth, which `--version` and a mistyped option need not wait for.
    from icehuff.boards.errors import ToolError
    from icehuff.host.errors import BoardError, IcehuffError

    if isinstance(error, BoardError | ToolError):
        status, name, cause = BAD_BOARD, None, str(error)
    elif isinstance(error, IcehuffError):
        status, cause = BAD_DATA, str(error)
    elif isinstance(error, OSError):
        status, name, cause = BAD_DATA, error.filename or name, error.strerror or str(error)
        if isinstance(error, FileExistsError):
            cause = "already exists; use -f to overwrite it"
    else:
        raise error
    say(f"icehuff: {printable(str(name))}: {cause}" if name else f"icehuff: {cause}")
    return status


def _is_out_of_memory(error: BaseException | None) -> bool:
    """Whether memory ran out. The loader of a library or a thread says so only in words."""
    # Python itself can then fail in any way, so its errors are judged by the room that is left.
    if type(error).__module__ == "builtins" and not isinstance(error, OSError):
        try:
            mmap.mmap(-1, _LITTLE_MEMORY).close()
        except (OSError, MemoryError):
            return True
    while error:
        words = str(error.args) if isinstance(error, ImportError | OSError | RuntimeError) else ""
        if isinstance(error, MemoryError) or any(sign in words for sign in _NO_MEMORY):
            return True
        error = error.__cause__ or error.__context__
    return False


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"icehuff: {record.getMessage()}")


@contextmanager
def notices() -> Iterator[None]:
    """Shows what the library logs at INFO and above, such as a first compilation."""
    handler, level = _Notices(), _log.level
    _log.addHandler(handler)
    _log.setLevel(logging.INFO)
    try:
        yield
    finally:
        _log.removeHandler(handler)
        _log.setLevel(level)


def silence() -> None:
    """Turns off everything but errors."""
    _log.setLevel(logging.ERROR)


def speak() -> None:
    """The reverse of `silence`."""
    _log.setLevel(logging.INFO)


def is_quiet() -> bool:
    """Whether `-q` was given."""
    return not _log.isEnabledFor(logging.INFO)


@contextmanager
def progress(
    label: str, total: int | None, *, unit: str = "bytes", show: bool = True
) -> Iterator[Callable[[int], None]]:
    """A progress bar, if standard error is a terminal. Yields a function that advances it.

    `total` is None when it is not known. Any `unit` but "bytes" is shown as a plain count.
    """
    if not show or is_quiet() or sys.stderr is None or not sys.stderr.isatty():
        yield lambda amount: None
        return

    from rich import progress as bars
    from rich.console import Console

    columns = [bars.TextColumn("{task.description}", markup=False), bars.BarColumn()]
    if unit == "bytes":
        columns += [bars.DownloadColumn(), bars.TransferSpeedColumn(), bars.TimeRemainingColumn()]
    else:
        columns += [bars.MofNCompleteColumn(), bars.TextColumn(unit), bars.TimeElapsedColumn()]
    console = Console(stderr=True)
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(printable(label), total=total)
        yield lambda amount: bar.advance(task, amount)


def summarize(label: str, size_in: int, size_out: int, stats: "Stats") -> None:
    """Prints the line that closes a job: sizes, cycles, retries, and which board did the work."""
    if is_quiet():
        return
    ratio = f" ({size_out / size_in:.1%})" if size_out < size_in else ""
    cycles = "" if stats.cycles is None else f"{stats.cycles:,} cycles, "
    retries = "1 retry" if stats.retries == 1 else f"{stats.retries:,} retries"
    board = "virtual board" if stats.port is None else f"board at {stats.port}"
    sizes = f"{size_in:,} -> {size_out:,} bytes{ratio}"
    if stats.level is not None:
        sizes += f", level {stats.level}" if stats.level else ", Huffman-only"
    if stats.padding_saved is not None:
        sizes += f", {stats.padding_saved:,} saved in padding"
        sizes += f" and {stats.recoding_saved:,} by recoding"
    if stats.board_share is not None:
        verb, whole = ("decoded", "file") if stats.level is None else ("coded", "output")
        board += f", which {verb} {stats.board_share:.1%} of the {whole}"
    host = f"; the host {stats.host_work}" if stats.host_work else ""
    say(f"{printable(label)}: {sizes}, {cycles}{retries}, on the {board}{host}")
