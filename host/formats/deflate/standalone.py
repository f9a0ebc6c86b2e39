"""gzip with no help from the host: bytes go to the board, and bytes come back."""

from collections.abc import Iterable, Iterator

from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import Job, Mark, escape, mark, unescape
from icehuff.host.errors import MESSAGES, BoardError, failure
from icehuff.host.formats.deflate.reader import bytes_taken
from icehuff.host.formats.tally import Tally
from icehuff.host.link import Link


def run(link: Link, kind: Job, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yields the reply to a GZIP or GUNZIP job."""
    job = link.start(kind)
    sent = Tally()
    rest = b""
    for items in job.stream(map(escape, sent.through(chunks))):
        data, position, count = (rest + items).partition(mark(Mark.POSITION))
        rest = position + count
        yield unescape(data)
    if job.error is Error.NONE:
        return
    if kind is Job.GZIP:
        raise BoardError(f"the board failed to compress: {MESSAGES[job.error]}")
    taken = sent.size if job.error is Error.TRUNCATED else bytes_taken(rest, sent.size)
    raise failure(job.error, taken)
