"""The first section of a compressed block: its literals."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from icehuff.hdl.errors import Error
from icehuff.host.formats.bits import Numbers
from icehuff.host.formats.zstd.frames import COMPRESSED, RAW, RLE, TREELESS, Cursor, corrupt
from icehuff.host.formats.zstd.trees import Request, Tree
from icehuff.host.link import Reply
from icehuff.host.tables.jobs import check_end

# The bits of each size in a coded section's header, by its format. Format 0 has one stream.
_SIZE_BITS = (10, 10, 14, 18)
_JUMPS = struct.Struct("<3H")
_LEAST_IN_FOUR = 6


@dataclass(frozen=True)
class Section:
    """A section as it was read: `count` literals, `plain` or else in `streams` under a `tree`."""

    count: int
    plain: bytes = b""
    tree: Tree | None = None
    streams: Sequence[bytes] = ()

    @classmethod
    def read(cls, cursor: Cursor, last_tree: Tree | None, most: int) -> "Section":
        first = cursor.number(1)
        kind, format = first & 3, first >> 2 & 3
        if kind in (RAW, RLE):
            count = first >> 4 | cursor.number(1 + format // 2) << 4 if format & 1 else first >> 3
        else:
            width = _SIZE_BITS[format]
            size, count = divmod(first >> 4 | cursor.number(width // 4) << 4, 1 << width)
        if count > most:
            raise corrupt("a block has too many literals")
        if kind in (RAW, RLE):
            return cls(count, cursor.take(count if kind == RAW else 1))

        body = Cursor(cursor.take(size))
        tree = Tree.read(body) if kind == COMPRESSED else last_tree
        if not tree:
            raise corrupt("no Huffman code to reuse, unless it is a dictionary's")
        if format and count < _LEAST_IN_FOUR:
            raise corrupt("too few literals for four streams")
        sizes = _JUMPS.unpack(body.take(_JUMPS.size)) if format else ()
        return cls(count, b"", tree, [*map(body.take, sizes), body.rest()])

    def requests(self) -> list[Request]:
        """A job for each stream."""
        tree = self.tree
        return [tree.decoding(s, load=n == 0) for n, s in enumerate(self.streams)] if tree else []

    def literals(self, replies: Sequence[Reply]) -> bytes:
        if not self.tree:
            return self.plain.ljust(self.count, self.plain[:1] or b"\0")
        parts = [reply.data for reply in replies]
        for reply, part, span in zip(replies, parts, _spans(self.count, len(parts)), strict=True):
            if reply.error is not Error.TRUNCATED:
                check_end(reply.error, self.tree.lengths)
            if reply.error is Error.TRUNCATED or len(part) != span.stop - span.start:
                raise corrupt("a Huffman stream does not end with its last literal")
        return b"".join(parts).translate(self.tree.ranked)


class Form(NamedTuple):
    """A way to write literals. `size` is the section's, or for coded ones up to 3 bytes more."""

    size: float
    kind: int
    tree: Tree | None = None


def cheapest(counts: Numbers, last_tree: Tree | None = None) -> Form:
    """The smallest form for literals with these counts."""
    count, symbols = int(counts.sum()), np.count_nonzero(counts)
    header = len(_plain_header(RAW, count))
    if symbols == 1:
        return Form(header + 1, RLE)
    forms = [Form(header + count, RAW)]
    if symbols:
        format = _format(count)
        framing = 1 + _SIZE_BITS[format] // 4 + (_JUMPS.size + 4 if format else 1)
        if last_tree:
            forms.append(Form(framing + last_tree.bits(counts) / 8, TREELESS, last_tree))
        tree = Tree.fitted(counts)
        framing += len(tree.description)
        forms.append(Form(framing + tree.bits(counts) / 8, COMPRESSED, tree))
    return min(forms, key=lambda form: form.size)


class Draft:
    """A section that is being written. The board's replies to its `requests` complete it."""

    def __init__(self, literals: bytes, form: Form) -> None:
        self._literals, self._form = literals, form
        self._format = _format(len(literals))
        self._parts = [literals[span] for span in _spans(len(literals), 4 if self._format else 1)]

    def requests(self) -> list[Request]:
        """A job for each stream."""
        tree = self._form.tree
        return [tree.encoding(p, load=n == 0) for n, p in enumerate(self._parts)] if tree else []

    def streams(self, replies: Sequence[Reply]) -> list[bytes]:
        tree = self._form.tree
        return list(map(tree.stream, self._parts, replies)) if tree else []

    def section(self, streams: Sequence[bytes]) -> bytes:
        count, (_, kind, tree) = len(self._literals), self._form
        if not tree:
            return _plain_header(kind, count) + self._literals[: count if kind == RAW else 1]
        description = tree.description if kind == COMPRESSED else b""
        jumps = _JUMPS.pack(*map(len, streams[:3])) if self._format else b""
        body = b"".join([description, jumps, *streams])
        width = _SIZE_BITS[self._format]
        header = kind | self._format << 2 | count << 4 | len(body) << 4 + width
        return header.to_bytes(1 + width // 4, "little") + body


def _format(count: int) -> int:
    """The first format with room for `count` literals, and so for any body that is worth coding."""
    return 0 if count < 1 << _SIZE_BITS[0] else 2 if count < 1 << _SIZE_BITS[2] else 3


def _spans(count: int, streams: int) -> list[slice]:
    each = -(-count // streams)
    return [slice(n * each, min(n * each + each, count)) for n in range(streams)]


def _plain_header(kind: int, count: int) -> bytes:
    if count < 1 << 5:
        return bytes([kind | count << 3])
    format, size = (1, 2) if count < 1 << 12 else (3, 3)
    return (kind | format << 2 | count << 4).to_bytes(size, "little")
