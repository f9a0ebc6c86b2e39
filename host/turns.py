"""The board behind a `Codec`: opened when it is needed, and lent to one call at a time."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol, TypeVar

from icehuff.boards.errors import ToolError
from icehuff.boards.images import image_for
from icehuff.hdl.link.protocol import Job
from icehuff.host.errors import BoardError, DataError, IcehuffError
from icehuff.host.link import Link, open_port

T = TypeVar("T")


class Guard(Protocol):
    def __call__(self, items: Iterable[T]) -> Iterator[T]: ...


class Turns:
    """Turns on the board at `port`, or with none on the virtual board."""

    def __init__(self, port: str | None, uart: bool, vcd: Path | None) -> None:
        self.port = port
        self._uart = uart
        self._vcd = vcd
        self._link: Link | None = None
        self._turn: object = None  # stands for the call that has the board and has not finished

    def close(self) -> None:
        link, self._link, self._turn = self._link, None, None
        if link is not None:
            link.close()

    @contextmanager
    def take(self, job: Job) -> Iterator[tuple[Link, Guard]]:
        """Takes the board. Yields its link, and a guard for every loop that runs the caller's code.

        The caller may have started another job from there, and this one must then fail rather than
        end early.
        """
        turn = object()

        def check() -> None:
            if self._turn is not turn:
                raise IcehuffError("the stream was abandoned: a Codec does one job at a time")

        def guarded(items: Iterable[T]) -> Iterator[T]:
            for item in items:
                check()
                yield item
                check()
            check()

        try:
            link = self.open(job)
            unfinished, self._turn = self._turn, turn
            if unfinished:
                link.restart()  # or this call would wait for all of that one's output
            yield link, guarded
            self._turn = None
        except (DataError, GeneratorExit):
            raise
        except BaseException as error:
            # The link may have been stopped anywhere. The next call starts a new session.
            if self._turn is turn:
                with suppress(BoardError, ToolError):
                    self.close()
            if isinstance(error, ToolError):
                raise BoardError(str(error)) from error
            raise

    def open(self, job: Job) -> Link:
        """The link, to a board that serves `job`."""
        if self._link is not None and job not in self._link.info.jobs:
            self.close()
        if self._link is None:
            self._link = self._virtual(job) if self.port is None else open_port(self.port)
        self._link.require(job)
        return self._link

    def _virtual(self, job: Job) -> Link:
        from icehuff.sim.board.virtual import VirtualBoard

        return Link(VirtualBoard(image_for(job.name), uart=self._uart, vcd=self._vcd))
