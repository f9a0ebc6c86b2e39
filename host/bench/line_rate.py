"""How much of the serial line's rate is left for the user's data."""

import gzip
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from icehuff.boards.catalog import BOARDS
from icehuff.hdl.link.protocol import Job
from icehuff.hdl.matcher.rules import DEFAULT_EFFORT
from icehuff.sim.board.virtual import VirtualBoard
from icehuff.sim.board.wire import Wire

from ..errors import BoardError
from ..formats import containers
from ..formats.deflate import standalone
from ..formats.format import Settings
from ..link.client import Link
from .software import huffman_only

_BITS_A_BYTE = 10  # with the start and stop bits

COMMANDS: dict[str, tuple[str, Callable[[Link, list[bytes]], Iterator[bytes]]]] = {
    "compress": ("codec", containers.compress),
    "compress --huffman-only": ("codec", partial(containers.compress, settings=Settings(level=0))),
    "compress --standalone": (
        "gzip",
        lambda link, chunks: standalone.run(link, Job.GZIP, chunks, DEFAULT_EFFORT),
    ),
    "decompress": ("codec", containers.decompress),
}


@dataclass(frozen=True)
class LineRate:
    """One whole run in simulated time, from the handshake through reading the counters."""

    payload_bytes: int  # the larger of the input and the output: the busier direction
    seconds: float
    baud: int
    retries: int

    @property
    def bytes_per_second(self) -> float:
        return self.payload_bytes / self.seconds

    @property
    def share(self) -> float:
        """The payload's fraction of all that the line could have carried in that time."""
        return self.bytes_per_second * _BITS_A_BYTE / self.baud


def measure_line_rate(
    data: bytes,
    command: str,
    baud: int = 3_000_000,
    host_delay: float = 0.016,
    board: str = "icebreaker",
) -> LineRate:
    """Run one of `COMMANDS` on ``data`` through the board's UART pins.

    The host sees each byte ``host_delay`` seconds after the board has sent it.
    """
    image, run = COMMANDS[command]
    source = huffman_only(data) if command == "decompress" else data
    if image == "codec":
        image = BOARDS[board].default_image
    wire = Wire(host_delay=host_delay)
    with Link(VirtualBoard(image, board=board, uart=True, baud=baud, wire=wire)) as link:
        result = b"".join(run(link, [source]))
        link.counters()
        seconds = link.transport.now()
    if (result if command == "decompress" else gzip.decompress(result)) != data:
        raise BoardError(f"{command} gave a wrong output")
    return LineRate(max(len(source), len(result)), seconds, baud, link.retries)
