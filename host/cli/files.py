"""Inputs and outputs with gzip's habits: `-` is a standard stream, and no file is half written."""

import errno
import io
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import TYPE_CHECKING, BinaryIO, TextIO, cast

from icehuff.host.cli import console
from icehuff.host.cli.names import is_derived_link
from icehuff.host.whole_file import blaming, whole_file

if TYPE_CHECKING:
    from icehuff.host.codec import Codec


class Input:
    """An open input that counts what is read from it. Iterating gives its bytes as they arrive."""

    def __init__(self, name: str, file: BinaryIO) -> None:
        self.name = name
        self.label = label_of(name)
        self.file = file
        self.status = _status(file)
        self.count = 0
        self.on_read: Callable[[int], None] = lambda amount: None
        self._peeked = b""

    @property
    def size(self) -> int | None:
        """The length of a regular file; None for a pipe or a device."""
        return self.status.st_size if self.status and stat.S_ISREG(self.status.st_mode) else None

    @property
    def named_status(self) -> os.stat_result | None:
        """The status of a regular file that was given by name, for its output to take after."""
        return self.status if self.name != "-" and self.size is not None else None

    def __iter__(self) -> Iterator[bytes]:
        from icehuff.host.source import chunks_of

        return chunks_of(self)

    def peek(self, size: int) -> bytes:
        """The first `size` bytes, which remain to be read."""
        self._peeked += self.file.read(size - len(self._peeked))
        return self._peeked

    def read1(self, size: int) -> bytes:
        """Up to `size` bytes, as soon as there are any."""
        return self._read(size, cast(io.BufferedReader, self.file).read1)

    def read(self, size: int = -1) -> bytes:
        return self._read(size, self.file.read)

    def fileno(self) -> int:
        return self.file.fileno()

    def seekable(self) -> bool:
        return self.size is not None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._peeked = b""
        return self.file.seek(offset, whence)

    def tell(self) -> int:
        return self.file.tell() - len(self._peeked)

    def _read(self, size: int, read: Callable[[int], bytes]) -> bytes:
        data = self._peeked if size < 0 else self._peeked[:size]
        self._peeked = self._peeked[len(data) :]
        data += read(size if size < 0 else size - len(data))
        self.count += len(data)
        self.on_read(len(data))
        return data


class Output:
    """An open output. `count` says how many bytes were written; errors name the output."""

    def __init__(self, label: str, file: BinaryIO) -> None:
        self.label = label
        self.file = file
        self.count = 0

    def write(self, data: bytes) -> None:
        with blaming(self.label):
            # Standard output is a raw file under `python -u`, and may then take only a part.
            rest = memoryview(data)
            while rest:
                rest = rest[self.file.write(rest) :]
            self.file.flush()
        self.count += len(data)


def label_of(name: str) -> str:
    """What to call an input in messages."""
    return "stdin" if name == "-" else name


def is_stream(name: str) -> bool:
    """Whether an output is standard output, a device or a FIFO, and so is written in place."""
    if _is_stdout(name):
        return True
    status = _path_status(name)
    replaceable = stat.S_IFREG, stat.S_IFDIR, stat.S_IFLNK
    return bool(status and stat.S_IFMT(status.st_mode) not in replaceable)


def is_output(status: os.stat_result | None, name: str) -> bool:
    """Whether writing to `name` would reach the file that has `status`."""
    return _same(status, _status(sys.stdout) if _is_stdout(name) else _path_status(name))


def for_each(names: Iterable[str], action: Callable[[str], None]) -> None:
    """Runs `action` on every input, even after a bad one. A failed board ends the command."""
    status = 0
    for name in names:
        try:
            action(name)
        except BrokenPipeError:
            raise
        except Exception as error:
            status = console.report(error, label_of(name))
            if status == console.BAD_BOARD:
                break
    if status:
        raise SystemExit(status)


@contextmanager
def open_input(name: str | os.PathLike[str], *, terminal_ok: bool = True) -> Iterator[Input]:
    """Opens a file, or standard input for `-`."""
    name = os.fspath(name)
    if name == "-":
        file = _standard(sys.stdin, "stdin")
        if file.isatty() and not terminal_ok:
            raise OSError(errno.EINVAL, "binary data not read from a terminal; use -f", "stdin")
        yield Input(name, file)
    else:
        with open(name, "rb") as file:
            yield Input(name, file)


@contextmanager
def open_output(
    name: str | os.PathLike[str],
    *,
    force: bool,
    terminal_ok: bool = False,
    source: Input | None = None,
    mode: int = 0o666,
    like: os.stat_result | None = None,
) -> Iterator[Output]:
    """Opens a file that appears, whole, only if the block succeeds; or standard output for `-`.

    An existing file or, unless `terminal_ok`, a terminal needs `force`. Devices and FIFOs are
    written in place. The output is never `source`, and gives others no more rights than it or
    `mode` does. `like` is as for `whole_file`. A link with a `Derived` name is not followed.
    """
    name = os.fspath(name)
    label = "stdout" if name == "-" else name
    if source and source.size is not None and is_output(source.status, name):
        raise OSError(errno.EINVAL, "is the input as well as the output", label)
    if source and source.status and source.size is not None:
        mode &= source.status.st_mode

    with (
        nullcontext(_standard(sys.stdout, label))
        if _is_stdout(name)
        else whole_file(
            name,
            overwrite=force,
            mode=mode & 0o666 | 0o600,
            follow_link=not is_derived_link(name),
            like=like,
        )
    ) as file:
        if file.isatty() and not (force or terminal_ok):
            raise OSError(errno.EINVAL, "binary data not written to a terminal; use -f", label)
        yield Output(label, file)


def convert(
    source: Input,
    target: str,
    transform: Callable[[Iterable[bytes]], Iterable[bytes]],
    codec: "Codec",
    *,
    force: bool,
    terminal_ok: bool = False,
) -> None:
    """Streams `source` through `transform` into `target`, with a progress bar and a summary.

    As with gzip, the output takes after its input, and is kept in spite of trailing bytes.
    """
    from icehuff.host.errors import TrailingBytes

    trailing = None
    with open_output(
        target, force=force, terminal_ok=terminal_ok, source=source, like=source.named_status
    ) as output:
        show = not output.file.isatty() and not source.file.isatty()
        with console.progress(source.label, source.size, show=show) as source.on_read:
            try:
                for chunk in transform(source):
                    output.write(chunk)
            except TrailingBytes as error:
                trailing = error
    if trailing:
        raise trailing
    console.summarize(source.label, source.count, output.count, codec.stats)


def _standard(stream: TextIO | None, label: str) -> BinaryIO:
    if stream is None:
        raise OSError(errno.EBADF, "is closed", label)
    # A parent may hand on a non-blocking pipe, where a pause would look like the end.
    with suppress(OSError, AttributeError):
        os.set_blocking(stream.fileno(), True)
    return stream.buffer


def _status(file: BinaryIO | TextIO | None) -> os.stat_result | None:
    try:
        return os.fstat(file.fileno()) if file else None
    except OSError:
        return None


def _path_status(name: str) -> os.stat_result | None:
    try:
        return os.stat(name, follow_symlinks=not is_derived_link(name))
    except FileNotFoundError:
        return None


def _is_stdout(name: str) -> bool:
    # /dev/stdout may lead to a regular file, which must be written on and not replaced.
    return name == "-" or (
        name.startswith("/dev/") and _same(_path_status(name), _status(sys.stdout))
    )


def _same(one: os.stat_result | None, other: os.stat_result | None) -> bool:
    return one is not None and other is not None and os.path.samestat(one, other)
