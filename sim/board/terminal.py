"""A virtual board on a pseudo-terminal, where any program can use it as a serial port."""

import os
import select
import tty
from contextlib import suppress
from typing import NoReturn

from .virtual import VirtualBoard

BACKLOG = 1 << 16  # bytes kept for a host that does not read; the oldest are dropped
TURN = 0.0005  # simulated seconds between two looks at the terminal


class Terminal:
    """A pseudo-terminal at ``path``. Hosts may come and go, as on a real port."""

    def __init__(self) -> None:
        # With the port end held open here too, the board's end outlives each host.
        self._board_end, self._port_end = os.openpty()
        tty.setraw(self._port_end)
        os.set_blocking(self._board_end, False)
        self.path = os.ttyname(self._port_end)

    def serve(self, board: VirtualBoard) -> NoReturn:
        """Pass bytes both ways until interrupted. An idle board takes no processor time."""
        end = self._board_end
        unsent = b""
        while True:
            readable, _, _ = select.select(
                [end], [end] if unsent else [], [], None if board.idle else 0
            )
            with suppress(BlockingIOError):
                if readable:
                    board.queue(os.read(end, BACKLOG))
            unsent = (unsent + board.read(TURN))[-BACKLOG:]
            with suppress(BlockingIOError):
                if unsent:
                    unsent = unsent[os.write(end, unsent) :]

    def close(self) -> None:
        os.close(self._board_end)
        os.close(self._port_end)
