"""gzip with no help from the host: bytes go to the board, and bytes come back."""

import struct
from collections.abc import Iterable, Iterator

from icehuff.hdl.deflate.constants import GZIP_MAGIC
from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import Job, Mark, escape, mark, unescape
from icehuff.host.errors import MESSAGES, BoardError, TrailingBytes, failure
from icehuff.host.formats.deflate.reader import bytes_taken
from icehuff.host.formats.tally import Tally
from icehuff.host.link import Link
from icehuff.host.source import Source

# More than the board reads ahead, and a trailer.
_NEAR = 32


def run(link: Link, kind: Job, chunks: Iterable[bytes], level: int = 0) -> Iterator[bytes]:
    """Yields the reply to a GZIP or GUNZIP job. `level` is for an image that has matches."""
    source, output = Source(chunks), Tally()
    starts_well = kind is Job.GUNZIP and source.peek(2) == GZIP_MAGIC
    if kind is Job.GZIP and Job.GZIP_MATCHES in link.info.jobs:
        job = link.start(Job.GZIP_MATCHES)
        job.write(mark(Mark.LEVEL + level))
    else:
        job = link.start(kind)
    rest = b""
    for items in job.stream(map(escape, source.pieces())):
        data, position, count = (rest + items).partition(mark(Mark.POSITION))
        rest = position + count
        yield output.add(unescape(data))
    if job.error is Error.NONE:
        return
    if kind is Job.GZIP:
        raise BoardError(f"the board failed to compress: {MESSAGES[job.error]}")
    taken = source.offset if job.error is Error.TRUNCATED else bytes_taken(rest, source.offset)
    if job.error is Error.NOT_GZIP and starts_well and taken is not None:
        return _check_tail(source, taken, output)
    raise failure(job.error, taken)


def _check_tail(source: Source, taken: int, output: Tally) -> None:
    """Judges what stopped the board after a good member, `taken` bytes into `source`.

    The board takes only zeros for padding, and reads ahead. So the host looks nearby for the
    trailer, which it knows if there was one member.
    """
    start = max(0, taken - _NEAR)
    if source.offset - start > Source.HISTORY:
        raise TrailingBytes.at(taken)
    source.back(source.offset - start)
    trailer = struct.pack("<II", output.checksum, output.size % (1 << 32))
    _, found, after = source.take(taken - start).rpartition(trailer)
    if not found:
        raise TrailingBytes.at(taken)
    source.back(len(after))
    source.skip_padding()
    if source.peek(1):
        raise TrailingBytes.at(source.offset)
