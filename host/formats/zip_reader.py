"""Reads ZIP archives. `zipfile` parses the directory; the members' data goes through the board."""

import io
import re
import stat
import struct
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, cast

from icehuff.hdl.errors import Error
from icehuff.host.errors import DataError, failure
from icehuff.host.formats.inflate import inflate
from icehuff.host.formats.source import CHUNK, Data, Source, chunks_of
from icehuff.host.formats.tally import Tally
from icehuff.host.link import Link

LOCAL_SIGNATURE = b"PK\3\4"
# An archive starts with a member, with the end record if it is empty, or with a splitting mark.
SIGNATURES = (LOCAL_SIGNATURE, b"PK\5\6", b"PK\7\x08", b"PK00PK")
UTF8_NAME = 1 << 11

_ENCRYPTED = 1 << 0
_LOCAL_HEADER = struct.Struct("<4s22xHH")
_END_RECORD = struct.Struct("<10xH10x")
_METHODS = {
    1: "Shrink",
    **dict.fromkeys(range(2, 6), "Reduce"),
    6: "Implode",
    9: "Deflate64",
    12: "bzip2",
    14: "LZMA",
    93: "Zstandard",
    95: "XZ",
    98: "PPMd",
}
_AES = 99


def path_parts(name: str) -> tuple[str, ...]:
    """A member's name as a relative path. Refuses one that could lead out of a folder."""
    # Some Windows programs write backslashes.
    parts = re.split(r"[/\\]", name)
    if ".." in parts or "\0" in name or re.match(r"[/\\]|[A-Za-z]:", name):
        raise DataError(f"ZIP member {name!r}: the name leads outside the folder")
    return tuple(part for part in parts if part not in ("", "."))


def refusal(member: zipfile.ZipInfo, cause: str, offset: int | None = None) -> DataError:
    return DataError(f"ZIP member {member.filename!r}: {cause}", offset)


def unix_mode(member: zipfile.ZipInfo) -> int:
    """The type and permissions of a member that was made on Unix, or else 0."""
    return member.external_attr >> 16 if member.create_system == 3 else 0


def is_folder(member: zipfile.ZipInfo) -> bool:
    return member.filename.endswith(("/", "\\")) or stat.S_ISDIR(unix_mode(member))


class Archive:
    """An archive whose `members` are all of kinds that can be read."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        size = file.seek(0, io.SEEK_END)
        try:
            self.members = zipfile.ZipFile(file).infolist()
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError) as error:
            if not zipfile.is_zipfile(file):
                raise DataError("truncated, or not a ZIP archive: no directory", size) from None
            raise DataError(f"unreadable ZIP directory: {error}") from None

        _check_count(file, size, len(self.members))

        # Members that share their data are how a small archive fills a disk.
        limit = size
        for member in sorted(self.members, key=lambda member: -member.header_offset):
            _check_kind(member)
            if not 0 <= member.header_offset <= limit - _LOCAL_HEADER.size - member.compress_size:
                raise refusal(member, "its data overlaps another's or lies outside the archive")
            limit = member.header_offset

    def read(self, link: Link, member: zipfile.ZipInfo) -> Iterator[bytes]:
        """Yields a member's contents, and checks its length and CRC."""
        self._file.seek(member.header_offset)
        header = b"".join(self._chunks(_LOCAL_HEADER.size))
        signature, name_size, extra_size = _LOCAL_HEADER.unpack(header)
        if signature != LOCAL_SIGNATURE:
            raise refusal(member, "no local header", member.header_offset)
        start = self._file.seek(name_size + extra_size, io.SEEK_CUR)
        source = Source(self._chunks(member.compress_size))
        stored = member.compress_type == zipfile.ZIP_STORED or not member.compress_size
        tally = Tally()
        try:
            for data in tally.through(source.pieces() if stored else inflate(link, source)):
                if tally.size > member.file_size:
                    break
                yield data
            if tally.size != member.file_size:
                raise failure(Error.LENGTH, source.offset)
            if tally.checksum != member.CRC:
                raise failure(Error.CRC, source.offset)
        except DataError as error:
            raise refusal(member, error.cause, start + (error.offset or 0)) from None

    def _chunks(self, size: int) -> Iterator[bytes]:
        while size and (chunk := self._file.read(min(size, CHUNK))):
            size -= len(chunk)
            yield chunk


@contextmanager
def open_archive(data: Data) -> Iterator[Archive]:
    """Opens an archive. Its directory is at the end, so input that cannot seek is copied first."""
    if hasattr(data, "seekable") and data.seekable():
        yield Archive(cast(IO[bytes], data))
        return
    with tempfile.SpooledTemporaryFile(1 << 24) as copy:
        for chunk in chunks_of(data):
            copy.write(chunk)
        yield Archive(copy)


def read(link: Link, data: Data) -> Iterator[bytes]:
    """Yields the contents of all members, one after another."""
    with open_archive(data) as archive:
        for member in archive.members:
            yield from archive.read(link, member)


def member_name(member: zipfile.ZipInfo) -> str:
    """A member's whole name. macOS and others write UTF-8 without saying so."""
    if not member.flag_bits & UTF8_NAME:
        with suppress(UnicodeError):
            return member.orig_filename.encode("cp437").decode()
    return member.orig_filename


def _check_count(file: IO[bytes], size: int, count: int) -> None:
    """`zipfile` silently loses the entries after one whose comment has a damaged length."""
    file.seek(max(0, size - _END_RECORD.size - 0xFFFF))
    tail = file.read()
    at = tail.rindex(b"PK\5\6", 0, len(tail) - _END_RECORD.size + 4)
    (stated,) = _END_RECORD.unpack_from(tail, at)
    if stated not in (count & 0xFFFF, 0xFFFF):
        raise DataError(f"the ZIP directory has {count} of its {stated} entries")


def _check_kind(member: zipfile.ZipInfo) -> None:
    method = member.compress_type
    if member.flag_bits & _ENCRYPTED or method == _AES:
        raise refusal(member, "it is encrypted, and encryption is not supported")
    if method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        name = f"{method} ({_METHODS[method]})" if method in _METHODS else method
        raise refusal(member, f"compression method {name} is not supported")
