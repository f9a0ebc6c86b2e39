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

from icehuff.host.formats.zip.fields import SECOND, is_folder, path_parts, refusal, unix_mode
from icehuff.host.formats.zip.reader import Archive
from icehuff.host.link import Link
from icehuff.host.whole_file import blaming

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
            for name in sorted(folders):
                with blaming(os.path.join(folder, name)):
                    os.mkdir(draft / name, folders[name])
            for member, chunks in archive.contents(link):
                if not is_folder(member):
                    name = _path(member)
                    with blaming(os.path.join(folder, name)):
                        _write(draft / name, member, chunks)
            # A folder keeps its time only once nothing more is put into it.
            for member in archive.members:
                _set_time(draft / _path(member), member, archive.universal_time(member))
            _check_room(folder, files, folders, overwrite)
            _move(draft, folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except BaseException:
        with suppress(OSError):
            for path in created:
                path.rmdir()
        raise
    return [folder / name for name in files]


def _path(member: ZipInfo) -> str:
    parts = path_parts(member)
    if len(parts) > _MAX_DEPTH:
        raise refusal(member, f"it is more than {_MAX_DEPTH} folders deep")
    if any(os.path.splitdrive(part)[0] for part in parts):
        raise refusal(member, "the name leads outside the folder")
    return os.sep.join(parts)


def _layout(members: list[ZipInfo]) -> tuple[dict[str, ZipInfo], dict[str, int]]:
    """The files, and every folder that is named or implied with its permissions."""
    files: dict[str, ZipInfo] = {}
    folders = {"": 0}
    for member in members:
        name = _path(member)
        if stat.S_ISLNK(unix_mode(member)):
            raise refusal(member, "symbolic links are not extracted")
        if is_folder(member):
            folders[name] = (unix_mode(member) & 0o777 or 0o777) | 0o700
        elif not name or name in files:
            raise refusal(member, "duplicate name" if name else "empty name")
        else:
            files[name] = member
        while (name := os.path.dirname(name)) not in folders:
            folders[name] = 0o777
    del folders[""]
    for name in folders.keys() & files.keys():
        raise refusal(files[name], "the name is that of a folder too")
    return files, folders


def _check_room(
    folder: Path, files: Iterable[str], folders: Iterable[str], overwrite: bool
) -> None:
    if os.path.lexists(folder) and not folder.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, "is not a folder", str(folder))
    for path in (folder / name for name in sorted(folders)):
        if path.is_symlink():
            raise OSError(errno.ELOOP, "is a symbolic link, which is not followed", str(path))
        if path.exists() and not path.is_dir():
            raise NotADirectoryError(errno.ENOTDIR, "is in the way of a folder", str(path))
    for path in (folder / name for name in files):
        if path.is_dir() and not path.is_symlink():
            raise IsADirectoryError(errno.EISDIR, "is in the way of a file", str(path))
        if os.path.lexists(path) and not overwrite:
            raise FileExistsError(errno.EEXIST, "already exists", str(path))


def _write(path: Path, member: ZipInfo, chunks: Iterable[bytes]) -> None:
    mode = unix_mode(member) & 0o777 or 0o666
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.writelines(chunks)


def _set_time(path: Path, member: ZipInfo, nanoseconds: int | None) -> None:
    """With no universal time, the header's is taken for that of the local zone."""
    with suppress(OSError, OverflowError, ValueError):
        if nanoseconds is None:
            nanoseconds = SECOND * int(time.mktime((*member.date_time, 0, 0, -1)))
        os.utime(path, ns=(nanoseconds, nanoseconds))


def _move(draft: Path, folder: Path) -> None:
    for name in os.listdir(draft):
        entry, target = draft / name, folder / name
        if entry.is_dir() and target.is_dir():
            _move(entry, target)
        else:
            os.replace(entry, target)
