"""A whole file: decoded by the board, planned, and coded by the board again."""

import logging
from dataclasses import replace

from icehuff.host.errors import DataError
from icehuff.host.link import Link

from . import jobs, scripts
from .coefficients import Coefficients, ScanReader
from .scan_writer import ScanWriter
from .structure import SCAN_COMPONENTS, SOF0, SOF1, SOF2, Picture, Scan
from .surplus import Surplus
from .writer import write

# Where a progressive file lacks a bit of these coefficients, libjpeg makes them up from the DC
# values nearby, those of padding included.
_SMOOTHED = frozenset(range(1, 10))

_log = logging.getLogger(__name__)


def optimize(
    link: Link,
    picture: Picture,
    progress: jobs.Progress | None = None,
    progressive: bool | None = None,
) -> bytes:
    """The picture with optimal Huffman tables, converted if ``progressive`` differs from its kind.

    Without a conversion the source comes back as it is if it is smaller, or if it has bytes that
    belong to nothing. The amounts given to ``progress`` add up to about twice its size.
    """
    frame, progress = picture.frame, progress or (lambda amount: None)
    progressive = frame.progressive if progressive is None else progressive
    converts = progressive != frame.progressive
    marker = _converted_marker(picture) if converts else frame.marker

    coefficients, stray = _decode(link, picture, progress)
    if stray is not None and converts:
        raise DataError("converting would lose data that belongs to no segment or block", stray)
    if stray is not None:
        _log.warning(
            "the JPEG file is left as it is: recoding would lose the data at byte %d,"
            " which belongs to no segment or block",
            stray,
        )
        return picture.source

    scans = _encode(link, picture, coefficients, progressive, progress)
    del coefficients  # to make room for the result
    result = write(picture, marker, scans)
    if converts and any(scan.restart_interval for scan in picture.scans):
        _log.warning("the converted JPEG file has no restart markers")
    return result if converts else min(result, picture.source, key=len)


def _converted_marker(picture: Picture) -> int:
    """The frame's marker in a file of the other kind, if the picture would look the same in one."""
    frame = picture.frame
    if not frame.progressive:
        if len(frame.components) > SCAN_COMPONENTS:
            raise DataError(f"a progressive file can have only {SCAN_COMPONENTS} components")
        if len({component.name for component in frame.components}) < len(frame.components):
            raise DataError("a progressive file cannot have two components of one name")
        return SOF2
    if picture.unfinished & _SMOOTHED:
        raise DataError(
            "a sequential file would look different: the scans leave out low frequencies,"
            " which decoders fill in only for a progressive one"
        )
    is_baseline = frame.precision == 8 and max(map(max, picture.quantizers.values())) < 256
    return SOF0 if is_baseline else SOF1


def _decode(
    link: Link, picture: Picture, progress: jobs.Progress
) -> tuple[Coefficients, int | None]:
    """The coefficients, and the offset of the first byte that belongs to nothing."""
    coefficients, strays = Coefficients(picture.frame), [picture.stray]
    for scan in picture.scans:
        reader, surplus = ScanReader(coefficients, scan), Surplus(picture.frame, scan)
        for batch in jobs.decode(link, picture.frame, scan, reader.gaps, progress):
            reader.add(batch)
            surplus.add(batch)
        strays.append(surplus.first)
    return coefficients, min((offset for offset in strays if offset is not None), default=None)


def _encode(
    link: Link,
    picture: Picture,
    coefficients: Coefficients,
    progressive: bool,
    progress: jobs.Progress,
) -> list[Scan]:
    writer = ScanWriter(coefficients, keeps_padding=bool(picture.unfinished & _SMOOTHED))
    return [
        replace(scan, data=jobs.encode(link, picture.frame, scan, writer.chunks(scan), progress))
        for scan in scripts.choose(picture, writer, progressive)
    ]
