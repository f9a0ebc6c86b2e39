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
def whole_file(name: str, *, overwrite: bool, mode: int = 0o666) -> Iterator[BinaryIO]:
    """Opens a hidden draft, which takes the name if the block succeeds.

    A device or a FIFO cannot be replaced, and is written in place.
    """
    if os.path.exists(name) and not os.path.isfile(name):
        with open(name, "wb", buffering=0) as stream:
            yield stream
        return

    def refuse_to_overwrite() -> None:
        if not overwrite and os.path.lexists(name):
            raise FileExistsError(errno.EEXIST, "already exists", name)

    refuse_to_overwrite()
    if name.endswith(("/", os.sep)):
        raise NotADirectoryError(errno.ENOTDIR, "names a folder, not a file", name)
    path = Path(os.path.realpath(name))
    draft = path.with_name(f".icehuff-{secrets.token_hex(8)}")
    try:
        with blaming(name):
            file = os.fdopen(os.open(draft, _FLAGS, mode), "wb")
        try:
            yield file
            with blaming(name):
                file.flush()
                # Some file systems admit that they are full only now.
                os.fsync(file.fileno())
        finally:
            with suppress(OSError):
                file.close()
        refuse_to_overwrite()
        with blaming(name):
            os.replace(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Makes an `OSError` name the file that the user knows, rather than a draft or none."""
    try:
        yield
    except OSError as error:
        error.filename = name
        raise
