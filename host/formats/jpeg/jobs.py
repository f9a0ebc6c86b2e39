"""One scan through the board, either way."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, cycle, islice
from typing import NamedTuple

import numpy as np

from icehuff.hdl.engines.jpeg import COUNT_BYTES, SCAN_KIND, JpegMark
from icehuff.hdl.errors import Error
from icehuff.hdl.jpeg.blocks import MCU_BLOCK
from icehuff.hdl.link.protocol import ESCAPE, LAST_LENGTH, Job, Mark, escape, mark, unescape
from icehuff.host.errors import MESSAGES, BoardError, DataError
from icehuff.host.link import Link

from . import refinement
from .codes import DC_BIT_SYMBOLS
from .structure import AC, DC, RST0, SEQUENTIAL, Frame, Scan, Tables

Progress = Callable[[int], None]

_CHUNK = 1 << 14
_BATCH = 1 << 17  # bytes of a reply
_BLOCK, _INTERVAL = mark(JpegMark.BLOCK), mark(JpegMark.INTERVAL)


class Batch(NamedTuple):
    """The codes of some whole blocks."""

    codes: np.ndarray
    starts: np.ndarray  # the index of each block's first; the rest of an EOB run have none
    ends: np.ndarray  # the index that follows each restart interval


def slot(kind: int, number: int) -> int:
    """Where the gateware keeps a table."""
    return 2 * number + kind


def tables(scan: Scan) -> Tables:
    """Those that the gateware needs for a scan."""
    return scan.tables or {(DC, 0): tuple((symbol, 1) for symbol in DC_BIT_SYMBOLS)}


def mcu_blocks(frame: Frame, scan: Scan) -> list[dict[str, int]]:
    """The fields of each block of the scan's MCU, as the gateware takes them."""
    selectors = dict(zip(scan.components, scan.selectors, strict=True))
    owners = frame.owners(scan.components)
    return [
        {"dc": selectors[owner][DC], "ac": selectors[owner][AC], "last": place == len(owners)}
        for place, owner in enumerate(owners, 1)
    ]


def interval_blocks(frame: Frame, scan: Scan) -> Iterator[int]:
    """How many blocks each restart interval has."""
    blocks, step = frame.blocks(scan)
    return (min(step, blocks - first) for first in range(0, blocks, step))


def _set_up(frame: Frame, scan: Scan, encoding: bool) -> tuple[Job, bytes]:
    """The job for a scan, and all of its request that comes before the intervals."""
    job, items = Job.JPEG_ENCODE if encoding else Job.JPEG_DECODE, b""
    if scan.band != SEQUENTIAL:
        kind = {"width": scan.band.width, "refines": scan.band.refines, "encoding": encoding}
        job, items = Job.JPEG_PROGRESSIVE, escape(bytes([SCAN_KIND.const(kind).as_bits()]))
    for key, table in tables(scan).items():
        entries = bytearray([slot(*key), *chain.from_iterable(table)])
        entries[-1] |= LAST_LENGTH
        items += mark(Mark.TABLE) + escape(bytes(entries))
    return job, items + _mcu_part(frame, scan)


def _mcu_part(frame: Frame, scan: Scan) -> bytes:
    blocks = bytes(MCU_BLOCK.const(block).as_bits() for block in mcu_blocks(frame, scan))
    return mark(JpegMark.MCU) + escape(blocks)


def decode(
    link: Link, frame: Frame, scan: Scan, gaps: refinement.Gaps, progress: Progress
) -> Iterator[Batch]:
    """The scan's codes. Only a scan that refines AC coefficients needs ``gaps``."""
    code, set_up = _set_up(frame, scan, encoding=False)
    coded = (data for _, data in scan.intervals())
    intervals = zip(interval_blocks(frame, scan), coded, strict=True)
    job = link.start(code)
    if scan.band.refines and scan.band.width:
        feeder = refinement.Feeder(job, scan, gaps, progress)
        pieces = feeder.run(set_up, intervals, closing=_mcu_part(frame, scan))
    else:
        pieces = job.stream(chain([set_up], _interval_parts(intervals, progress)))

    reply, blocks, ended = bytearray(), 0, 0
    for piece in pieces:
        reply += piece
        if len(reply) >= _BATCH and (cut := reply.rfind(_BLOCK, -len(piece))) > 0:
            batch = _batch(reply[:cut])
            del reply[:cut]
            blocks, ended = blocks + len(batch.starts), ended + len(batch.ends)
            yield batch
    batch = _batch(reply)

    if job.error is Error.BAD_JOB:
        raise BoardError(MESSAGES[job.error])
    if job.error is not Error.NONE:
        block = max(blocks + len(batch.starts), 1)
        near = f" near block {block} of the scan," if scan.band == SEQUENTIAL else ""
        start, _ = next(islice(scan.spans(), ended + len(batch.ends) - 1, None))
        raise DataError(f"{MESSAGES[job.error]}{near} in the data that starts", scan.offset + start)
    yield batch


def _interval_parts(
    intervals: Iterable[tuple[int, bytearray]], progress: Progress
) -> Iterator[bytes]:
    for blocks, coded in intervals:
        yield _INTERVAL + escape(blocks.to_bytes(COUNT_BYTES, "little"))
        for start in range(0, len(coded), _CHUNK):
            yield escape(chunk := bytes(coded[start : start + _CHUNK]))
            progress(len(chunk))


def _batch(reply: bytearray) -> Batch:
    items = np.frombuffer(bytes(reply), np.uint8)
    escapes = np.flatnonzero(items == ESCAPE)
    is_data = np.ones(len(items), bool)
    is_data[escapes + 1] = False
    at_marks = escapes[items[escapes + 1] != Mark.ESCAPED]
    is_data[at_marks] = False
    marks, at_codes = items[at_marks + 1], np.cumsum(is_data)[at_marks] // 2

    codes = items[is_data].view("<u2").astype(np.int32)
    high = marks >= JpegMark.HIGH_BITS
    codes[at_codes[high]] |= (marks[high].astype(np.int32) - JpegMark.HIGH_BITS) << 16
    return Batch(codes, at_codes[marks == JpegMark.BLOCK], at_codes[marks == JpegMark.INTERVAL])


def encode(
    link: Link,
    frame: Frame,
    scan: Scan,
    chunks: Iterable[tuple[np.ndarray, np.ndarray]],
    progress: Progress,
) -> memoryview:
    """The scan's ``data``. A chunk is codes, and the indices of those that start an interval."""
    code, set_up = _set_up(frame, scan, encoding=True)
    job = link.start(code)
    data, markers = bytearray(), cycle(bytes([0xFF, RST0 + number]) for number in range(8))
    for piece in job.stream(chain([set_up], (_items(*chunk) for chunk in chunks))):
        for number, coded in enumerate(piece.split(_INTERVAL)):
            if number:
                data += next(markers)
            data += unescape(coded).replace(b"\xff", b"\xff\0")
        progress(len(piece))
    if job.error is not Error.NONE:
        raise BoardError(f"the board failed to code a JPEG scan: {MESSAGES[job.error]}")
    return memoryview(data)[:-2]  # no marker follows the last interval


def _items(codes: np.ndarray, restarts: np.ndarray) -> bytes:
    """Each code has a row of all the bytes that it might need, and sends some of them."""
    rows = np.empty((len(codes), 8), np.uint8)
    rows[:] = [*mark(JpegMark.INTERVAL), *mark(JpegMark.HIGH_BITS), *[0, Mark.ESCAPED] * 2]
    rows[:, 3] += (codes >> 16).astype(np.uint8)
    rows[:, 4], rows[:, 6] = codes & 255, codes >> 8 & 255
    sent = np.zeros(rows.shape, bool)
    sent[restarts, :2] = True
    sent[codes >> 16 != 0, 2:4] = True
    sent[:, 4::2] = True
    sent[:, 5::2] = rows[:, 4::2] == ESCAPE
    return rows[sent].tobytes()
