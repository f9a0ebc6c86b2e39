"""A member's name, kind and time, from its header and its extra fields.

The fields are those of PKWARE's APPNOTE, 4.5.5 and 4.6.9, and of Info-ZIP's extrafld.txt.
"""

import os
import re
import stat
import struct
import time
import zlib
from contextlib import suppress
from zipfile import ZipInfo

from icehuff.host.errors import DataError

UTF8_NAME = 1 << 11
SECOND = 10**9

_NTFS, _TIMESTAMP, _UNICODE_PATH = 0x000A, 0x5455, 0x7075
_NTFS_TIMES = 1
_NTFS_EPOCH = -11_644_473_600 * SECOND  # 1601
_HAS_MTIME = 1
_UNIX_SYSTEMS = 3, 19  # Unix and macOS
_DOS_FIRST, _DOS_LAST = (1980, 1, 1, 0, 0, 0), (2107, 12, 31, 23, 59, 58)


def refusal(member: ZipInfo, cause: str, offset: int | None = None) -> DataError:
    name = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in member.filename)
    return DataError(f"ZIP member '{name}': {cause}", offset)


def true_name(member: ZipInfo) -> str:
    """The name of a member that `zipfile` has parsed, with only / between its folders."""
    name = member.orig_filename
    stored = name.encode("utf-8" if member.flag_bits & UTF8_NAME else "cp437")
    # macOS and others write UTF-8 without saying so.
    with suppress(UnicodeError):
        name = stored.decode()
    # A program that does not know the field may have renamed the member since.
    field = _blocks(member.extra).get(_UNICODE_PATH, b"")
    if field[:5] == struct.pack("<BI", 1, zlib.crc32(stored)):
        with suppress(UnicodeError):
            name = field[5:].decode() or name
    # Some Windows programs write backslashes. On Unix, one is a character like any other.
    return name.replace(os.sep if member.create_system in _UNIX_SYSTEMS else "\\", "/")


def path_parts(member: ZipInfo) -> tuple[str, ...]:
    """A member's name as a relative path. Refuses one that could lead out of a folder anywhere."""
    name = member.filename
    if name == "/" and not member.file_size:
        return ()  # Dropbox lists the archive's own folder so.
    has_nul = "\0" in name + member.orig_filename
    if has_nul or ".." in re.split(r"[/\\]", name) or re.match(r"([A-Za-z]:)?/", name):
        raise refusal(member, "the name leads outside the folder")
    return tuple(part for part in name.split("/") if part not in ("", "."))


def unix_mode(member: ZipInfo) -> int:
    """The type and permissions of a member that was made on Unix, or else 0."""
    return member.external_attr >> 16 if member.create_system in _UNIX_SYSTEMS else 0


def is_folder(member: ZipInfo) -> bool:
    return member.filename.endswith("/") or stat.S_ISDIR(unix_mode(member))


def universal_time(member: ZipInfo, extra: bytes) -> int | None:
    """When a member was changed, in nanoseconds since 1970, if the fields in `extra` say so."""
    blocks = _blocks(extra)
    times = _blocks(blocks.get(_NTFS, b"")[4:]).get(_NTFS_TIMES, b"")
    if len(times) >= 8 and any(times[:8]):
        return _NTFS_EPOCH + 100 * int.from_bytes(times[:8], "little")
    stamp = blocks.get(_TIMESTAMP, b"")
    if len(stamp) >= 5 and stamp[0] & _HAS_MTIME:
        # The field is signed, but is used past 2038 too. The header's own date tells which.
        return SECOND * int.from_bytes(stamp[1:5], "little", signed=member.date_time[0] < 2038)
    return None


def timestamp_field(seconds: int) -> bytes:
    """The extended timestamp, alike in both headers; nothing for a time that it cannot hold."""
    if not -(1 << 31) <= seconds < 1 << 32:
        return b""
    return struct.pack("<HHBI", _TIMESTAMP, 5, _HAS_MTIME, seconds % (1 << 32))


def dated(member: ZipInfo, seconds: int) -> ZipInfo:
    """Gives a new member a time: the local one in its header, and the universal one beside it."""
    local = time.localtime(min(max(seconds, 0), 1 << 33))[:6]
    member.date_time = min(max(local, _DOS_FIRST), _DOS_LAST)
    member.extra = timestamp_field(seconds)
    return member


def _blocks(extra: bytes) -> dict[int, bytes]:
    """The data of each block of a run of (tag, size, data), by its tag."""
    blocks, at = {}, 0
    while at + 4 <= len(extra):
        tag, size = struct.unpack_from("<HH", extra, at)
        at += 4 + size
        blocks[tag] = extra[at - size : at]
    return blocks
