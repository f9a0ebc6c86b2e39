"""The board's matcher, for every format that has matches. The host never searches for one."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TypeVar

from icehuff.boards.catalog import BOARDS
from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import ESCAPE, Job, Mark, escape, mark
from icehuff.hdl.matcher.rules import DEFAULT_EFFORT, MIN_MATCH
from icehuff.host.errors import BoardError
from icehuff.host.link import Exchange, Link

HUFFMAN_ONLY = 0
# The bytes in a request. No match runs on past its end, but the window lasts.
PART = 1 << 16
_AHEAD = 64  # streams

T = TypeVar("T")


def usable_level(link: Link, level: int | None, job: Job = Job.MATCH) -> int:
    """`level`, or for None the default that the board allows. `job` is what finds the matches."""
    if job in link.info.jobs:
        return DEFAULT_EFFORT if level is None else level
    if level:
        raise BoardError(f"level {level} needs matches, but {lack(link, job)}")
    return HUFFMAN_ONLY


def lack(link: Link, job: Job = Job.MATCH) -> str:
    """Why a board finds no matches, and the remedy."""
    board = BOARDS.get(link.info.board)
    if board and not board.device.sprams:
        return (
            f"the {board.title} has too little RAM for the matcher: use --huffman-only, "
            "or a board with a UP5K"
        )
    image = "" if job is Job.MATCH else f" --image {link.info.image}"
    return (
        f"the image on {link.name} has no matcher: use --huffman-only, "
        f"or run `icehuff flash --board {link.info.board}{image}`"
    )


class Tokens:
    """A part of the input, and the literals and matches that the board made of it.

    Each array has an entry for each token, and the two of `starts` one more for the end.

    values : a literal, or a match's length less 3.
    distances : 0 for a literal.
    data_starts, item_starts : where the token begins in `data` and in `items`, the board's reply.
    """

    def __init__(self, data: bytes, items: bytes) -> None:
        import numpy as np  # here, so that the commands that find no matches start without it

        self.data, self.items = data, items
        raw = np.frombuffer(items, np.uint8)
        paired = np.insert(raw[:-1] == ESCAPE, 0, False)[: len(raw)]
        places = np.flatnonzero(raw != ESCAPE)
        codes, paired = raw[places].astype(np.int32), paired[places]
        is_mark = paired & (codes != Mark.ESCAPED)
        codes[paired & ~is_mark] = ESCAPE

        marks = np.flatnonzero(is_mark)
        if (np.diff(marks, append=len(codes)) < 3).any() or (codes[marks] < Mark.MATCH).any():
            raise BoardError("the board's matches make no sense")
        distances = np.zeros_like(codes)
        distances[marks] = ((codes[marks] - Mark.MATCH) << 8 | codes[marks + 1]) + 1
        codes[marks] = codes[marks + 2]
        first = np.ones(len(codes), bool)
        first[marks + 1] = first[marks + 2] = False

        self.values, self.distances = codes[first], distances[first]
        self.item_starts = np.append((places - paired)[first], len(items))
        sizes = np.where(self.distances, self.values + MIN_MATCH, 1)
        self.data_starts = np.insert(np.cumsum(sizes), 0, 0)
        if self.data_starts[-1] != len(data):
            raise BoardError(f"the board matched {self.data_starts[-1]} bytes of {len(data)}")

    def __len__(self) -> int:
        return len(self.values)


def _submit(link: Link, part: bytes, level: int | None) -> Exchange:
    """Sends a part to the matcher. A `level` makes it the first of a new stream."""
    opening = b"" if level is None else mark(Mark.LEVEL + level)
    return link.submit(Job.MATCH, opening + escape(part))


def find(
    link: Link, chunks: Iterable[bytes], level: int, begun: Exchange | None = None
) -> Iterator[Tokens | None]:
    """Yields the tokens of each `PART` of `chunks`, and None where the input pauses.

    One part is under way while the one before is dealt with. Other jobs may run in between.
    `begun` is the job that `look_ahead` has sent for these chunks.
    """
    opening: int | None = level
    sent: deque[tuple[bytes, Exchange]] = deque()

    def settle(left: int) -> Iterator[Tokens]:
        while len(sent) > left:
            data, exchange = sent.popleft()
            items, error = exchange.result()
            if error is not Error.NONE:
                raise BoardError(f"the board failed to find matches: {error.name}")
            yield Tokens(data, items)

    for part in in_parts(chunks, PART):
        if part:
            sent.append((part, begun or _submit(link, part, opening)))
            opening = None
            yield from settle(1)
        else:
            yield from settle(0)
            yield None
    yield from settle(0)


def look_ahead(
    link: Link, streams: Iterable[tuple[T, Iterable[bytes]]], level: int
) -> Iterator[tuple[T, Iterable[bytes], Exchange | None]]:
    """Yields each of `streams` with the job for its matches, if it was short enough to send ahead.

    So a row of short streams costs no round trip for each.
    """
    ahead: deque[tuple[T, Iterable[bytes], Exchange | None]] = deque()
    for label, chunks in streams:
        parts = in_parts(chunks, PART)
        first = next(parts, None)
        if first is None:
            ahead.append((label, [], None))
        elif level != HUFFMAN_ONLY and 0 < len(first) < PART:
            ahead.append((label, [first], _submit(link, first, level)))
        else:
            ahead.append((label, chain([first], parts), None))
            while ahead:
                yield ahead.popleft()
        if len(ahead) > _AHEAD:
            yield ahead.popleft()
    yield from ahead


def in_parts(chunks: Iterable[bytes], size: int) -> Iterator[bytes]:
    """`chunks` cut anew to `size`, except at the end. An empty one still marks each pause."""
    held = bytearray()
    for chunk in chunks:
        held += chunk
        while len(held) >= size:
            yield bytes(held[:size])
            del held[:size]
        if not chunk:
            yield b""
    if held:
        yield bytes(held)
