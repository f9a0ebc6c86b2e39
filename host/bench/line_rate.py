"""How much of the serial line's rate is left for the user's data."""

from dataclasses import dataclass

from icehuff.sim.board.virtual import VirtualBoard
from icehuff.sim.board.wire import Wire

from ..errors import BoardError
from ..formats import containers
from ..link.client import Link

_BITS_A_BYTE = 10  # with the start and stop bits


@dataclass(frozen=True)
class LineRate:
    """One whole run in simulated time, from the handshake through reading the counters."""

    payload_bytes: int  # the larger of the input and the output: the busier direction
    seconds: float
    baud: int

    @property
    def bytes_per_second(self) -> float:
        return self.payload_bytes / self.seconds

    @property
    def share(self) -> float:
        """The payload's fraction of all that the line could have carried in that time."""
        return self.bytes_per_second * _BITS_A_BYTE / self.baud


def measure_line_rate(
    data: bytes, baud: int = 3_000_000, host_delay: float = 0.016
) -> dict[str, LineRate]:
    """Compress and decompress ``data`` through the default image's UART pins.

    The host sees each byte ``host_delay`` seconds after the board has sent it.
    """
    rates = {}
    source = data
    for name, run in (("compress", containers.compress), ("decompress", containers.decompress)):
        with Link(VirtualBoard(uart=True, baud=baud, wire=Wire(host_delay=host_delay))) as link:
            result = b"".join(run(link, [source]))  # type: ignore[operator]
            link.counters()
            rates[name] = LineRate(max(len(source), len(result)), link.transport.now(), baud)
        source = result
    if source != data:
        raise BoardError("the data did not survive the round trip")
    return rates
