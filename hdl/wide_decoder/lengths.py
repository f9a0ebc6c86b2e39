"""The length of the code that would start at each bit of a word."""

from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..logic import look_up, register, write_layout
from .table import LONG_LENGTHS, LONGEST, PREFIX_BITS, PREFIX_ENTRY, THRESHOLDS


def _exceeds(a: Value, b: Value, or_equal: bool) -> Value:
    """A comparison as a tree of LUTs, which at these widths is smaller than a carry chain."""
    if len(a) == 1:
        return a | ~b if or_equal else a & ~b
    half = (len(a) + 1) // 2
    return Mux(
        _exceeds(a[:half], b[:half], or_equal),
        _exceeds(a[half:], b[half:], or_equal=True),
        _exceeds(a[half:], b[half:], or_equal=False),
    )


class LengthLookup(wiring.Component):
    """Finds exact lengths at all ``bits`` offsets, so that long codes need no slow path.

    A RAM looks up the first eight bits. Meanwhile the other seven are compared with the places
    where the long lengths begin; the RAM says which of those comparisons count.

    Members
    -------
    advance : moves the pipeline, which has ``LATENCY`` stages.
    window : a word and the bits after it, first bit lowest.
    prefixes, thresholds : from ``WideTableWriter``.
    lengths : for each offset, its code's length or ``NO_LENGTH``.
    """

    LATENCY = 3

    def __init__(self, bits: int) -> None:
        super().__init__(
            {
                "advance": In(1),
                "window": In(bits - 1 + LONGEST),
                "prefixes": In(write_layout(PREFIX_BITS, PREFIX_ENTRY)),
                "thresholds": In(THRESHOLDS),
                "lengths": Out(data.ArrayLayout(4, bits)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for offset, length in enumerate(self.lengths):
            m.d.comb += length.eq(self._length_at(m, offset))
        return m

    def _length_at(self, m: Module, offset: int) -> Value:
        prefix = self.window[offset:][:PREFIX_BITS]
        tail = self.window[offset + PREFIX_BITS :]
        entry = look_up(m, f"prefixes_{offset}", self.prefixes, prefix[::-1], self.advance)
        reached = Cat(
            _exceeds(tail[: field.width][::-1], self.thresholds[name], or_equal=True)
            for name, field in THRESHOLDS
        )
        reached = register(m, f"reached_{offset}", reached, self.advance)

        begun = register(m, f"begun_{offset}", reached & entry.begins, self.advance)
        length = register(m, f"first_length_{offset}", entry.length, self.advance)

        for long_length, has_begun in zip(LONG_LENGTHS, begun, strict=True):
            length = Mux(has_begun, long_length % 16, length)
        return register(m, f"length_{offset}", length, self.advance)
