"""Build products, kept in folders named by a hash of all that went into them."""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

import platformdirs

from ..errors import ToolError


def root() -> Path:
    """The cache folder: ``ICEHUFF_CACHE``, or else the user's usual one."""
    chosen = os.environ.get("ICEHUFF_CACHE")
    return Path(chosen or platformdirs.user_cache_dir("icehuff", appauthor=False)).absolute()


def digest(key: Iterable[str | bytes]) -> str:
    """A hash of the parts of ``key``, in hexadecimal."""
    state = hashlib.sha256()
    for part in key:
        raw = part.encode() if isinstance(part, str) else part
        state.update(len(raw).to_bytes(8, "little") + raw)
    return state.hexdigest()[:24]


def cached(kind: str, key: Iterable[str | bytes], make: Callable[[Path], object]) -> Path:
    """The folder for ``key``, which ``make(folder)`` fills if it is not there yet.

    The folder appears whole or not at all: ``make`` works in another, which is then renamed. A
    second process that wants the same one waits for the first.
    """
    folder = root() / kind / digest(key)
    try:
        if folder.is_dir():
            return folder
        import filelock  # only now: it is slow to import

        folder.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(folder.with_suffix(".lock")):
            if not folder.is_dir():
                _fill(folder, make)
    except OSError as error:
        raise ToolError(
            f"cannot build in the cache at {root()}: {error.strerror or error}; "
            "ICEHUFF_CACHE can name another folder"
        ) from error
    return folder


def _fill(folder: Path, make: Callable[[Path], object]) -> None:
    # A tool can outlive a killed run and still write to its folder, so each run has its own.
    for abandoned in folder.parent.glob(f"{folder.name}.*.partial"):
        shutil.rmtree(abandoned, ignore_errors=True)
    partial = folder.with_suffix(f".{os.getpid()}.partial")
    partial.mkdir()
    try:
        make(partial)
        partial.rename(folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
