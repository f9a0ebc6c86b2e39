"""Reads raw DEFLATE: the board parses and decodes it, and the host copies the matches."""

import re
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import tee

from icehuff.hdl.deflate.constants import MIN_MATCH, WINDOW
from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import ESCAPE, Job, Mark, escape, mark, unescape
from icehuff.host.errors import BoardError, failure
from icehuff.host.link import Exchange, Link, Reply
from icehuff.host.source import Source

# The board sees that a stream is over only when it holds up to this many of the bytes after it.
_LOOK_AHEAD = 16
_PIECE = 1 << 14
# A match is 4 bytes on the link and up to 258 here, so a reply is expanded a part at a time.
_MOST_OUTPUT = 1 << 18
_MARK = re.compile(re.escape(bytes([ESCAPE])) + b"(?!\0)")


def inflate(link: Link, source: Source, sequel: bytes | None = None) -> Iterator[bytes]:
    """Yields what the stream at `source` holds, and leaves `source` just after the stream.

    Only the board finds the end, and all that was sent beyond it is wasted. `sequel` is a sign
    that the end has probably passed, such as the start of another gzip member; the host waits for
    the board's word there.
    """
    start = source.offset
    job = link.start(Job.INFLATE)
    yield from _expand(link, source, start, job, job.stream(_request(source, sequel)))


def inflate_each(link: Link, streams: Iterable[bytes]) -> Iterator[Iterator[bytes]]:
    """What each of many short streams holds, with no round trip between them."""
    sent, answered = tee(streams)
    replies = link.batch((Job.INFLATE, escape(stream)) for stream in sent)
    for reply, stream in zip(replies, answered, strict=True):
        source = Source([stream])
        source.take(len(stream))
        yield _expand(link, source, 0, reply, [reply.items])


def _expand(
    link: Link, source: Source, start: int, job: Exchange | Reply, reply: Iterable[bytes]
) -> Iterator[bytes]:
    """Yields the output, then steps `source` back to the stream's end or raises its error."""
    expander = _Expander()
    for items in reply:
        yield from expander.expand(items)
        if expander.too_far:
            raise failure(Error.DISTANCE, _find_far_match(link, source, start))
    if job.error is Error.BAD_JOB:
        raise failure(job.error)

    sent = source.offset - start
    taken = sent if job.error is Error.TRUNCATED else bytes_taken(expander.rest, sent)
    if taken is None or taken < max(0, sent - Source.HISTORY):
        raise BoardError("the board did not say where the stream ends")
    source.back(sent - taken)
    if job.error is not Error.NONE:
        raise failure(job.error, source.offset)


def _find_far_match(link: Link, source: Source, start: int) -> int:
    """Where the match that reaches too far ends, or failing that, where its stream starts.

    The board gives no position for a match, so this seeks the shortest prefix that shows it.
    """
    sent = source.offset - start
    if sent > Source.HISTORY:
        return start
    source.back(sent)
    stream = source.take(sent)

    def shows(size: int) -> bool:
        expander = _Expander()
        reply = link.call(Job.INFLATE, escape(stream[:size]))
        deque(expander.expand(reply.items), maxlen=0)
        return expander.too_far

    return start + bisect_left(range(sent), True, key=shows) - 1


def bytes_taken(items: bytes, sent: int) -> int | None:
    """How many of `sent` bytes the board read, by the POSITION mark that ends a reply."""
    _, found, count = items.partition(mark(Mark.POSITION))
    count = unescape(count)
    # The count wraps, but the host is never a whole turn ahead.
    return sent - (sent - int.from_bytes(count, "little")) % 256 ** len(count) if found else None


def _request(source: Source, sequel: bytes | None) -> Iterator[bytes]:
    for piece in source.pieces(_PIECE):
        found = piece.find(sequel) if sequel else -1
        if found < 0:
            yield escape(piece)
        else:
            sent = piece[: found + _LOOK_AHEAD]
            source.back(len(piece) - len(sent))
            yield escape(sent)
            yield b""
            # Still here, so that was data. Where there is one such sign there are often many.
            sequel = None


class _Expander:
    """Turns a reply's literals and matches into bytes.

    `rest` holds the items left over. `too_far` says that a match reached before the first byte.
    """

    def __init__(self) -> None:
        self.rest = b""
        self.too_far = False
        self._output = bytearray()  # the window, then what has not been yielded yet
        self._yielded = 0

    def expand(self, items: bytes) -> Iterator[bytes]:
        output, match = self._output, int(Mark.MATCH)
        literals, *marked = _MARK.split(self.rest + items)
        self.rest = b""
        output += unescape(literals)
        for escaped in marked:
            part = unescape(escaped)
            if part[0] < match or len(part) < 3:
                self.rest += bytes([ESCAPE]) + escaped
                continue
            distance = ((part[0] - match) << 8 | part[1]) + 1
            length = part[2] + MIN_MATCH
            start = len(output) - distance
            if start < 0:
                self.too_far = True
                break
            if length <= distance:
                output += output[start : start + length]
            else:
                output += (output[start:] * (length // distance + 1))[:length]
            output += part[3:]
            if len(output) > _MOST_OUTPUT:
                yield from self._flush()
        yield from self._flush()

    def _flush(self) -> Iterator[bytes]:
        fresh = bytes(self._output[self._yielded :])
        del self._output[:-WINDOW]
        self._yielded = len(self._output)
        if fresh:
            yield fresh
