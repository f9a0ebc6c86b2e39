"""Writes ZIP archives in one pass, with each member's sizes in a descriptor after its data."""

import struct
from collections.abc import Iterable, Iterator
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipInfo

from icehuff.host.errors import DataError
from icehuff.host.formats.deflate.writer import Writer
from icehuff.host.formats.format import Settings
from icehuff.host.formats.matches import look_ahead
from icehuff.host.formats.tally import Tally
from icehuff.host.formats.zip.fields import (
    SECOND,
    UTF8_NAME,
    dated,
    path_parts,
    refusal,
    timestamp_field,
    universal_time,
)
from icehuff.host.formats.zip.reader import LOCAL_SIGNATURE
from icehuff.host.link import Exchange, Link

# From these values on, a field holds all ones and a ZIP64 record holds the number.
ZIP64_SIZE = 0xFFFFFFFF
ZIP64_COUNT = 0xFFFF

_DESCRIPTOR = 1 << 3
_VERSION, _ZIP64_VERSION = 20, 45
_UNIX = 3 << 8
_PLAIN_FILE, _PLAIN_FOLDER = 0o100644 << 16, 0o40755 << 16 | 0x10


def write(
    link: Link, members: Iterable[tuple[ZipInfo, Iterable[bytes]]], level: int | None = None
) -> Iterator[bytes]:
    """Yields an archive. Of each `ZipInfo`, the name, times and attributes count."""
    writer = Writer(link, level)
    yield from _archive(writer, look_ahead(link, members, writer.level))
    yield from writer.finish()


def write_one(link: Link, chunks: Iterable[bytes], settings: Settings) -> Iterator[bytes]:
    """Yields an archive of one member."""
    info = ZipInfo(settings.name or "data")
    member = dated(info, settings.mtime) if settings.mtime else info, chunks
    return write(link, [member], settings.level)


def _archive(
    writer: Writer, members: Iterable[tuple[ZipInfo, Iterable[bytes], Exchange | None]]
) -> Iterator[bytes]:
    directory: dict[str, bytes] = {}
    for info, chunks, begun in members:
        path = "/".join(path_parts(info))
        if not path or path in directory:
            raise refusal(info, "duplicate name" if path else "empty name")
        member = _Member(info, writer.size)
        yield from member.write(writer, chunks, begun)
        directory[path] = member.directory_entry()
    start = writer.size
    writer.insert(b"".join(directory.values()))
    writer.insert(_end(len(directory), writer.size - start, start))


class _Member:
    def __init__(self, info: ZipInfo, offset: int) -> None:
        self.info = info
        self.offset = offset
        self.plain = Tally()
        self.packed_size = 0
        time = universal_time(info, info.extra)
        self.extra = b"" if time is None else timestamp_field(time // SECOND)
        try:
            self.name = info.filename.encode()
        except UnicodeEncodeError:
            raise refusal(info, "the name is not Unicode") from None
        if len(self.name) > 0xFFFF:
            raise DataError(f"ZIP member {info.filename[:40]!r}...: the name is too long")

    def write(
        self, writer: Writer, chunks: Iterable[bytes], begun: Exchange | None
    ) -> Iterator[bytes]:
        fields = self._fields(_VERSION, 0, 0, 0, self.extra)
        writer.insert(LOCAL_SIGNATURE + fields + self.name + self.extra)
        if self.info.is_dir():
            if any(chunks):
                raise refusal(self.info, "a folder cannot hold data")
        else:
            start = writer.size
            yield from writer.stream(self.plain.through(chunks), begun)
            self.packed_size = writer.size - start
            sizes = self.packed_size, self.plain.size
            layout = "<4sIQQ" if max(sizes) >= ZIP64_SIZE else "<4sIII"
            writer.insert(struct.pack(layout, b"PK\7\x08", self.plain.checksum, *sizes))

    def directory_entry(self) -> bytes:
        packed, plain, offset = self.packed_size, self.plain.size, self.offset
        version, extra = _VERSION, self.extra
        if max(packed, plain, offset) >= ZIP64_SIZE:
            extra = struct.pack("<HHQQQ", 1, 24, plain, packed, offset) + extra
            packed = plain = offset = 0xFFFFFFFF
            version = _ZIP64_VERSION
        usual = _PLAIN_FOLDER if self.info.is_dir() else _PLAIN_FILE
        head = struct.pack("<4sH", b"PK\1\2", _UNIX | version)
        fields = self._fields(version, self.plain.checksum, packed, plain, extra)
        tail = struct.pack("<HHHII", 0, 0, 0, self.info.external_attr or usual, offset)
        return head + fields + tail + self.name + extra

    def _fields(self, version: int, crc: int, packed: int, plain: int, extra: bytes) -> bytes:
        """The fields that a local header and a directory entry have in common."""
        flags, method = (0, ZIP_STORED) if self.info.is_dir() else (_DESCRIPTOR, ZIP_DEFLATED)
        flags |= 0 if self.name.isascii() else UTF8_NAME
        year, month, day, hour, minute, second = self.info.date_time
        time = hour << 11 | minute << 5 | second // 2
        date = min(year - 1980, 127) << 9 | month << 5 | day
        fixed = struct.pack("<HHHHHIII", version, flags, method, time, date, crc, packed, plain)
        return fixed + struct.pack("<HH", len(self.name), len(extra))


def _end(count: int, size: int, offset: int) -> bytes:
    """The records after a directory of `count` entries and `size` bytes that starts at `offset`."""
    zip64 = b""
    if count >= ZIP64_COUNT or max(size, offset) >= ZIP64_SIZE:
        zip64 = struct.pack("<4sQHH", b"PK\6\6", 44, _UNIX | _ZIP64_VERSION, _ZIP64_VERSION)
        zip64 += struct.pack("<IIQQQQ", 0, 0, count, count, size, offset)
        zip64 += struct.pack("<4sIQI", b"PK\6\7", 0, offset + size, 1)
        count, size, offset = 0xFFFF, 0xFFFFFFFF, 0xFFFFFFFF
    return zip64 + struct.pack("<4sHHHHIIH", b"PK\5\6", 0, 0, count, count, size, offset, 0)
