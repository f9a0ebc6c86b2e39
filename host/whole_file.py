"""Files that appear whole or not at all."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_FLAGS = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)


@contextmanager
def whole_file(
    name: str,
    *,
    overwrite: bool,
    mode: int = 0o666,
    follow_link: bool = True,
    like: os.stat_result | None = None,
) -> Iterator[BinaryIO]:
    """Opens a hidden draft, which takes the name if the block succeeds.

    A device or a FIFO cannot be replaced, and is written in place. A symbolic link is replaced
    itself unless `follow_link`. The file gets the owner, permissions and times of `like`.
    """
    follow_link = follow_link or not os.path.islink(name)
    if follow_link and os.path.exists(name) and not os.path.isfile(name):
        with open(name, "wb", buffering=0) as stream:
            yield stream
        return

    _check_free(name, overwrite)
    if name.endswith(("/", os.sep)):
        raise NotADirectoryError(errno.ENOTDIR, "names a folder, not a file", name)
    path = Path(os.path.realpath(name) if follow_link else name)
    draft = _hidden_beside(path)
    try:
        with blaming(name):
            file = os.fdopen(os.open(draft, _FLAGS, mode), "wb")
        try:
            yield file
            with blaming(name):
                file.flush()
                if like:
                    _copy_status(like, file.fileno() if os.utime in os.supports_fd else draft)
                # Some file systems admit that they are full only now.
                os.fsync(file.fileno())
        finally:
            with suppress(OSError):
                file.close()
        _check_free(name, overwrite)
        with blaming(name):
            os.replace(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def replacing_link(name: str, *, overwrite: bool) -> Iterator[None]:
    """Frees a symbolic link's name for the block, and puts the link back if that fails."""
    _check_free(name, overwrite)
    aside = _hidden_beside(Path(name))
    os.rename(name, aside)
    try:
        yield
    except BaseException:
        with suppress(OSError):
            os.rename(aside, name)
        raise
    aside.unlink()


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Makes an `OSError` name the file that the user knows, rather than a draft or none."""
    try:
        yield
    except OSError as error:
        error.filename = name
        raise


def _check_free(name: str, overwrite: bool) -> None:
    if not overwrite and os.path.lexists(name):
        raise FileExistsError(errno.EEXIST, "already exists", name)


def _hidden_beside(path: Path) -> Path:
    return path.with_name(f".icehuff-{secrets.token_hex(8)}")


def _copy_status(status: os.stat_result, file: int | Path) -> None:
    """Copies as much as the user's rights and the file system allow, but no set-ID bit."""
    with suppress(OSError, OverflowError):
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    with suppress(OSError, AttributeError):
        os.chown(file, -1, status.st_gid)
    mode = status.st_mode & 0o777
    if os.stat(file).st_gid != status.st_gid:
        mode &= 0o707 | mode << 3  # Another group gets no more than everyone had.
    with suppress(OSError):
        os.chmod(file, mode)
    with suppress(OSError, AttributeError):
        os.chown(file, status.st_uid, -1)
