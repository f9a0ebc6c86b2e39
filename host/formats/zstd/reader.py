"""Reads Zstandard: the board decodes the Huffman literals, and the host the sequences.

A block's literals need nothing from the blocks before but a code. So the input is parsed ahead, the
literals of a batch of blocks go to the board back to back, and then the blocks are put together.
"""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from xxhash import xxh64

from icehuff.hdl.errors import Error
from icehuff.host.errors import DataError, failure
from icehuff.host.formats import ZSTD_MAGIC, ZSTD_SKIPPABLE
from icehuff.host.formats.zstd import codes, frames, literals, sequences
from icehuff.host.formats.zstd.frames import Cursor, Header, corrupt
from icehuff.host.formats.zstd.trees import Request
from icehuff.host.formats.zstd.window import Window
from icehuff.host.link import Link, Reply
from icehuff.host.source import Source

# A batch ends after this much input, or this many blocks and ends of frames.
_BATCH_BYTES, _BATCH_PARTS = 1 << 18, 1024


@dataclass(frozen=True)
class _Block:
    """The block at `offset`. A raw or RLE block is all literals, and has no `sequences`."""

    offset: int
    literals: literals.Section
    sequences: Cursor | None = None
    requests: Sequence[Request] = ()


class _End(NamedTuple):
    offset: int
    checksum: int | None


_Part = Header | _Block | _End | DataError


def read(link: Link, source: Source) -> Generator[bytes, None, float]:
    """Yields the contents of one or more frames, and returns the share that the board decoded."""
    window, on_board = Window(), 0
    for batch in _batches(source):
        blocks = [part for part in batch if isinstance(part, _Block)]
        replies = iter(list(link.batch(job for block in blocks for job in block.requests)))
        on_board += sum(len(stream) for block in blocks for stream in block.literals.streams)
        for part in batch:
            if isinstance(part, Header):
                frame = _Frame(part, window)
            elif isinstance(part, _Block):
                yield frame.decode(part, list(islice(replies, len(part.requests))))
            elif isinstance(part, _End):
                frame.check(part)
            else:
                raise part
    return on_board / source.offset


class _Frame:
    """What a frame's blocks hand on to each other."""

    def __init__(self, header: Header, window: Window) -> None:
        self._header, self._window = header, window
        self._tables, self._recent = sequences.NO_TABLES, codes.FIRST_RECENT
        self._size, self._hash = 0, xxh64()
        window.open(header)

    def decode(self, block: _Block, replies: Sequence[Reply]) -> bytes:
        try:
            data = block.literals.literals(replies)
            data = (
                self._execute(data, block.sequences) if block.sequences else self._window.add(data)
            )
        except DataError as error:
            raise DataError(error.cause, block.offset) from None
        self._size += len(data)
        if self._header.size is not None and self._size > self._header.size:
            raise failure(Error.LENGTH, block.offset)
        self._hash.update(data)
        return data

    def _execute(self, data: bytes, section: Cursor) -> bytes:
        found, self._tables = sequences.read(section, self._tables, self._header.max_block)
        distances, self._recent = codes.distances_of(found, self._recent)
        return self._window.execute(data, found.runs, distances, found.lengths)

    def check(self, end: _End) -> None:
        if self._header.size not in (None, self._size):
            raise failure(Error.LENGTH, end.offset)
        if end.checksum not in (None, self._hash.intdigest() & 0xFFFFFFFF):
            raise DataError("XXH64 checksum mismatch", end.offset)


def _batches(source: Source) -> Iterator[list[_Part]]:
    """The input's parts. An error is the last of them, so what is before it comes out first."""
    batch: list[_Part] = []
    start = source.offset
    try:
        for part in _parts(source):
            if part:
                batch.append(part)
            if not part or source.offset - start >= _BATCH_BYTES or len(batch) >= _BATCH_PARTS:
                yield batch
                batch, start = [], source.offset
    except DataError as error:
        batch.append(error)
    yield batch


def _parts(source: Source) -> Iterator[_Part | None]:
    """Yields the parts of each frame, and None where the input pauses."""
    first = source.offset
    while True:
        start = source.offset
        magic = yield from _read(source, len(ZSTD_MAGIC))
        if magic == ZSTD_MAGIC:
            yield from _frame(source, start)
        elif magic in ZSTD_SKIPPABLE:
            size = yield from _number(source, 4)
            yield from (None for piece in source.span(size) if not piece)
        elif magic and any(known.startswith(magic) for known in (ZSTD_MAGIC, *ZSTD_SKIPPABLE)):
            raise failure(Error.TRUNCATED, source.offset)
        elif start == first:
            raise DataError("not in Zstandard format", start)
        else:
            return source.back(len(magic))


def _frame(source: Source, start: int) -> Iterator[_Part | None]:
    flags = yield from _number(source, 1)
    fields = yield from _take(source, sum(Header.field_sizes(flags)))
    header = Header.read(flags, fields, start)
    yield header
    tree, final = None, 0
    while not final:
        offset = source.offset
        word = yield from _number(source, frames.BLOCK_HEADER)
        final, kind, size = word & 1, word >> 1 & 3, word >> 3
        if kind > frames.COMPRESSED:
            raise failure(Error.BLOCK_TYPE, offset)
        if size > header.max_block:
            raise corrupt("a block is too large", offset)
        data = yield from _take(source, 1 if kind == frames.RLE else size)
        if kind != frames.COMPRESSED:
            yield _Block(offset, literals.Section(size, data))
            continue
        try:
            cursor = Cursor(data)
            section = literals.Section.read(cursor, tree, header.max_block)
            requests = section.requests()
        except DataError as error:
            raise DataError(error.cause, offset) from None
        tree = section.tree or tree
        yield _Block(offset, section, cursor, requests)
    offset = source.offset
    checksum = (yield from _number(source, frames.CHECKSUM)) if header.has_checksum else None
    yield _End(offset, checksum)


def _read(source: Source, size: int) -> Generator[None, None, bytes]:
    """Returns the next `size` bytes, or fewer at the end. Yields at each pause."""
    data = bytearray()
    while len(data) < size and (piece := next(source.pieces(size - len(data)), None)) is not None:
        data += piece
        if not piece:
            yield None
    return bytes(data)


def _take(source: Source, size: int) -> Generator[None, None, bytes]:
    data = yield from _read(source, size)
    if len(data) < size:
        raise failure(Error.TRUNCATED, source.offset)
    return data


def _number(source: Source, size: int) -> Generator[None, None, int]:
    return int.from_bytes((yield from _take(source, size)), "little")
