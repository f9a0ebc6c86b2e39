"""Jobs over the link: one at a time as streams, or many back to back."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Self

from icehuff.boards.catalog import BOARDS
from icehuff.boards.images import IMAGES, image_for
from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import COUNTER_BYTES, Job, Mark, mark, unescape
from icehuff.sim.board.transport import Transport

from ..errors import BoardError
from .pipe import Pipe
from .session import start_session

_DONE = re.compile(b"%s[%s-%s]" % (mark(0)[:1], bytes([Mark.DONE]), bytes([Mark.ENGINE - 1])))


class Reply(NamedTuple):
    items: bytes
    error: Error

    @property
    def data(self) -> bytes:
        """The bytes of a reply that has no marks."""
        return unescape(self.items)


class Counters(NamedTuple):
    """Clock cycles inside coding jobs, symbols coded, and cycles in which output had to wait."""

    cycles: int
    symbols: int
    stalls: int


class Exchange:
    """One job's request and reply. Both are items, in pieces that never split a pair.

    ``write`` only queues. ``pump``, ``settle`` and ``finish`` run the link, and yield the reply
    as it comes, so memory stays bounded however much the reply outgrows the request.
    """

    def __init__(self, link: "Link") -> None:
        self.done = False
        self.error = Error.NONE
        self._link = link
        self._pipe = link._pipe
        self._pieces: deque[bytes] = deque()
        self._written = 0
        self._ended = False
        self._cancelled = False

    def write(self, items: bytes) -> None:
        """Add to the request. Once the reply has ended, this does nothing."""
        self._check_alive()
        if self.done:
            return
        if self._ended:
            raise ValueError("the request has already ended")
        self._pipe.backlog += items
        self._written += len(items)

    def end(self, unused_bits: int = 0) -> None:
        """End the request, unless it has ended already."""
        if not self._ended:
            self._ended = True
            self._pipe.backlog += mark(Mark.END + unused_bits)

    def cancel(self) -> None:
        """Give the job up. The link stays usable."""
        self._cut_short()
        self._cancelled = True
        self._pieces.clear()

    def pump(self) -> Iterator[bytes]:
        """Run until less than a frame of the request is left to send."""
        return self._run(lambda: len(self._pipe.backlog) < self._pipe.frame_bytes, flush=False)

    def settle(self) -> Iterator[bytes]:
        """Run until the board has taken the request so far, and has nothing more to say."""
        self._pipe.quiet = False
        self._pipe.be_patient()
        return self._run(lambda: self._pipe.quiet, flush=True)

    def until(self, enough: Callable[[], bool]) -> Iterator[bytes]:
        """Send all of the request so far, and run until the reply so far is ``enough``."""
        return self._run(enough, flush=True)

    def finish(self) -> Iterator[bytes]:
        """End the request, and run until the reply ends."""
        self.end()
        if self is self._link._latest:
            self._link._ask_counters()
        return self._run(lambda: False, flush=True)

    def result(self) -> Reply:
        """Finish, and return a reply that fits in memory."""
        return Reply(b"".join(self.finish()), self.error)

    def stream(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Send all of ``chunks`` and finish. An empty chunk means that the source is idle."""
        for chunk in chunks:
            self.write(chunk)
            yield from self.pump() if chunk else self.settle()
            if self.done:
                return
        yield from self.finish()

    def _run(self, enough: Callable[[], bool], flush: bool) -> Iterator[bytes]:
        wait = False
        while True:
            self._check_alive()
            if not self.done:
                self._link._step(wait, flush)
            while self._pieces:
                yield self._pieces.popleft()
            if self.done or enough():
                return
            wait = True

    def _check_alive(self) -> None:
        if self._cancelled:
            raise ValueError("this stream was abandoned: a board runs one stream at a time")
        if not self.done and (self._link._failure or self._pipe is not self._link._pipe):
            raise BoardError(self._link._failure or "the link failed during this stream")

    def _cut_short(self) -> None:
        """End the request now, and drop as much of it as has not been sent."""
        if not self._ended:
            backlog = self._pipe.backlog
            del backlog[max(len(backlog) - self._written, 0) :]
            self.end()

    def _deliver(self, items: bytes, error: Error | None = None) -> None:
        if items and not self._cancelled:
            self._pieces.append(items)
        if error is not None:
            self.done, self.error = True, error
            self._cut_short()

    def _reply(self) -> Reply:
        return Reply(b"".join(self._pieces), self.error)


class Link:
    """A session with a board. It owns ``transport``, and tries each of ``rates`` if any are given.

    Every failure of the board or the line is a ``BoardError``. The next job then starts a new
    session.
    """

    _latest: Exchange | None

    def __init__(self, transport: Transport, rates: Sequence[int] = ()) -> None:
        self.transport = transport
        self.name = transport.name
        self._closed = False
        self._earlier_retries = 0
        self._totals = Counters(0, 0, 0)
        try:
            self._connect(rates)
        except BaseException:
            transport.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._closed = True
        self._failure = f"the link to {self.name} is closed"
        self.transport.close()

    @property
    def retries(self) -> int:
        """How often either side has had to go back and send again."""
        return self._earlier_retries + self._pipe.retries

    def require(self, job: Job) -> None:
        """Fail with the remedy, unless the board can run ``job``."""
        if job in self.info.jobs:
            return
        image, board = IMAGES[image_for(job.name)], BOARDS.get(self.info.board)
        lack = f"the {self.info.image} image, and this needs the {image.name} image"
        if image.name == self.info.image:
            lack = f"an older {image.name} image, without the job {job.name}"
        remedy = f"run `icehuff flash --board {self.info.board} --image {image.name}`"
        if board and not image.fits(board):
            remedy = f"the {board.title} has no room for it, so use a UP5K board or the virtual one"
        raise BoardError(f"{self.name} has {lack}: {remedy}")

    def restart(self) -> None:
        """Start a new session. The board drops what it has yet to answer, however long that is."""
        self._earlier_retries = self.retries
        self._pipe.retries = 0
        self._failure = f"the link to {self.name} was interrupted"
        self._connect()

    def start(self, job: Job) -> Exchange:
        """Begin a request. An earlier one that has not ended is cancelled."""
        self.require(job)
        if self._closed:
            raise ValueError(self._failure)
        if self._failure:
            self.restart()
        if self._latest and not self._latest._ended:
            self._latest.cancel()
        self._latest = Exchange(self)
        self._awaited.append(self._latest)
        self._pipe.backlog += mark(job)
        self._pipe.be_patient()
        self._counted = job is Job.COUNTERS
        return self._latest

    def submit(self, job: Job, items: bytes = b"", unused_bits: int = 0) -> Exchange:
        """Send a whole request, all but its last frame, without waiting for the reply."""
        exchange = self.start(job)
        exchange.write(items)
        exchange.end(unused_bits)
        wait = False
        while len(self._pipe.backlog) >= self._pipe.frame_bytes:
            self._step(wait, flush=False)
            wait = True
        return exchange

    def call(self, job: Job, items: bytes = b"", unused_bits: int = 0) -> Reply:
        """Run one job whose reply fits in memory."""
        (reply,) = self.batch([(job, items, unused_bits)])
        return reply

    def batch(
        self, requests: Iterable[tuple[Job, bytes] | tuple[Job, bytes, int]]
    ) -> Iterator[Reply]:
        """Run (job, items[, unused bits]) requests back to back, and yield replies in order."""
        running: deque[Exchange] = deque()
        for request in requests:
            running.append(self.submit(*request))
            while running and running[0].done:
                yield running.popleft()._reply()
        if running and running[-1] is self._latest:
            self._ask_counters()
        for exchange in running:
            self._await(exchange)
            yield exchange._reply()

    def counters(self) -> Counters | None:
        """The totals over the jobs that have ended, or None if the image has no counters."""
        if Job.COUNTERS not in self.info.jobs:
            return None
        # A stream that is still open must not be disturbed.
        if not self._failure and (not self._latest or self._latest._ended):
            self._ask_counters()
            if self._readings:
                self._await(self._readings[-1])
        self._add_readings()
        return self._totals

    def _ask_counters(self) -> None:
        """Asking right behind a request saves a round trip when the totals are wanted."""
        if not self._counted and not self._failure and Job.COUNTERS in self.info.jobs:
            self._add_readings()
            self._readings.append(self.start(Job.COUNTERS))
            self._readings[-1].end()

    def _add_readings(self) -> None:
        while self._readings and self._readings[0].done:
            data = self._readings.popleft()._reply().data
            self._totals = Counters._make(
                total + int.from_bytes(data[n * COUNTER_BYTES :][:COUNTER_BYTES], "little")
                for n, total in enumerate(self._totals)
            )

    def _connect(self, rates: Sequence[int] = ()) -> None:
        try:
            self.info = start_session(self.transport, rates)
        except OSError as error:
            raise self._lost(error) from error
        self._pipe = Pipe(self.transport, self.info)
        self._failure = ""
        self._awaited: deque[Exchange] = deque()
        self._readings: deque[Exchange] = deque()
        self._latest = None
        self._counted = True

    def _await(self, exchange: Exchange) -> None:
        while not exchange.done:
            exchange._check_alive()
            self._step(wait=True, flush=True)

    def _step(self, wait: bool, flush: bool) -> None:
        # If anything at all interrupts a step, items may be lost: the session cannot go on.
        self._failure = f"the link to {self.name} was interrupted"
        try:
            self._pipe.transmit(flush)
            self._route(self._pipe.receive(wait))
            self._pipe.transmit(flush)
        except OSError as error:
            self._failure = str(self._lost(error))
            raise BoardError(self._failure) from error
        except BoardError as error:
            self._failure = str(error)
            raise
        self._failure = ""

    def _route(self, items: bytes) -> None:
        start = 0
        try:
            for done in _DONE.finditer(items):
                error = Error(done[0][1] - Mark.DONE)
                self._awaited.popleft()._deliver(items[start : done.start()], error)
                start = done.end()
            if start < len(items):
                self._awaited[0]._deliver(items[start:])
        except (IndexError, ValueError):
            raise BoardError(f"{self.name} sent a reply that makes no sense") from None

    def _lost(self, error: OSError) -> BoardError:
        return BoardError(f"lost the connection to {self.name} ({error}): check its cable")
