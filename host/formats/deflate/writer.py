"""Writes raw DEFLATE: the host says what each block holds, and the board codes and packs it."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from icehuff.hdl.deflate.constants import DYNAMIC, END_OF_BLOCK, REPEATS, STORED
from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import Job, Mark, escape, mark
from icehuff.host.errors import MESSAGES, BoardError
from icehuff.host.formats.deflate.blocks import MAX_STORED, PRICES, Form, Header
from icehuff.host.formats.deflate.grains import EMPTY, Grain, grains
from icehuff.host.formats.matches import usable_level
from icehuff.host.formats.planner import Block, plan
from icehuff.host.link import Exchange, Link
from icehuff.host.tables.jobs import table_items


def deflate(link: Link, chunks: Iterable[bytes], level: int | None = None) -> Iterator[bytes]:
    """Yields the DEFLATE stream of `chunks`."""
    writer = Writer(link, level)
    yield from writer.stream(chunks)
    yield from writer.finish()


class _Coded(NamedTuple):
    """A block's job, the bytes that are due from it, and whether the next shares the last one."""

    job: Exchange
    size: int
    shares: bool


class Writer:
    """DEFLATE streams and the bytes between them.

    Each block is a job, so that the matcher's jobs can come in between. One that starts inside a
    byte is coded after that many zeros, and the host joins the byte's two halves. The host knows a
    block's size before the board has coded it, so none waits for the last.
    """

    def __init__(self, link: Link, level: int | None) -> None:
        self._link = link
        self.level = usable_level(link, level)
        self._bits = 0
        self._tables: dict[Mark, list[int]] = {}
        self._due: deque[_Coded | bytes] = deque()
        self._half = 0

    @property
    def size(self) -> int:
        """The bytes of output asked for so far, between two streams."""
        return self._bits // 8

    def insert(self, data: bytes) -> None:
        """Puts `data` after the streams so far. It does not cross the link."""
        self._due.append(data)
        self._bits += 8 * len(data)

    def stream(self, chunks: Iterable[bytes], begun: Exchange | None = None) -> Iterator[bytes]:
        """Codes `chunks` as a stream of whole bytes. Yields the output that is ready meanwhile."""
        for block in plan(grains(self._link, chunks, self.level, begun), PRICES, EMPTY):
            yield from self._code(block) if block else self.finish()

    def finish(self) -> Iterator[bytes]:
        """Yields all the output that has been asked for."""
        while self._due:
            yield self._collect()

    def _code(self, block: Block[Grain, Form]) -> Iterator[bytes]:
        start = self._bits
        items = _raw(0, start % 8) + self._block(block)
        size = -(-self._bits // 8) - start // 8
        if block.final:
            self._bits += -self._bits % 8
        job = self._link.submit(Job.ENCODE_LSB, items)
        self._due.append(_Coded(job, size, shares=self._bits % 8 > 0))
        while self._due and (isinstance(self._due[0], bytes) or self._due[0].job.done):
            yield self._collect()

    def _collect(self) -> bytes:
        due = self._due.popleft()
        if isinstance(due, bytes):
            return due
        reply = due.job.result()
        data = bytearray(reply.data)
        if reply.error is not Error.NONE:
            raise BoardError(f"the board failed to encode: {MESSAGES[reply.error]}")
        if len(data) != due.size:
            raise BoardError(f"the board encoded {len(data)} bytes where {due.size} were due")
        data[0] |= self._half
        self._half = data.pop() if due.shares else 0
        return bytes(data)

    def _block(self, block: Block[Grain, Form]) -> bytes:
        form = block.form
        if form.kind == STORED:
            return b"".join(self._stored(block))
        self._bits += form.bits
        items = [_raw(block.final | form.kind << 1, 3)]
        if form.kind == DYNAMIC and form.header:
            items += self._header(form.header)
        items.append(self._load(form.lengths))
        if form.distance_lengths:
            items += [self._load(form.distance_lengths, Mark.DISTANCES), mark(Mark.TOKENS)]
        return b"".join([*items, *(grain.items for grain in block.grains), mark(Mark.SYMBOL_256)])

    def _stored(self, block: Block[Grain, Form]) -> Iterator[bytes]:
        whole = block.data
        for start in range(0, len(whole), MAX_STORED):
            data = whole[start : start + MAX_STORED]
            final = block.final and start + MAX_STORED >= len(whole)
            prefix_bits = 3 + -(self._bits + 3) % 8
            sizes = len(data).to_bytes(2, "little") + (len(data) ^ 0xFFFF).to_bytes(2, "little")
            self._bits += prefix_bits + 8 * (len(sizes) + len(data))
            yield _raw(final | STORED << 1, prefix_bits)
            yield mark(Mark.VERBATIM) + escape(sizes + data) + mark(Mark.SYMBOLS)

    def _header(self, header: Header) -> Iterator[bytes]:
        listed = header.listed
        literals, distances = header.literals - (END_OF_BLOCK + 1), header.distances - 1
        yield _raw(literals | distances << 5 | (len(listed) - 4) << 10, 14)  # HLIT, HDIST, HCLEN
        yield _raw(sum(length << 3 * n for n, length in enumerate(listed)), 3 * len(listed))
        yield self._load(header.lengths)
        for symbol, extra in header.runs:
            yield escape(bytes([symbol]))
            if symbol in REPEATS:
                yield _raw(extra, REPEATS[symbol][0])

    def _load(self, lengths: list[int], opening: Mark = Mark.TABLE) -> bytes:
        if lengths == self._tables.get(opening):
            return b""
        self._tables[opening] = lengths
        return table_items(bytes(lengths), opening)


def _raw(value: int, bits: int) -> bytes:
    """The marks that write `value` as `bits` raw bits, low bit first."""
    return b"".join(
        mark(Mark.RAW_BITS + (min(4, bits - done) - 1 << 4) + (value >> done & 15))
        for done in range(0, bits, 4)
    )
