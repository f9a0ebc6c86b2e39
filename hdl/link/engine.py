"""What the link asks of an engine, and the items that they exchange."""

from typing import Any

from amaranth import Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .protocol import POSITION_BYTES, Job, Mark

# A data byte, or with `mark` a mark's code.
ITEM = data.StructLayout({"data": 8, "mark": 1})


def is_mark(item: Any, code: int) -> Value:
    """Whether an item is exactly this mark."""
    return item.mark & (item.data == code)


def is_end(item: Any) -> Value:
    """Whether an item ends a request. Its low three bits then count the unused bits."""
    return item.mark & (item.data[3:] == Mark.END >> 3)


def is_done(item: Any) -> Value:
    """Whether an item ends a reply. Its low five bits then hold the error."""
    return item.mark & (item.data[5:] == Mark.DONE >> 5)


def is_level(item: Any) -> Value:
    """Whether an item sets the level, which its low four bits then hold."""
    return item.mark & (item.data[4:] == Mark.LEVEL >> 4)


def position_items(count: Value) -> list[tuple[Any, int]]:
    """The data and the mark bit of each item that reports ``count`` request bytes."""
    return [(Mark.POSITION, 1), *((count.word_select(n, 8), 0) for n in range(POSITION_BYTES))]


class Engine(wiring.Component):
    """Serves the requests whose start marks are in ``jobs``, one at a time.

    The next request starts only once this one's END and its reply's DONE have both passed, in
    either order. A new session resets the engine. The link moves one item in four cycles each
    way at most, and registers both streams.

    Members
    -------
    i : the whole request, from its start mark through END. The engine must take all of it.
    o : the reply: any items, then one DONE mark.
    symbol : high for one cycle for each symbol coded.
    stall : high in each cycle in which the core has output that the link does not take.
    """

    jobs: tuple[Job, ...] = ()

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(ITEM)),
                "o": Out(stream.Signature(ITEM)),
                "symbol": Out(1),
                "stall": Out(1),
            }
        )
