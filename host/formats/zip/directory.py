"""A ZIP's directory: `zipfile` parses it, and the end record shows what is wrong with it."""

import io
import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

from icehuff.host.errors import DataError
from icehuff.host.formats import PROGRAMS
from icehuff.host.formats.zip.fields import true_name

_END_RECORD = struct.Struct("<4xH4xH10x")
_ZIP64_LOCATOR = struct.Struct("<4s12xI")
_SPLITTING_MARK = b"PK\7\x08"
_SPLIT = "one part of a split ZIP archive, and split archives are not supported"


class _End(NamedTuple):
    parts: int  # the files that the archive is split into
    members: int  # their count, in 16 bits


@contextmanager
def directory(file: IO[bytes]) -> Iterator[list[zipfile.ZipInfo]]:
    """Yields the members, under their true names, for the block to check.

    The last part of a split archive can fail in any way, here or there, and is named for what it
    is. The number of parts alone refuses nothing, as some programs count from 1.
    """
    end = _end(file)
    try:
        yield _members(file, end.members)
    except DataError:
        if end.parts > 1:
            raise DataError(_SPLIT) from None
        raise


def _members(file: IO[bytes], stated: int) -> list[zipfile.ZipInfo]:
    try:
        members = zipfile.ZipFile(file).infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError) as error:
        raise DataError(f"unreadable ZIP directory: {error}") from None
    # `zipfile` silently loses the entries after one whose comment has a damaged length.
    if stated not in (len(members) & 0xFFFF, 0xFFFF):
        raise DataError(f"the ZIP directory has {len(members)} of its {stated} entries")
    for member in members:
        member.filename = true_name(member)
    return members


def _end(file: IO[bytes]) -> _End:
    size = file.seek(0, io.SEEK_END)
    file.seek(max(0, size - _ZIP64_LOCATOR.size - _END_RECORD.size - 0xFFFF))
    tail = file.read()
    at = tail.rfind(b"PK\5\6", 0, max(0, len(tail) - _END_RECORD.size + 4))
    if at < 0:
        raise _no_directory(file, size)
    last_part, count = _END_RECORD.unpack_from(tail, at)
    if at >= _ZIP64_LOCATOR.size:
        signature, parts = _ZIP64_LOCATOR.unpack_from(tail, at - _ZIP64_LOCATOR.size)
        if signature == b"PK\6\7":
            return _End(parts, count)
    return _End(last_part + 1, count)


def _no_directory(file: IO[bytes], size: int) -> DataError:
    file.seek(0)
    head = file.read(4)
    if head == _SPLITTING_MARK:
        return DataError(_SPLIT)
    if head.startswith(PROGRAMS):
        return DataError("a program or script, and not a whole self-extracting ZIP archive")
    if head.startswith(b"PK"):
        return DataError("truncated, or not a ZIP archive: no directory", size)
    return DataError("not a ZIP archive, or a middle part of a split one: no directory", size)
