"""Writes raw DEFLATE: the host says what each block holds, and the board codes and packs it."""

from collections import deque
from collections.abc import Iterable, Iterator

from icehuff.hdl.deflate.constants import DYNAMIC, REPEATS, STORED
from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import Job, Mark, escape, mark, unescape
from icehuff.host.errors import MESSAGES, BoardError
from icehuff.host.formats.deflate.blocks import DISTANCE_LENGTHS, MAX_STORED, Header
from icehuff.host.formats.deflate.planner import Block, Planner
from icehuff.host.link import Link
from icehuff.host.tables.jobs import table_items


def deflate(link: Link, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yields the DEFLATE stream of `chunks`."""
    writer = Writer()
    return writer.run(link, writer.stream(chunks))


class Writer:
    """DEFLATE streams and the bytes between them, as one job.

    The host knows each stream's size before the board has coded it, so none waits for the last.
    """

    def __init__(self) -> None:
        self._bits = 0
        self._table: list[int] = []
        self._inserted = 0
        self._inserts: deque[tuple[int, bytes]] = deque()  # each with its place in the reply

    @property
    def size(self) -> int:
        """The bytes of output asked for so far, between two streams."""
        return self._bits // 8 + self._inserted

    def insert(self, data: bytes) -> None:
        """Puts `data` after the streams so far. It does not cross the link."""
        self._inserts.append((self._bits // 8, data))
        self._inserted += len(data)

    def stream(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Yields the items that code `chunks` as a stream of whole bytes."""
        planner = Planner()
        for chunk in chunks:
            yield from map(self._block, planner.add(chunk))
            if not chunk:
                yield b""
        yield from map(self._block, planner.finish())
        if padding := -self._bits % 8:
            self._bits += padding
            yield _raw(0, padding)

    def run(self, link: Link, request: Iterable[bytes]) -> Iterator[bytes]:
        """Yields the output. `request` yields the items of `stream`, and may call `insert`."""
        job = link.start(Job.ENCODE_LSB)
        received = 0
        for items in job.stream(request):
            data = unescape(items)
            yield self._spliced(data, received)
            received += len(data)
        if job.error is not Error.NONE:
            raise BoardError(f"the board failed to encode: {MESSAGES[job.error]}")
        if received != self._bits // 8:
            raise BoardError(f"the board encoded {received} bytes where {self._bits // 8} were due")
        yield self._spliced(b"", received)

    def _spliced(self, data: bytes, start: int) -> bytes:
        parts, done = [], 0
        while self._inserts and self._inserts[0][0] <= start + len(data):
            place, insert = self._inserts.popleft()
            parts += [data[done : place - start], insert]
            done = place - start
        return b"".join([*parts, data[done:]])

    def _block(self, block: Block) -> bytes:
        form = block.form
        if form.kind == STORED:
            return b"".join(self._stored(block))
        self._bits += form.bits
        items = [_raw(block.final | form.kind << 1, 3)]
        if form.kind == DYNAMIC and form.header:
            items += self._header(form.header)
        items += [self._load(form.lengths), escape(block.data), mark(Mark.SYMBOL_256)]
        return b"".join(items)

    def _stored(self, block: Block) -> Iterator[bytes]:
        for start in range(0, len(block.data), MAX_STORED):
            data = block.data[start : start + MAX_STORED]
            final = block.final and start + MAX_STORED >= len(block.data)
            prefix_bits = 3 + -(self._bits + 3) % 8
            sizes = len(data).to_bytes(2, "little") + (len(data) ^ 0xFFFF).to_bytes(2, "little")
            self._bits += prefix_bits + 8 * (len(sizes) + len(data))
            yield _raw(final | STORED << 1, prefix_bits)
            yield mark(Mark.VERBATIM) + escape(sizes + data) + mark(Mark.SYMBOLS)

    def _header(self, header: Header) -> Iterator[bytes]:
        listed = header.listed
        # HLIT, zero for 257 lengths; HDIST; HCLEN.
        yield _raw((len(DISTANCE_LENGTHS) - 1) << 5 | (len(listed) - 4) << 10, 14)
        yield _raw(sum(length << 3 * n for n, length in enumerate(listed)), 3 * len(listed))
        yield self._load(header.lengths)
        for symbol, extra in header.runs:
            yield escape(bytes([symbol]))
            if symbol in REPEATS:
                yield _raw(extra, REPEATS[symbol][0])

    def _load(self, lengths: list[int]) -> bytes:
        if lengths == self._table:
            return b""
        self._table = lengths
        return table_items(bytes(lengths))


def _raw(value: int, bits: int) -> bytes:
    """The marks that write `value` as `bits` raw bits, low bit first."""
    return b"".join(
        mark(Mark.RAW_BITS + (min(4, bits - done) - 1 << 4) + (value >> done & 15))
        for done in range(0, bits, 4)
    )
