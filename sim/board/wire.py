"""What can go wrong between a host and the virtual board."""

import math
import random
from dataclasses import dataclass

RATE_BITS = 24  # the precision of the adapter's baud rate
KINDS = ("flip", "drop", "duplicate")


@dataclass(frozen=True)
class Wire:
    """The flaws of a connection. The default has none, and a ``seed`` always gives the same ones.

    The default buffers are those of a Linux serial port, behind a bridge that has none of its own.

    Attributes:
        to_board, to_host: the chance that a byte going that way is damaged.
        kinds: the damage, picked from at random: "flip" one bit, "drop" or "duplicate".
        noise: random bytes each way before the first frame. Through the UART, glitches too.
        baud_error: how far the host's rate is off, such as -0.02. Only through the UART.
        host_delay: the seconds until the host sees a byte that the board has sent.
        host_buffer: the bytes kept for a host that is not reading. Later ones are lost.
        send_buffer: a write returns once no more than this many bytes wait for the line, and the
            host reads nothing meanwhile. Only through the UART.
        pause_after: the host stops reading for ``pause`` seconds once it has read this many bytes.
        reset_after: the board is reset once the host has read this many bytes.
        vanish_after: the board is unplugged once the host has read this many bytes.
    """

    seed: int = 0
    to_board: float = 0.0
    to_host: float = 0.0
    kinds: tuple[str, ...] = KINDS
    noise: int = 0
    baud_error: float = 0.0
    host_delay: float = 0.0
    host_buffer: int = 4096
    pause_after: int | None = None
    pause: float = 1.0
    reset_after: int | None = None
    vanish_after: int | None = None
    send_buffer: int = 256

    def __post_init__(self) -> None:
        if not (0 <= self.to_board <= 1 and 0 <= self.to_host <= 1):
            raise ValueError("to_board and to_host are chances, from 0 to 1")
        if not self.kinds or not set(self.kinds) <= set(KINDS):
            raise ValueError(f"kinds must be some of {', '.join(KINDS)}, not {self.kinds!r}")
        if abs(self.baud_error) >= 0.5:
            raise ValueError(f"baud_error is a fraction such as 0.02, not {self.baud_error!r}")
        if min(self.noise, self.host_delay, self.host_buffer, self.send_buffer, self.pause) < 0:
            raise ValueError(
                "noise, host_delay, host_buffer, send_buffer and pause cannot be negative"
            )


class Damage:
    """One direction of a wire. Where the faults fall does not depend on how the bytes are split."""

    def __init__(self, chance: float, kinds: tuple[str, ...], seed: str) -> None:
        self.count = 0
        self._chance = chance
        self._kinds = kinds
        self._random = random.Random(seed)
        self._clean = self._clean_run()

    def _clean_run(self) -> int:
        if self._chance in (0, 1):
            return 0 if self._chance else 1 << 62
        return int(math.log(1 - self._random.random()) / math.log1p(-self._chance))

    def apply(self, data: bytes) -> bytes:
        """``data`` as it comes out at the far end."""
        pieces = []
        position = 0
        while position + self._clean < len(data):
            hit = position + self._clean
            pieces += [data[position:hit], self._spoil(data[hit])]
            position, self._clean = hit + 1, self._clean_run()
        self._clean -= len(data) - position
        return b"".join([*pieces, data[position:]])

    def _spoil(self, byte: int) -> bytes:
        self.count += 1
        kind = self._random.choice(self._kinds)
        if kind == "flip":
            return bytes([byte ^ 1 << self._random.randrange(8)])
        return b"" if kind == "drop" else bytes([byte, byte])
