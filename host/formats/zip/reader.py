"""Reads ZIP archives. The members' data goes through the board."""

import io
import struct
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby
from typing import IO, cast

from icehuff.hdl.errors import Error
from icehuff.host.errors import DataError, failure
from icehuff.host.formats.deflate.reader import inflate, inflate_each
from icehuff.host.formats.tally import Tally
from icehuff.host.formats.zip.directory import directory
from icehuff.host.formats.zip.fields import refusal, universal_time
from icehuff.host.link import Link
from icehuff.host.source import CHUNK, Data, Source, chunks_of, refuse_text

LOCAL_SIGNATURE = b"PK\3\4"

# Members up to this size go to the board back to back. Their replies may be 16 times as large.
_SMALL = 1 << 16
_ENCRYPTED = 1 << 0
_LOCAL_HEADER = struct.Struct("<4s22xHH")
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


class Archive:
    """An archive whose `members` are all of kinds that can be read."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._starts: dict[int, int] = {}
        with directory(file) as self.members:
            # Members that share their data are how a small archive fills a disk.
            limit = file.seek(0, io.SEEK_END)
            for member in sorted(self.members, key=lambda member: -member.header_offset):
                _check_kind(member)
                self._starts[member.header_offset] = self._find_data(member, limit)
                limit = member.header_offset

    def universal_time(self, member: zipfile.ZipInfo) -> int | None:
        """A member's time in nanoseconds since 1970. Some programs put it in only one header."""
        if (time := universal_time(member, member.extra)) is not None:
            return time
        size = self._local_header(member)[2]
        extra = self._chunks(self._starts[member.header_offset] - size, size)
        return universal_time(member, b"".join(extra))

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
            signature, name_size, extra_size = self._local_header(member)
            if signature != LOCAL_SIGNATURE:
                raise refusal(member, "no local header", member.header_offset)
            start += name_size + extra_size
            if start + member.compress_size <= limit:
                return start
        raise refusal(member, "its data overlaps another's or lies outside the archive")

    def _local_header(self, member: zipfile.ZipInfo) -> tuple[bytes, int, int]:
        """Its signature, and the sizes of the name and of the extra fields that follow it."""
        header = self._chunks(member.header_offset, _LOCAL_HEADER.size)
        return _LOCAL_HEADER.unpack(b"".join(header))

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
    refuse_text(data)
    if hasattr(data, "seekable") and data.seekable():
        yield Archive(cast(IO[bytes], data))
        return
    with tempfile.SpooledTemporaryFile(1 << 24) as copy:
        for chunk in chunks_of(data):
            copy.write(chunk)
        yield Archive(copy)


def read(link: Link, source: Source) -> Iterator[bytes]:
    """Yields the contents of all members, one after another."""
    with open_archive(source.pieces()) as archive:
        for _, chunks in archive.contents(link):
            yield from chunks


def _is_coded(member: zipfile.ZipInfo) -> bool:
    return member.compress_type == zipfile.ZIP_DEFLATED and member.compress_size > 0


def _check_kind(member: zipfile.ZipInfo) -> None:
    method = member.compress_type
    if member.flag_bits & _ENCRYPTED or method == _AES:
        raise refusal(member, "it is encrypted, and encryption is not supported")
    if method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        name = f"{method} ({_METHODS[method]})" if method in _METHODS else method
        raise refusal(member, f"compression method {name} is not supported")
