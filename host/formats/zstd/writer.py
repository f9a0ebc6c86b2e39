"""Writes a Zstandard frame: the board finds the matches and codes the literals."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from xxhash import xxh64

from icehuff.host.errors import DataError
from icehuff.host.formats import copies, planner
from icehuff.host.formats.format import Settings
from icehuff.host.formats.matches import usable_level
from icehuff.host.formats.zstd import codes, frames, literals, prices, sequences
from icehuff.host.formats.zstd.trees import Tree
from icehuff.host.link import Exchange, Link

# The blocks that may wait. Raw ones do not run the link, and would pile up.
_AHEAD = 32


def write(link: Link, chunks: Iterable[bytes], settings: Settings) -> Generator[bytes, None, float]:
    """Yields one frame, and returns the share of it that the board coded."""
    contents = _Contents(settings.size)
    level = usable_level(link, settings.level)
    grains = copies.grains(link, contents.through(chunks), level, prices.counter, prices.SYMBOLS)
    blocks, header = _Blocks(link), b""
    for block in planner.plan(grains, prices.PRICES, copies.of_bytes(b"", prices.SYMBOLS)):
        if block and not header:
            yield (header := frames.frame_header(contents.state_size()))
        if block:
            blocks.add(block)
        yield from blocks.collect(everything=not block or block.final)
    yield contents.checksum()
    return blocks.on_board / (len(header) + blocks.size + frames.CHECKSUM)


class _Contents:
    """The size and the checksum of the input. The header states the size if it is known in time."""

    def __init__(self, expected: int | None) -> None:
        self._stated = expected
        self._size, self._ended, self._hash = 0, False, xxh64()

    def through(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self._size += len(chunk)
            self._hash.update(chunk)
            yield chunk
        self._ended = True

    def state_size(self) -> int | None:
        """Files such as those in /proc hold more or less than they say."""
        if self._ended and self._size < frames.MAX_BLOCK:
            self._stated = self._size
        elif self._stated is not None and self._stated < frames.MAX_BLOCK:
            self._stated = None
        return self._stated

    def checksum(self) -> bytes:
        if self._stated not in (None, self._size):
            raise DataError(
                f"the input's size changed from {self._stated:,} to {self._size:,} bytes "
                "while it was read"
            )
        return (self._hash.intdigest() & 0xFFFFFFFF).to_bytes(frames.CHECKSUM, "little")


class _Due(NamedTuple):
    """A block: its literals with their jobs, and the `rest`. A raw block is all rest."""

    draft: literals.Draft | None
    jobs: list[Exchange]
    rest: bytes
    final: bool


class _Blocks:
    """Sends blocks to the board, with no wait for one before the next, and puts them together."""

    def __init__(self, link: Link) -> None:
        self.size = self.on_board = 0  # the bytes so far, and those in Huffman streams
        self._link = link
        self._due: deque[_Due] = deque()
        self._tree: Tree | None = None
        self._tables, self._recent = sequences.NO_TABLES, codes.FIRST_RECENT

    def add(self, block: planner.Block[copies.Grain, prices.Estimate]) -> None:
        data, found = block.data, copies.Copies.of(block.grains)
        offsets, recent = codes.offsets_of(found.runs, found.distances, self._recent)
        rest, tables = sequences.write(
            codes.Sequences(found.runs, offsets, found.lengths), self._tables
        )
        form = literals.cheapest(np.bincount(found.literals, minlength=256), self._tree)
        if form.size + len(rest) >= len(data):
            return self._due.append(_Due(None, [], data, block.final))
        self._tree, self._tables, self._recent = form.tree or self._tree, tables, recent
        draft = literals.Draft(found.literals.tobytes(), form)
        jobs = [self._link.submit(*request) for request in draft.requests()]
        self._due.append(_Due(draft, jobs, rest, block.final))

    def collect(self, *, everything: bool) -> Iterator[bytes]:
        """Yields the blocks that are ready, or waits for all of them."""
        due = self._due
        while due and (everything or len(due) > _AHEAD or all(job.done for job in due[0].jobs)):
            draft, jobs, body, final = due.popleft()
            if draft:
                streams = draft.streams([job.result() for job in jobs])
                body = draft.section(streams) + body
                self.on_board += sum(map(len, streams))
            self.size += frames.BLOCK_HEADER + len(body)
            kind = frames.COMPRESSED if draft else frames.RAW
            yield frames.block_header(kind, len(body), final) + body
