"""A JPEG file taken apart into its frame, scans and metadata. No Huffman code is decoded here."""

import re
import struct
from collections.abc import Iterable
from dataclasses import replace

from icehuff.hdl.jpeg.blocks import MAX_LENGTH, MCU_BLOCKS
from icehuff.host.errors import DataError

from .annex_k import ANNEX_K
from .structure import (
    AC,
    COEFFICIENTS,
    DHT,
    DNL,
    DQT,
    DRI,
    EOI,
    NOT_FILL,
    RST0,
    SCAN_COMPONENTS,
    SEQUENTIAL,
    SOF0,
    SOF1,
    SOF2,
    SOI,
    SOS,
    Band,
    Component,
    Frame,
    Picture,
    Scan,
    Tables,
)

MOST_SAMPLES = 1 << 29  # of all components, in whole MCUs
MOST_SCANS = 1000

_MOST_SHIFT = 13
_START = bytes([0xFF, SOI])
_METADATA = {*range(0xE0, 0xF0), 0xFE}
_OTHER_KINDS = {
    0xC3: "lossless",
    0xC5: "hierarchical",
    0xC6: "hierarchical progressive",
    0xC7: "hierarchical lossless",
    0xC9: "arithmetic-coded",
    0xCA: "progressive, arithmetic-coded",
    0xCB: "lossless, arithmetic-coded",
    0xCC: "arithmetic-coded",
    0xCD: "hierarchical, arithmetic-coded",
    0xCE: "hierarchical progressive, arithmetic-coded",
    0xCF: "hierarchical lossless, arithmetic-coded",
    0xDE: "hierarchical",
    0xF7: "lossless (JPEG-LS)",
}

# Any marker but those that have no segment and may stand in a scan: TEM and RSTn.
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd7\xff]")


def read_stream(chunks: Iterable[bytes]) -> Picture:
    """As ``read``, but what does not start as a JPEG file is not read to its end."""
    data = bytearray()
    for chunk in chunks:
        data += chunk
        if not _START.startswith(data[: len(_START)]):
            break
    return read(bytes(data))


def read(data: bytes) -> Picture:
    """The parts of a sequential or progressive Huffman file. Anything else is a ``DataError``."""
    if not data.startswith(_START):
        raise DataError("not a JPEG file")
    return _Reader(data).picture()


def huffman_tables(body: bytes) -> Tables:
    """The tables in a DHT segment."""
    tables = {}
    while body:
        (kind, number), counts = divmod(body[0], 16), body[1 : 1 + MAX_LENGTH]
        lengths = [length for length, count in enumerate(counts, 1) for _ in range(count)]
        end = 1 + MAX_LENGTH + len(lengths)
        if kind > AC or number > 3 or len(lengths) > 256 or end > len(body):
            raise DataError("invalid Huffman table segment")
        tables[kind, number] = tuple(zip(body[1 + MAX_LENGTH : end], lengths, strict=True))
        body = body[end:]
    return tables


def _quantizers(body: bytes) -> dict[int, tuple[int, ...]]:
    tables = {}
    while body:
        wide, number = divmod(body[0], 16)
        values = struct.Struct(">64H" if wide else "64B")
        if wide > 1 or number > 3 or len(body) <= values.size:
            raise DataError("invalid quantization table segment")
        tables[number] = values.unpack_from(body, 1)
        body = body[1 + values.size :]
    return tables


def _frame(marker: int, body: bytes) -> Frame:
    if len(body) < 9 or len(body) != 6 + 3 * body[5]:
        raise DataError("invalid frame header")
    components = tuple(
        Component(name, sampling >> 4, sampling & 15, quantizer)
        for name, sampling, quantizer in struct.iter_unpack("BBB", body[6:])
    )
    precision, height, width = struct.unpack_from(">BHH", body)
    if precision not in (8, 12):
        raise DataError(f"invalid sample precision of {precision} bits")
    if not all(1 <= factor <= 4 for c in components for factor in (c.across, c.down)):
        raise DataError("invalid sampling factors")
    return _within_limit(Frame(marker, precision, height, width, components))


def _within_limit(frame: Frame) -> Frame:
    if (samples := COEFFICIENTS * frame.first_blocks[-1]) > MOST_SAMPLES:
        raise DataError(
            f"the limit is {MOST_SAMPLES:,} samples, but a picture of {frame.width:,} by"
            f" {frame.height:,} pixels has {samples:,}; its size is given"
        )
    return frame


def _band(fields: bytes, components: int) -> Band:
    """From the end of a progressive scan's header."""
    first, last, (before, shift) = *fields[:2], divmod(fields[2], 16)
    if not (first <= last < COEFFICIENTS and components == 1 if first else last == 0):
        raise DataError("invalid spectral selection")
    if shift > _MOST_SHIFT or before not in (0, shift + 1):
        raise DataError("invalid successive approximation")
    return Band(first, last, shift, refines=before > 0)


def _number(body: bytes, name: str) -> int:
    if len(body) != 2:
        raise DataError(f"invalid {name} segment")
    return int.from_bytes(body)


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 2
        self.frame: Frame | None = None
        self.scans: list[Scan] = []
        self.tables: Tables = {}
        # By component and coefficient: the low bits that are still to come, or None for all.
        self.missing: list[list[int | None]] = []
        self.defined: dict[int, tuple[int, ...]] = {}  # quantization tables, by their number
        self.quantizers: dict[int, tuple[int, ...]] = {}  # and by component
        self.restart_interval = 0
        self.metadata: list[bytes] = []
        self.late_metadata: list[bytes] = []
        self.stray: int | None = None

    def picture(self) -> Picture:
        trailer = self._segments()
        ended = trailer is not None
        trailer = trailer or b""
        # A progressive file may leave bits out, but one that stops early has more likely lost them.
        if not self.frame or not (self._has_every_component() if ended else self._has_every_scan()):
            raise DataError("truncated input: a scan is missing", len(self.data) - len(trailer))
        if not self.frame.height or not self.frame.width:
            raise DataError("the picture has no size")
        scans = tuple(self._trimmed(self.frame, scan) for scan in self.scans)
        unfinished = frozenset(n for bits in self.missing for n, low in enumerate(bits) if low != 0)
        rest = tuple(self.metadata), tuple(self.late_metadata), trailer, self.stray, self.data
        return Picture(self.frame, scans, self.quantizers, unfinished, *rest)

    def _segments(self) -> bytes | None:
        """Read up to EOI, and return what follows. Like other readers, this can do without EOI."""
        while found := _MARKER.search(self.data, self.at):
            if self.data[self.at : found.start()].strip(b"\xff"):
                self._note_stray(self.at)
            if found[0][1] == EOI:
                return self.data[found.end() :]
            try:
                self._segment(found.start())
            except DataError as error:
                if not self._has_every_scan():
                    raise DataError(error.cause, found.start()) from None
                # With no EOI before it, a trailer's bytes may look like any marker.
                self._note_stray(found.start())
                return None
        if self.at < len(self.data):
            self._note_stray(self.at)
        return None

    def _has_every_scan(self) -> bool:
        return {low for bits in self.missing for low in bits} == {0}

    def _has_every_component(self) -> bool:
        return len(self.quantizers) == len(self.missing)

    def _note_stray(self, offset: int) -> None:
        self.stray = offset if self.stray is None else min(self.stray, offset)

    def _segment(self, start: int) -> None:
        marker = self.data[start + 1]
        if marker in _OTHER_KINDS:
            kind = _OTHER_KINDS[marker]
            raise DataError(
                "only sequential and progressive Huffman JPEG is supported,"
                f" but the file is marked {kind}"
            )
        if marker not in (*_METADATA, SOF0, SOF1, SOF2, DHT, DQT, DRI, DNL, SOS):
            raise DataError(f"unexpected JPEG marker FF{marker:02X}")
        size = int.from_bytes(self.data[start + 2 : start + 4])
        self.at = start + 2 + max(size, 2)
        if self.at > len(self.data):
            raise DataError("truncated input: unexpected end of a segment that starts")
        # A length counts its own two bytes, but libjpeg takes less for empty metadata.
        if size < 2 and marker not in _METADATA:
            raise DataError("invalid segment length")
        body = self.data[start + 4 : self.at]

        if marker in _METADATA:
            (self.late_metadata if self.scans else self.metadata).append(self.data[start : self.at])
        elif marker == DHT:
            self.tables |= huffman_tables(body)
        elif marker == DQT:
            self.defined |= _quantizers(body)
        elif marker == DRI:
            self.restart_interval = _number(body, "restart interval")
        elif marker in (SOF0, SOF1, SOF2):
            if self.frame:
                raise DataError("second frame header")
            self.frame = _frame(marker, body)
            self.missing = [[None] * COEFFICIENTS for _ in self.frame.components]
            if not self.frame.progressive:
                self.tables = huffman_tables(ANNEX_K) | self.tables
        elif not self.frame:
            raise DataError("no frame header before the scan")
        elif marker == DNL:
            height = self.frame.height or _number(body, "height")
            self.frame = _within_limit(replace(self.frame, height=height))
            if body != self.frame.height.to_bytes(2):
                self._note_stray(start)
        elif len(self.scans) == MOST_SCANS:
            raise DataError(f"the limit is {MOST_SCANS:,} scans, and a further one starts")
        else:
            self.scans.append(self._with_data(self._scan(self.frame, body)))
            self._tick_off(self.scans[-1])

    def _scan(self, frame: Frame, body: bytes) -> Scan:
        if not body or not 1 <= body[0] <= SCAN_COMPONENTS or len(body) != 4 + 2 * body[0]:
            raise DataError("invalid scan header")
        band = _band(body[-3:], body[0]) if frame.progressive else SEQUENTIAL
        components: list[int] = []
        selectors = []
        tables = {}
        for name, numbers in struct.iter_unpack("BB", body[1:-3]):
            # Some writers give several components one name; they then come in order.
            named = (n for n, c in enumerate(frame.components) if c.name == name)
            index = next((n for n in named if n not in components), None)
            if index is None or (band == SEQUENTIAL and index in self.quantizers):
                raise DataError(f"component {name} is unknown, or has had its scan")
            if not self._is_due(index, band):
                raise DataError(f"component {name} has its progressive scans out of order")
            if frame.components[index].quantizer not in self.defined:
                raise DataError(f"component {name} has no quantization table")
            self.quantizers.setdefault(index, self.defined[frame.components[index].quantizer])
            components.append(index)
            # The number of a table that the scan does not need means nothing.
            dc, ac = (n * (kind in band.kinds) for kind, n in enumerate(divmod(numbers, 16)))
            selectors.append((dc, ac))
            for key in ((kind, selectors[-1][kind]) for kind in band.kinds):
                if not self.tables.get(key):
                    raise DataError(f"component {name} has no Huffman table")
                tables[key] = self.tables[key]
        if len(frame.owners(tuple(components))) > MCU_BLOCKS:
            raise DataError(f"more than {MCU_BLOCKS} blocks in an MCU")
        return Scan(tuple(components), band, self.restart_interval, tuple(selectors), tables)

    def _is_due(self, component: int, band: Band) -> bool:
        """DC comes first, and each scan takes up its coefficients where the last one left them."""
        missing = self.missing[component]
        expected = band.shift + 1 if band.refines else None
        follows = set(missing[band.first : band.last + 1]) == {expected}
        return follows and (band.first == 0 or missing[0] is not None)

    def _tick_off(self, scan: Scan) -> None:
        first, last, shift, _ = scan.band
        for component in scan.components:
            self.missing[component][first : last + 1] = [shift] * (last + 1 - first)

    def _with_data(self, scan: Scan) -> Scan:
        """The scan with all up to the next segment as its data, whatever the frame calls for."""
        found = _MARKER.search(self.data, self.at)
        start = self.at
        self.at = max(start, found.start() if found else len(self.data.rstrip(b"\xff")))
        return replace(scan, data=memoryview(self.data)[start : self.at], offset=start)

    def _trimmed(self, frame: Frame, scan: Scan) -> Scan:
        """The scan with just the intervals that the frame calls for."""
        blocks, step = frame.blocks(scan)
        wanted, end = -(-blocks // step), None
        for number, (start, stop) in enumerate(scan.spans()):
            if 0 < number < wanted and scan.data[start - 1] != RST0 + (number - 1) % 8:
                raise DataError("restart marker out of order", scan.offset + start - 2)
            if number == wanted - 1:
                end = stop
            # A further marker with no data after it says nothing, whatever its number.
            if number >= wanted and NOT_FILL.search(scan.data, start, stop):
                self._note_stray(scan.offset + start)
        if end is None:
            cause = "truncated input: no restart marker after the data"
            raise DataError(cause, scan.offset + start)
        return replace(scan, data=scan.data[:end])
