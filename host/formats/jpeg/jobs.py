"""One scan through the board, either way.

A *code* is a symbol plus 256 times its extra bits.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from icehuff.hdl.engines.jpeg import COUNT_BYTES, JpegMark
from icehuff.hdl.errors import Error
from icehuff.hdl.jpeg.blocks import MCU_BLOCK
from icehuff.hdl.link.protocol import ESCAPE, LAST_LENGTH, Job, Mark, escape, mark, unescape
from icehuff.host.errors import MESSAGES, BoardError, DataError
from icehuff.host.link import Link

from .structure import Frame, Scan

Progress = Callable[[int], None]

_CHUNK = 1 << 14


def slot(kind: int, number: int) -> int:
    """Where the gateware keeps a table."""
    return 2 * number + kind


def mcu_blocks(frame: Frame, scan: Scan) -> list[dict[str, int]]:
    """The fields of each block of the scan's MCU, as the gateware takes them."""
    selectors = dict(zip(scan.components, scan.selectors, strict=True))
    owners = frame.owners(scan.components)
    return [
        {"dc": selectors[owner][0], "ac": selectors[owner][1], "last": place == len(owners)}
        for place, owner in enumerate(owners, 1)
    ]


def interval_blocks(frame: Frame, scan: Scan) -> list[int]:
    """How many blocks each restart interval has."""
    mcus, size = frame.mcus(scan.components), len(frame.owners(scan.components))
    step = scan.restart_interval or mcus
    return [size * min(step, mcus - first) for first in range(0, mcus, step)]


def _set_up(frame: Frame, scan: Scan) -> bytes:
    items = b""
    for key, table in scan.tables.items():
        entries = bytearray([slot(*key), *chain.from_iterable(table)])
        entries[-1] |= LAST_LENGTH
        items += mark(Mark.TABLE) + escape(bytes(entries))
    blocks = bytes(MCU_BLOCK.const(block).as_bits() for block in mcu_blocks(frame, scan))
    return items + mark(JpegMark.MCU) + escape(blocks)


def decode(
    link: Link, frame: Frame, scan: Scan, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """The scan's codes, and the index among them of each block's first."""

    def request() -> Iterator[bytes]:
        yield _set_up(frame, scan)
        for blocks, coded in zip(interval_blocks(frame, scan), scan.intervals, strict=True):
            yield mark(JpegMark.INTERVAL) + escape(blocks.to_bytes(COUNT_BYTES, "little"))
            for start in range(0, len(coded), _CHUNK):
                yield escape(chunk := coded[start : start + _CHUNK])
                progress(len(chunk))

    job = link.start(Job.JPEG_DECODE)
    pairs = bytearray()
    marks, places = [np.zeros(0, np.uint8)], [np.zeros(0, np.uint32)]
    for piece in job.stream(request()):
        items = np.frombuffer(piece, np.uint8)
        escapes = np.flatnonzero(items == ESCAPE)
        is_data = np.ones(len(items), bool)
        is_data[escapes + 1] = False
        at_marks = escapes[items[escapes + 1] != Mark.ESCAPED]
        is_data[at_marks] = False
        marks.append(items[at_marks + 1])
        places.append(((len(pairs) + np.cumsum(is_data)[at_marks]) // 2).astype(np.uint32))
        pairs += items[is_data].tobytes()
    kinds, at_codes = np.concatenate(marks), np.concatenate(places)

    if job.error is Error.BAD_JOB:
        raise BoardError(MESSAGES[job.error])
    if job.error is not Error.NONE:
        interval = np.count_nonzero(kinds == JpegMark.INTERVAL) - 1
        block = max(np.count_nonzero(kinds == JpegMark.BLOCK), 1)
        cause = f"{MESSAGES[job.error]} near block {block} of the scan, in the data that starts"
        raise DataError(cause, scan.offsets[interval])
    codes = np.frombuffer(pairs, "<u2").astype(np.int32)
    high = kinds >= JpegMark.HIGH_BITS
    codes[at_codes[high]] |= (kinds[high].astype(np.int32) - JpegMark.HIGH_BITS) << 16
    return codes, at_codes[kinds == JpegMark.BLOCK].astype(np.int64)


def encode(
    link: Link,
    frame: Frame,
    scan: Scan,
    chunks: Iterable[tuple[np.ndarray, np.ndarray]],
    progress: Progress,
) -> tuple[bytes, ...]:
    """The bytes of each interval. A chunk is codes, and the indices of those that start one."""
    job = link.start(Job.JPEG_ENCODE)
    reply = bytearray()
    for piece in job.stream(chain([_set_up(frame, scan)], (_items(*chunk) for chunk in chunks))):
        reply += piece
        progress(len(piece))
    if job.error is not Error.NONE:
        raise BoardError(f"the board failed to code a JPEG scan: {MESSAGES[job.error]}")
    return tuple(map(unescape, bytes(reply).split(mark(JpegMark.INTERVAL))[:-1]))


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
