"""Reads ZIP archives. `zipfile` parses the directory; the members' data goes through the board."""

import io
import re
import stat
import struct
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import groupby
from typing import IO, cast

from icehuff.hdl.errors import Error
from icehuff.host.errors import DataError, failure
from icehuff.host.formats.deflate.reader import inflate, inflate_each
from icehuff.host.formats.tally import Tally
from icehuff.host.link import Link
from icehuff.host.source import CHUNK, Data, Source, chunks_of

LOCAL_SIGNATURE = b"PK\3\4"
# An archive starts with a member, with the end record if it is empty, or with a splitting mark.
SIGNATURES = (LOCAL_SIGNATURE, b"PK\5\6", b"PK\7\x08", b"PK00PK")
UTF8_NAME = 1 << 11

# Members up to this size go to the board back to back. Their replies may be 16 times as large.
_SMALL = 1 << 16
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
    if ".." in parts or "\0" in name or re.match(r"([A-Za-z]:)?[/\\]", name):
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
        self._starts: dict[int, int] = {}
        limit = size
        for member in sorted(self.members, key=lambda member: -member.header_offset):
            _check_kind(member)
            self._starts[member.header_offset] = self._find_data(member, limit)
            limit = member.header_offset

    def contents(self, link: Link) -> Iterator[tuple[zipfile.ZipInfo, Iterator[bytes]]]:
        """Each member, and its contents. Use those up before asking for the next."""
        for small, group in groupby(self.members, lambda member: member.compress_size <= _SMALL):
            members = list(group)
            streams = (b"".join(self._data(member)) for member in members if _is_coded(member))
            batch = inflate_each(link, streams)
            for member in members:
                chunks = self._data(member)
                if _is_coded(member):
                    chunks = next(batch) if small else inflate(link, Source(chunks))
                yield member, self._checked(member, chunks)

    def _find_data(self, member: zipfile.ZipInfo, limit: int) -> int:
        """Where a member's data starts. It must end by `limit`."""
        start = member.header_offset + _LOCAL_HEADER.size
        if member.header_offset >= 0 and start <= limit:
            header = b"".join(self._chunks(member.header_offset, _LOCAL_HEADER.size))
            signature, name_size, extra_size = _LOCAL_HEADER.unpack(header)
            if signature != LOCAL_SIGNATURE:
                raise refusal(member, "no local header", member.header_offset)
            start += name_size + extra_size
            if start + member.compress_size <= limit:
                return start
        raise refusal(member, "its data overlaps another's or lies outside the archive")

    def _checked(self, member: zipfile.ZipInfo, chunks: Iterable[bytes]) -> Iterator[bytes]:
        tally = Tally()
        try:
            for data in tally.through(chunks):
                if tally.size > member.file_size:
                    break
                yield data
            if tally.size != member.file_size:
                raise failure(Error.LENGTH, member.compress_size)
            if tally.checksum != member.CRC:
                raise failure(Error.CRC, member.compress_size)
        except DataError as error:
            offset = self._starts[member.header_offset] + (error.offset or 0)
            raise refusal(member, error.cause, offset) from None

    def _data(self, member: zipfile.ZipInfo) -> Iterator[bytes]:
        return self._chunks(self._starts[member.header_offset], member.compress_size)

    def _chunks(self, start: int, size: int) -> Iterator[bytes]:
        self._file.seek(start)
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
        for _, chunks in archive.contents(link):
            yield from chunks


def member_name(member: zipfile.ZipInfo) -> str:
    """A member's whole name. macOS and others write UTF-8 without saying so."""
    if not member.flag_bits & UTF8_NAME:
        with suppress(UnicodeError):
            return member.orig_filename.encode("cp437").decode()
    return member.orig_filename


def _is_coded(member: zipfile.ZipInfo) -> bool:
    return member.compress_type == zipfile.ZIP_DEFLATED and member.compress_size > 0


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
