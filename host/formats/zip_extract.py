"""Extracts a ZIP archive into a folder: all of it or nothing, and nothing outside the folder."""

import errno
import os
import shutil
import stat
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from zipfile import ZipInfo

from icehuff.host.formats.zip_reader import (
    Archive,
    is_folder,
    member_name,
    path_parts,
    refusal,
    unix_mode,
)
from icehuff.host.link import Link

_MAX_DEPTH = 200


def extract(link: Link, archive: Archive, folder: Path, overwrite: bool) -> list[Path]:
    """Returns the files written. They are made in a hidden folder, and moved when all are good."""
    files, folders = _layout(archive.members)
    _check_room(folder, files, folders, overwrite)
    created = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix=".icehuff-", dir=folder))
        try:
            for path in [*sorted(folders), *files]:
                try:
                    if path in files:
                        _write(draft / path, files[path], archive.read(link, files[path]))
                    else:
                        (draft / path).mkdir(exist_ok=True)
                except OSError as error:
                    error.filename = str(folder / path)
                    raise
            _check_room(folder, files, folders, overwrite)
            _move(draft, folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except BaseException:
        with suppress(OSError):
            for path in created:
                path.rmdir()
        raise
    return [folder / path for path in files]


def _layout(members: list[ZipInfo]) -> tuple[dict[Path, ZipInfo], set[Path]]:
    """The files, and every folder that is named or implied."""
    files: dict[Path, ZipInfo] = {}
    folders: set[Path] = set()
    for member in members:
        parts = path_parts(member_name(member))
        path = Path(*parts)
        if stat.S_ISLNK(unix_mode(member)):
            raise refusal(member, "symbolic links are not extracted")
        if len(parts) > _MAX_DEPTH:
            raise refusal(member, f"it is more than {_MAX_DEPTH} folders deep")
        if path.anchor:
            raise refusal(member, "the name leads outside the folder")
        if is_folder(member):
            folders.add(path)
        elif not parts or path in files:
            raise refusal(member, "duplicate name" if parts else "empty name")
        else:
            files[path] = member
        folders.update(path.parents)
    for path in folders & files.keys():
        raise refusal(files[path], "the name is that of a folder too")
    return files, folders - {Path()}


def _check_room(folder: Path, files: Iterable[Path], folders: set[Path], overwrite: bool) -> None:
    if os.path.lexists(folder) and not folder.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, "is not a folder", str(folder))
    for path in (folder / path for path in sorted(folders)):
        if path.is_symlink():
            raise OSError(errno.ELOOP, "is a symbolic link, which is not followed", str(path))
        if path.exists() and not path.is_dir():
            raise NotADirectoryError(errno.ENOTDIR, "is in the way of a folder", str(path))
    for path in (folder / path for path in files):
        if path.is_dir() and not path.is_symlink():
            raise IsADirectoryError(errno.EISDIR, "is in the way of a file", str(path))
        if os.path.lexists(path) and not overwrite:
            raise FileExistsError(errno.EEXIST, "already exists", str(path))


def _write(path: Path, member: ZipInfo, chunks: Iterable[bytes]) -> None:
    mode = unix_mode(member) & 0o777 or 0o666
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.writelines(chunks)
    with suppress(OverflowError, ValueError):
        mtime = time.mktime((*member.date_time, 0, 0, -1))
        os.utime(path, (mtime, mtime))


def _move(draft: Path, folder: Path) -> None:
    for entry in list(draft.iterdir()):
        target = folder / entry.name
        if entry.is_dir() and target.is_dir():
            _move(entry, target)
        else:
            os.replace(entry, target)
