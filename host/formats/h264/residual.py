"""Which blocks a macroblock has, and the nC that each takes from its neighbours."""

from collections.abc import Callable

from icehuff.hdl.cavlc.beats import CavlcKind

# Reads or writes a block of that kind and nC, and returns its TotalCoeff.
BlockCoder = Callable[[CavlcKind, int], int]

_SIDES = (4, 2, 2)  # of a macroblock in blocks, for luma, Cb and Cr


class Residuals:
    """The TotalCoeff of each block of a slice that begins at macroblock ``first``."""

    def __init__(self, width: int, first: int) -> None:
        self._width, self._first = width, first
        self._totals: dict[tuple[int, int, int], int] = {}  # by plane, x and y; 0 if absent

    def code(self, address: int, pattern: int, intra_16x16: bool, coder: BlockCoder) -> None:
        """Go through the blocks that the coded_block_pattern names."""
        row, column = divmod(address, self._width)

        def block(kind: CavlcKind, plane: int, number: int) -> None:
            x = _SIDES[plane] * column + (number & 1 | number >> 1 & 2)
            y = _SIDES[plane] * row + (number >> 1 & 1 | number >> 2 & 2)
            self._totals[plane, x, y] = coder(kind, self._nc(plane, x, y))

        if intra_16x16:
            coder(CavlcKind.BLOCK_16, self._nc(0, 4 * column, 4 * row))
        for number in range(16):
            if pattern >> number // 4 & 1:
                block(CavlcKind.BLOCK_15 if intra_16x16 else CavlcKind.BLOCK_16, 0, number)
        for _ in range(2 if pattern >> 4 else 0):
            coder(CavlcKind.CHROMA_DC, 0)
        for number in range(8 if pattern >> 5 else 0):
            block(CavlcKind.BLOCK_15, 1 + number // 4, number % 4)

    def mark_pcm(self, address: int) -> None:
        """Every block of an I_PCM macroblock counts as full."""
        self.code(address, 47, False, lambda kind, nc: 16)

    def _nc(self, plane: int, x: int, y: int) -> int:
        side = _SIDES[plane]
        totals = [
            self._totals.get((plane, x, y), 0)
            for x, y in ((x - 1, y), (x, y - 1))
            if x >= 0 and y // side * self._width + x // side >= self._first
        ]
        return (sum(totals) + 1) // 2 if len(totals) == 2 else sum(totals)
