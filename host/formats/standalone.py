"""gzip with no help from the host: bytes go to the board, and bytes come back."""

from collections.abc import Iterable, Iterator

from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import Job, escape, unescape
from icehuff.host.errors import MESSAGES, BoardError, DataError
from icehuff.host.link import Link


def run(link: Link, kind: Job, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yields the reply to a GZIP or GUNZIP job."""
    job = link.start(kind)
    size = 0
    for items in job.stream(map(escape, chunks)):
        data = unescape(items)
        size += len(data)
        yield data
    if job.error is Error.NONE:
        return
    if kind is Job.GZIP or job.error is Error.BAD_JOB:
        raise BoardError(MESSAGES[job.error])
    raise DataError(f"{MESSAGES[job.error]} after {size} bytes of output")
