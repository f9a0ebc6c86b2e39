"""The byte pipe between the host and a board, real or virtual."""

from abc import ABC, abstractmethod

BITS_A_BYTE = 10  # on the line, with the start and stop bits


class Transport(ABC):
    """Carries bytes each way, and may lose or damage them. It has a clock of its own.

    The link measures every timeout on that clock, so a virtual board runs in simulated time.
    A transport whose board has gone raises ``OSError``.
    """

    #: What to call the board in messages: a port's path, or "virtual board".
    name: str

    #: The longest that a short answer takes to arrive when nothing is queued, in seconds. After
    #: about twice this much silence, the link asks the board whether anything was lost.
    latency: float

    #: How long the board may fall silent for reasons other than the line, in seconds: on a real
    #: clock, a busy computer can hold up its answers.
    patience: float = 0.0

    #: The line's rate in bits a second, or None if bytes do not pass through a UART.
    baud: int | None = None

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Send all of ``data`` to the board.

        With a ``baud``, this may block until nearly all of it has crossed the line. Of what arrives
        between two reads, only the first 4 KiB is then sure to be kept.
        """

    @abstractmethod
    def read(self, timeout: float) -> bytes:
        """Return what has arrived, waiting up to ``timeout`` seconds for it if nothing has."""

    @abstractmethod
    def now(self) -> float:
        """The time in seconds, from any origin."""

    @abstractmethod
    def close(self) -> None:
        """Release the port or the simulator. Closing twice does nothing."""
