"""The host's end of the reliable pipe: credits, acknowledgements, timeouts and retries.

Frame numbers here count up for ever; on the wire they wrap.
"""

import math
from collections import deque

from icehuff.hdl.link.protocol import ESCAPE, Info
from icehuff.sim.board.transport import Transport

from ..errors import BoardError
from .frames import FLUSH, FRAME_END, BoardFrame, FrameFinder, host_frame
from .session import answer_time, too_noisy

# The link gives up after this many retries and unanswered polls with no progress between them.
MAX_FAILURES = 48
# ...or after this many seconds in which the board answers but its engine does nothing.
STUCK_SECONDS = 1.0
# A write to a serial port blocks while replies come in at the same rate, and the port keeps only
# 4 KiB of them. So once the host has written this much, it reads.
BURST_BYTES = 2048


class Pipe:
    """Moves items both ways, for a session that ``start_session`` has just begun.

    Append to ``backlog`` to send, and call ``transmit``. ``receive`` returns what has arrived.
    """

    def __init__(self, transport: Transport, info: Info) -> None:
        self.backlog = bytearray()
        self.frame_bytes = info.slot_bytes - len(FRAME_END)
        self.retries = 0
        #: The last ``receive`` confirmed that the board has taken everything and has no more.
        self.quiet = False

        self._transport = transport
        self._finder = FrameFinder()
        self._slots = info.slots
        self._modulus = 2 * info.slots
        self._timeout = answer_time(transport)

        # To the board: consumed <= acknowledged <= next to send <= acknowledged + len(bodies).
        self._consumed = self._acknowledged = self._next = 1
        self._bodies: deque[bytes] = deque()
        self._attempt = 0
        # Frames in flight. All that follow a lost one are wasted, so a noisy line gets fewer.
        self._window = info.slots
        self._burst = BURST_BYTES if transport.baud else math.inf
        self._written = 0  # since the last read

        # From the board.
        self._received = 1
        self._reported = 0
        self._resend = 0
        self._resend_due = False

        # Since the last progress.
        self._failures = 0
        self._waited = 0.0
        self._polled = False
        self._answered = False

    def transmit(self, flush: bool) -> None:
        """Send what the credit allows, up to one burst between two calls of ``receive``.

        Without ``flush``, a part frame waits for an idle line.
        """
        frames = []
        limit = min(self._consumed + self._slots, self._acknowledged + self._window)
        while self._next < limit and self._written < self._burst:
            if self._next == self._acknowledged + len(self._bodies):
                enough = 1 if flush or not self._bodies else self.frame_bytes
                if len(self.backlog) < enough:
                    break
                self._bodies.append(self._cut())
            frames.append(self._frame(self._bodies[self._next - self._acknowledged]))
            self._written += len(frames[-1])
            self._next += 1
            self._polled = False
        # Acknowledgements ride on those frames. Failing that, one header covers several.
        if self._resend_due or 4 * (self._received - self._reported) >= self._slots:
            frames.append(self._frame())
        if frames:
            self._transport.write(b"".join(frames))

    def receive(self, wait: bool) -> bytes:
        """Take in the board's frames. With ``wait``, wait for one, and poll if none comes.

        After a whole burst it does not wait, since the next one may be ready to go.
        """
        wait = wait and self._written < self._burst
        self._written = 0
        self.quiet = False
        transport = self._transport
        started = transport.now()
        frames = self._finder.feed(transport.read(self._timeout if wait else 0))
        while wait and not frames and (left := started + self._timeout - transport.now()) > 0:
            frames = self._finder.feed(transport.read(left))
        if wait:
            # The process may have been stopped meanwhile, which is not the board's fault.
            self._waited += min(transport.now() - started, 2 * self._timeout)

        items = b"".join([self._accept(frame) for frame in frames])
        if wait and not frames:
            self._failures += self._polled
            self._polled = True
            transport.write(FLUSH + self._frame())
        if self.quiet:
            self._polled = False
        self._check_progress()
        return items

    def be_patient(self) -> None:
        """Forget the failures so far: the board was not expected to do anything."""
        self._failures, self._waited, self._answered = 0, 0.0, False

    def _cut(self) -> bytes:
        """Take a frame's items from the backlog, without splitting a pair."""
        size = min(len(self.backlog), self.frame_bytes)
        size -= self.backlog[size - 1] == ESCAPE
        body = bytes(self.backlog[:size])
        del self.backlog[:size]
        return body

    def _frame(self, items: bytes | None = None) -> bytes:
        self._reported, self._resend_due = self._received, False
        return host_frame(
            items,
            sequence=self._next % self._modulus,
            received=self._received % self._modulus,
            resend=self._resend,
            attempt=self._attempt,
        )

    def _accept(self, frame: BoardFrame) -> bytes:
        name = self._transport.name
        if not frame.session:
            raise BoardError(f"{name} was reset in mid-stream: check its power and cable")
        self._answered = True
        stored = (frame.received - self._acknowledged) % self._modulus
        # The credit is sampled a byte later, so it can be ahead of `received`.
        freed = (frame.consumed - self._consumed) % self._modulus
        if stored > len(self._bodies) or freed > self._slots:
            raise BoardError(f"{name} is out of step: is another program using it?")
        for _ in range(stored):
            self._bodies.popleft()
        self._acknowledged += stored
        self._consumed += freed
        self._window = min(self._window + stored, self._slots)

        in_order = frame.sequence == self._received % self._modulus
        items = frame.items if in_order else None
        if stored or freed or items is not None:
            self._received += items is not None
            self._polled = False
            self.be_patient()

        # A loss counts once: until the board echoes the changed bit, the news of it is stale.
        if frame.gap and frame.attempt == self._attempt:
            self._attempt ^= 1
            self._next = self._acknowledged
            self._window = max(self._window // 4, 1)
            self._count_retry()
        elif not in_order and frame.resend == self._resend:
            self._resend ^= 1
            self._resend_due = True
            self._count_retry()

        all_taken = not self.backlog and not self._bodies and self._consumed == self._next
        self.quiet = self._polled and in_order and all_taken
        if in_order and not self._bodies and frame.items is None:
            self._failures = 0  # nothing is lost; the engine is just busy
        return items or b""

    def _count_retry(self) -> None:
        self.retries += 1
        self._failures += 1

    def _check_progress(self) -> None:
        name, patience = self._transport.name, self._transport.patience
        if self._failures >= MAX_FAILURES and self._waited >= patience:
            if self._answered:
                raise too_noisy(name)
            raise BoardError(f"{name} stopped answering: check its power and cable")
        if self._waited >= STUCK_SECONDS + patience + MAX_FAILURES * self._timeout:
            raise BoardError(f"{name} answers, but its engine has stopped")
