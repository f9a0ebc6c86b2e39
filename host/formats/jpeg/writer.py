"""A JPEG file put together, with no byte that it does not need."""

import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress

from icehuff.hdl.jpeg.blocks import MAX_LENGTH

from .structure import DC, DHT, DQT, DRI, EOI, SOI, SOS, Frame, Picture, Scan, Table

_MPF = b"MPF\0"
_MP_ENTRIES = 0xB002


def write(picture: Picture, marker: int, scans: Sequence[Scan]) -> bytes:
    """``picture`` with the frame ``marker`` and ``scans`` in place of its own."""
    coding = [*_coding(picture, marker, scans), *picture.late_metadata, bytes([0xFF, EOI])]
    size = 2 + sum(map(len, picture.metadata)) + sum(map(len, coding))
    head = bytearray([0xFF, SOI])
    for segment in picture.metadata:
        if segment[1] == 0xE2 and segment[4:8] == _MPF and picture.trailer:
            segment = _reindexed(picture, segment, len(head), size)
        head += segment
    return b"".join([head, *coding, picture.trailer])


def header_bytes(picture: Picture, scans: Sequence[Scan]) -> int:
    """How much of a file the tables and headers of these scans would take."""
    return sum(map(len, _coding(picture, picture.frame.marker, scans)))


def _segment(marker: int, body: bytes) -> bytes:
    """The segment, or nothing for an empty body."""
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body if body else b""


def _coding(picture: Picture, marker: int, scans: Sequence[Scan]) -> Iterator[bytes | memoryview]:
    """The frame header and the scans, each after whatever it needs that is not yet in force."""
    frame = picture.frame
    in_force: dict[tuple[int, int], bytes] = {}

    def define(marker: int, tables: dict[int, bytes]) -> bytes:
        new = [
            table for key, table in sorted(tables.items()) if in_force.get((marker, key)) != table
        ]
        in_force.update({(marker, key): table for key, table in tables.items()})
        return _segment(marker, b"".join(new))

    def quantizers(components: Sequence[int]) -> bytes:
        used = {frame.components[n].quantizer: picture.quantizers[n] for n in components}
        return define(DQT, {number: _quantizer(number, table) for number, table in used.items()})

    def newcomers(scan: Scan) -> Sequence[int]:
        return scan.components if DC in scan.band.kinds else ()

    yield quantizers([index for scan in scans for index in newcomers(scan)][::-1])
    yield _frame_header(marker, frame)
    in_force[DRI, 0] = bytes(2)
    for scan in scans:
        yield quantizers(newcomers(scan))
        named = {16 * kind + number: table for (kind, number), table in scan.tables.items()}
        yield define(DHT, {name: _huffman_table(name, table) for name, table in named.items()})
        yield define(DRI, {0: scan.restart_interval.to_bytes(2)})
        yield _scan_header(frame, scan)
        yield scan.data


def _quantizer(number: int, table: tuple[int, ...]) -> bytes:
    if max(table) > 255:
        return struct.pack(">B64H", 16 + number, *table)
    return bytes([number, *table])


def _huffman_table(name: int, table: Table) -> bytes:
    symbols, lengths = zip(*table, strict=True)
    return bytes([name, *(lengths.count(n) for n in range(1, MAX_LENGTH + 1)), *symbols])


def _frame_header(marker: int, frame: Frame) -> bytes:
    body = struct.pack(">BHHB", frame.precision, frame.height, frame.width, len(frame.components))
    for c in frame.components:
        body += bytes([c.name, 16 * c.across + c.down, c.quantizer])
    return _segment(marker, body)


def _scan_header(frame: Frame, scan: Scan) -> bytes:
    body = bytes([len(scan.components)])
    for index, (dc, ac) in zip(scan.components, scan.selectors, strict=True):
        body += bytes([frame.components[index].name, 16 * dc + ac])
    first, last, shift, refines = scan.band
    return _segment(SOS, body + bytes([first, last, 16 * refines * (shift + 1) + shift]))


def _reindexed(picture: Picture, segment: bytes, start: int, size: int) -> bytes:
    """A multi-picture index for a first picture that now has ``size`` bytes.

    The index locates previews and gain maps in the trailer, counting from its own TIFF header. One
    that makes no sense is kept as it is.
    """
    old_size = len(picture.source) - len(picture.trailer)
    moved = (size - start) - (old_size - picture.source.index(segment))
    index = bytearray(segment[8:])
    order = "<" if index.startswith(b"II") else ">"
    with suppress(struct.error):
        (directory,) = struct.unpack_from(order + "I", index, 4)
        (fields,) = struct.unpack_from(order + "H", index, directory)
        for field in range(directory + 2, directory + 2 + 12 * fields, 12):
            tag, _, length, first = struct.unpack_from(order + "HHII", index, field)
            for entry in range(first, first + length, 16) if tag == _MP_ENTRIES else ():
                stated, offset = struct.unpack_from(order + "II", index, entry + 4)
                updated = (stated, offset + moved) if offset else (size, 0)
                struct.pack_into(order + "II", index, entry + 4, *updated)
        return segment[:8] + index
    return segment
