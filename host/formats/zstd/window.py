"""The output that matches may still reach, and the copying of a block's literals and matches."""

import mmap
from collections import deque

import numpy as np

from icehuff.host.formats.bits import Numbers
from icehuff.host.formats.zstd.frames import MAX_BLOCK, Header, corrupt

# The room after the window. Each time it fills, the window moves back to the buffer's start.
_MOST_SLACK = 1 << 23


class Window:
    """One buffer for frame after frame. Its pages take memory only once they are written."""

    def __init__(self) -> None:
        self._buffer = mmap.mmap(-1, MAX_BLOCK)
        self._end = self._reach = self._max_block = 0

    def open(self, header: Header) -> None:
        """Forgets all output, for a new frame."""
        self._end, self._reach, self._max_block = 0, header.window, header.max_block
        size = header.window + min(header.window, _MOST_SLACK) + MAX_BLOCK
        if size > len(self._buffer):
            self._buffer = mmap.mmap(-1, size)

    def add(self, data: bytes) -> bytes:
        start = self._make_room(len(data))
        self._buffer[start : self._end] = data
        return data

    def execute(
        self, literals: bytes, runs: Numbers, distances: Numbers, lengths: Numbers
    ) -> bytes:
        """Adds a block, and returns its bytes. Literals that no run takes come last."""
        if not len(runs):
            return self.add(literals)
        runs = np.append(runs, len(literals) - runs.sum())
        if runs[-1] < 0:
            raise corrupt("the sequences take more literals than there are")
        matched = np.append(0, np.cumsum(lengths))
        start = self._make_room(len(literals) + int(matched[-1]))
        targets = start + np.cumsum(runs[:-1]) + matched[:-1]
        if (distances > targets).any():
            raise corrupt("a match reaches before its frame, or into a dictionary")
        if not 0 < distances.min() <= distances.max() <= self._reach:
            raise corrupt("a match's distance is outside the window")

        buffer = np.frombuffer(self._buffer, np.uint8)
        places = np.arange(start, start + len(literals)) + np.repeat(matched, runs)
        buffer[places] = np.frombuffer(literals, np.uint8)
        self._copy(targets, distances, lengths)
        return self._buffer[start : self._end]

    def _make_room(self, size: int) -> int:
        """Moves the end on by a block of `size` bytes, and returns where that starts."""
        if size > self._max_block:
            raise corrupt("a block holds too much")
        if self._end + size > len(self._buffer):
            self._buffer.move(0, self._end - self._reach, self._reach)
            self._end = self._reach
        self._end += size
        return self._end - size

    def _copy(self, targets: Numbers, distances: Numbers, lengths: Numbers) -> None:
        """A match that overlaps its source becomes several moves, each twice as long as the last.

        So every move is a `memmove`, and the loop over them runs in C.
        """
        sources = targets - distances
        if (lengths > distances).any():
            moves = np.frexp(-(-lengths // distances))[1]
            match = np.repeat(np.arange(len(moves)), moves)
            earlier = np.arange(len(match)) - (np.cumsum(moves) - moves)[match]
            sources, distances = sources[match], distances[match] << earlier
            ends, targets = (targets + lengths)[match], sources + distances
            lengths = np.minimum(distances, ends - targets)
        deque(map(self._buffer.move, targets.data, sources.data, lengths.data), maxlen=0)
