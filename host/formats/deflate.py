"""Writes raw DEFLATE: the host says what each block holds, and the board codes and packs it."""

from collections.abc import Iterable, Iterator

from icehuff.hdl.deflate.constants import DYNAMIC, REPEATS, STORED
from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import LAST_LENGTH, Job, Mark, escape, mark, unescape
from icehuff.host.errors import MESSAGES, BoardError
from icehuff.host.formats.blocks import DISTANCE_LENGTHS, MAX_STORED, Header
from icehuff.host.formats.planner import Block, Planner
from icehuff.host.link import Link


def deflate(link: Link, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yields the DEFLATE stream of `chunks`."""
    request = _Request()
    job = link.start(Job.ENCODE_LSB)
    size = 0
    for items in job.stream(request.items(chunks)):
        data = unescape(items)
        size += len(data)
        yield data
    if job.error is not Error.NONE:
        raise BoardError(f"the board failed to encode: {MESSAGES[job.error]}")
    if size != (expected := -(-request.bits // 8)):
        raise BoardError(f"the board encoded {size} bytes where {expected} were due")


class _Request:
    """The items of an ENCODE job. `bits` is the size of the output that they ask for so far."""

    def __init__(self) -> None:
        self.bits = 0
        self._table: list[int] = []

    def items(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        planner = Planner()
        for chunk in chunks:
            yield from map(self._block, planner.add(chunk))
            if not chunk:
                yield b""
        yield from map(self._block, planner.finish())

    def _block(self, block: Block) -> bytes:
        form = block.form
        if form.kind == STORED:
            return b"".join(self._stored(block))
        self.bits += form.bits
        items = [_raw(block.final | form.kind << 1, 3)]
        if form.kind == DYNAMIC and form.header:
            items += self._header(form.header)
        items += [self._load(form.lengths), escape(block.data), mark(Mark.SYMBOL_256)]
        return b"".join(items)

    def _stored(self, block: Block) -> Iterator[bytes]:
        for start in range(0, len(block.data), MAX_STORED):
            data = block.data[start : start + MAX_STORED]
            final = block.final and start + MAX_STORED >= len(block.data)
            prefix_bits = 3 + -(self.bits + 3) % 8
            sizes = len(data).to_bytes(2, "little") + (len(data) ^ 0xFFFF).to_bytes(2, "little")
            self.bits += prefix_bits + 8 * (len(sizes) + len(data))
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
        return mark(Mark.TABLE) + escape(bytes([*lengths[:-1], lengths[-1] | LAST_LENGTH]))


def _raw(value: int, bits: int) -> bytes:
    """The marks that write `value` as `bits` raw bits, low bit first."""
    return b"".join(
        mark(Mark.RAW_BITS + (min(4, bits - done) - 1 << 4) + (value >> done & 15))
        for done in range(0, bits, 4)
    )
