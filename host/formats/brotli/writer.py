"""Writes a Brotli stream, a meta-block at a time."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from icehuff.host.formats import bits
from icehuff.host.formats.brotli import blocks
from icehuff.host.formats.brotli.commands import EXTRA_BITS, FIRST_RECENT, Commands, counter
from icehuff.host.formats.brotli.fields import Coding
from icehuff.host.formats.copies import Copies, Grain, grains, of_bytes
from icehuff.host.formats.format import Settings
from icehuff.host.formats.matches import usable_level
from icehuff.host.formats.planner import Block, plan
from icehuff.host.link import Link

# The meta-blocks that may wait. Uncompressed ones do not run the link, and would pile up.
_AHEAD = 32
# The fields that are packed at once, which takes some 60 bytes for each.
_SLICE = 1 << 14


def write(link: Link, chunks: Iterable[bytes], settings: Settings) -> Iterator[bytes]:
    """Yields the stream of `chunks`."""
    writer = Writer(link)
    level = usable_level(link, settings.level)
    counted = grains(link, chunks, level, counter, len(EXTRA_BITS))
    for block in plan(counted, blocks.PRICES, of_bytes(b"", len(EXTRA_BITS))):
        if block:
            writer.add(block)
        yield from writer.collect(everything=not block or block.final)


class _Due(NamedTuple):
    """A meta-block's fields. If `after` is not None, padding and those bytes follow them."""

    coding: Coding
    after: bytes | None


class Writer:
    """Sends meta-blocks to the board, with no wait for one before the next, and joins them."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._recent = FIRST_RECENT
        self._due: deque[_Due] = deque()
        # The value and width of what does not fill a byte yet. A 0 opens with a window of 64 KiB.
        self._rest = 0, 1

    def add(self, block: Block[Grain, blocks.Form]) -> None:
        size = sum(len(grain.data) for grain in block.grains)
        commands = Commands(Copies.of(block.grains), self._recent)
        if codes := blocks.cheapest(commands.counts(), size).codes:
            self._recent = commands.recent
            fields = blocks.compressed(commands, codes, size, block.final)
            self._due.append(_Due(Coding(self._link, fields), b"" if block.final else None))
            return
        if size:
            self._due.append(_Due(Coding(self._link, blocks.uncompressed(size)), block.data))
        if block.final:
            self._due.append(_Due(Coding(self._link, blocks.empty_last()), b""))

    def collect(self, *, everything: bool) -> Iterator[bytes]:
        """Yields the output that is ready, or waits for all of it."""
        while self._due and (everything or self._due[0].coding.done or len(self._due) > _AHEAD):
            coding, after = self._due.popleft()
            values, widths = coding.result()
            for start in range(0, len(values), _SLICE):
                yield self._pack(values[start:][:_SLICE], widths[start:][:_SLICE])
            if after is not None:
                yield self._pack(0, -self._rest[1] % 8) + after

    def _pack(self, values: ArrayLike, widths: ArrayLike) -> bytes:
        """The bytes that these fields complete."""
        values, widths = np.append(self._rest[0], values), np.append(self._rest[1], widths)
        whole, spare = divmod(int(widths.sum()), 8)
        packed = bits.pack(values, widths)
        self._rest = packed[-1] if spare else 0, spare
        return packed[:whole]
