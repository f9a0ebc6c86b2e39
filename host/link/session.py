"""Starting a session: finding the baud rate, resetting the board and asking what it is."""

import re
import secrets
from collections.abc import Sequence

from icehuff.hdl.link.protocol import MAX_SLOT_BYTES, VERSION, Info, Job, Mark, mark, unescape
from icehuff.sim.board.transport import BITS_A_BYTE, Transport

from ..errors import BoardError
from .frames import FLUSH, FrameFinder, host_frame

_ROUNDS = 4
_TRIES = 16
_DONE = re.escape(mark(Mark.DONE))


class NoAnswer(BoardError):
    """Nothing on the port speaks the protocol, at any rate that was tried."""


def answer_time(transport: Transport) -> float:
    """How long a healthy board may take to answer: a full frame each way, and the latency."""
    frame_time = BITS_A_BYTE * MAX_SLOT_BYTES / transport.baud if transport.baud else 0
    return 2 * (transport.latency + frame_time)


def start_session(transport: Transport, rates: Sequence[int] = ()) -> Info:
    """Reset the board. If there are ``rates``, leave the transport at the one that works.

    This uses up frame 0 in each direction.
    """
    for round_ in range(_ROUNDS):
        for rate in rates or [0]:
            try:
                if rate:
                    transport.baud = rate
            except ValueError:
                continue  # this port cannot make that rate
            info, heard = _greet(transport, answer_time(transport) * 2**round_)
            if heard:
                return info or _insist(transport)
    tried = f" at {', '.join(map(str, sorted(set(rates))))} baud" if rates else ""
    raise NoAnswer(
        f"no answer from {transport.name}{tried}: check that it is the board's serial port, "
        "and load an image with `icehuff flash --board NAME`"
    )


def too_noisy(name: str) -> BoardError:
    return BoardError(
        f"too many errors on the link to {name}: check the cable, "
        "or flash an image with a lower --baud"
    )


def _insist(transport: Transport) -> Info:
    """A board is there at this rate, but its answer was lost or is slow."""
    for tries in range(1, _TRIES + 1):
        info, _ = _greet(transport, answer_time(transport) + transport.patience * tries / 64)
        if info:
            return info
    raise too_noisy(transport.name)


def _greet(transport: Transport, timeout: float) -> tuple[Info | None, bool]:
    """One try. Also tells whether any good frame came, which shows that the rate is right."""
    # Frames of an earlier session may still be on their way. None of them holds this token.
    token = secrets.token_hex(6).encode()
    request = mark(Job.INFO) + token + mark(Mark.END)
    transport.write(FLUSH + host_frame(reset=1) + host_frame(request))

    finder = FrameFinder()
    heard = False
    deadline = transport.now() + timeout
    while (left := deadline - transport.now()) > 0:
        for frame in finder.feed(transport.read(left)):
            # With no session, either the reset was lost or the port only echoes.
            if not frame.session:
                continue
            heard = True
            reply = re.fullmatch(token + b"(.+)" + _DONE, frame.items or b"", re.DOTALL)
            if reply and frame.sequence == 0:
                return _parse(unescape(reply[1]), transport.name), True
    return None, heard


def _parse(record: bytes, name: str) -> Info:
    version = record[0]
    if version != VERSION:
        remedy = "upgrade icehuff, or " if version > VERSION else ""
        raise BoardError(
            f"{name} speaks protocol version {version}, and this icehuff speaks {VERSION}: "
            f"{remedy}reload the board with `icehuff flash --board NAME`"
        )
    return Info.unpack(record)
