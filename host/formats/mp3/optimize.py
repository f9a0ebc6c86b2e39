"""A whole file: its granules recoded, its frames repacked, and its summary kept true."""

import logging
from collections.abc import Callable, Sequence
from itertools import accumulate, islice
from typing import NamedTuple

from icehuff.host.link import Link

from . import repack
from .frames import Frame, Stream
from .header import FREE_FORMAT, Header
from .recode import recode
from .reservoir import Reservoir
from .summary import Audio, Summary

HOST_WORK = "chose the tables and repacked the frames"

_BATCH = 512  # frames in one job

_log = logging.getLogger(__name__)


class Optimized(NamedTuple):
    """``padding`` is the bytes that repacking alone would save, and ``recoding`` the rest."""

    data: bytes
    padding: int = 0
    recoding: int = 0


def optimize(
    link: Link, stream: Stream, progress: Callable[[int], None] | None = None
) -> Optimized:
    """The file with the same samples, and never larger. ``progress`` is told of the bytes done."""
    source, edges = stream.source, stream.edges
    summary = Summary.find(source, next(stream.frames()))
    first = int(summary is not None)
    reservoir = Reservoir(stream, first)
    lead = list(islice(stream.frames(first), reservoir.start - first))
    headers, old_sizes, frames = _recode(link, reservoir, progress or (lambda amount: None))
    if not frames:
        return _left(source, "it has no frame with all of its data")
    if lead and headers[0].rate_index == FREE_FORMAT:
        return _left(source, "it is in free format, and was cut at its start")

    closing = reservoir.finish()
    sizes = [len(frame) - header.side_bytes for header, frame in zip(headers, frames, strict=True)]
    slots = repack.lay_out(headers, sizes, reservoir.room, len(closing))
    if slots is None:
        return _left(source, "its frames need more than the highest standard bit rate")
    audio = repack.write((_halves(source, frame) for frame in lead), slots, frames, closing)
    del frames

    kept = [frame.header for frame in lead]
    new = _audio(audio, [*kept, *(slot.header for slot in slots)])
    old = Audio(
        memoryview(source)[edges[first] : edges[-1]],
        [edge - edges[first] for edge in edges[first:]],
        {header.kbits for header in (*kept, *headers)},
    )
    opening, rest = summary.updated(old, new) if summary else b"", source[edges[-1] :]
    saved = edges[-1] - edges[0] - len(opening) - len(audio)
    if saved <= 0:
        return Optimized(source)
    if summary and summary.overshot(opening, len(audio) + len(rest)) != summary.overshot(
        source[edges[0] : edges[1]], len(source) - edges[1]
    ):
        return _left(source, "FFmpeg would stop trimming its end, as its closing tags are so large")

    _tell(old, new, summary is not None, reservoir.ancillary)
    unrecoded = repack.lay_out(headers, old_sizes, reservoir.room, len(closing))
    recoding = min(max(_size(unrecoded) - _size(slots), 0), saved) if unrecoded else saved
    data = b"".join([source[: edges[0]], opening, audio, rest])
    return Optimized(data, saved - recoding, recoding)


def _recode(
    link: Link, reservoir: Reservoir, progress: Callable[[int], None]
) -> tuple[list[Header], list[int], list[bytes]]:
    """Each frame's header, and the two fields that ``recode`` gives it, the old size first."""
    headers, sizes, frames, contents = [], [], [], reservoir.contents()
    while batch := list(islice(contents, _BATCH)):
        headers += [content.frame.header for content in batch]
        for packed, old_size in recode(link, batch):
            frames.append(packed)
            sizes.append(old_size)
        progress(batch[-1].frame.end - batch[0].frame.start)
    return headers, sizes, frames


def _halves(source: bytes, frame: Frame) -> tuple[bytes, bytes]:
    middle = frame.start + frame.header.overhead
    return source[frame.start : middle], source[middle : frame.end]


def _audio(data: bytearray, headers: Sequence[Header]) -> Audio:
    edges = [0, *accumulate(header.size for header in headers)]
    return Audio(data, edges, {header.kbits for header in headers})


def _size(slots: Sequence[repack.Slot]) -> int:
    return sum(slot.header.size for slot in slots)


def _left(source: bytes, reason: str) -> Optimized:
    _log.warning("the MP3 file is left as it is: %s", reason)
    return Optimized(source)


def _tell(old: Audio, new: Audio, has_summary: bool, ancillary: int) -> None:
    """Say what changes besides the size."""
    if len(old.kbits) == 1 < len(new.kbits):
        guess = "" if has_summary else "; with no Xing header, players may misjudge its length"
        _log.warning("the MP3 file's constant bit rate is now variable%s", guess)
    if ancillary:
        _log.warning("%s bytes of ancillary data between the frames are dropped", f"{ancillary:,}")
