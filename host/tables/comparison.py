"""The optimal table for some counts, beside other ways to code them."""

import math
from collections.abc import Sequence
from typing import Any

from .code_table import CodeTable
from .lengths import shannon_fano
from .reading.cells import figure, label, spell

# An unseen byte weighs no more than this share of the sample, and so gets a code of about 16 bits
# or more. All of them together then cost the sample about one bit on its rarest symbol.
_UNSEEN_SHARE = 2**-16


class Comparison:
    """``table`` is optimal for the 256 ``counts``. With ``all_bytes``, every byte has a code."""

    def __init__(self, counts: Sequence[float], max_length: int, all_bytes: bool = False) -> None:
        self.counts = counts
        self.total = sum(counts)
        weights = list(counts)
        if all_bytes:
            unseen = min([*filter(None, counts), self.total * _UNSEEN_SHARE]) or 1
            weights = [count or unseen for count in counts]
        self.table = CodeTable.from_counts(weights, max_length)

        ranked = sorted(self.table.codes, key=weights.__getitem__)
        depths = shannon_fano([weights[symbol] for symbol in ranked])
        # No code is shorter than a bit, even that of a lone symbol.
        self.width = max(1, (len(ranked) - 1).bit_length())
        self.bits = {
            "huffman": self.table.cost(counts),
            "shannon_fano": sum(counts[s] * max(n, 1) for s, n in zip(ranked, depths, strict=True)),
            "fixed": self.total * self.width,
            "entropy": math.fsum(n * (math.log2(self.total) - math.log2(n)) for n in counts if n),
        }

    def as_json(self) -> dict[str, Any]:
        codes = sorted(self.table.codes.items())
        return {
            "counts": {spell(symbol): self.counts[symbol] for symbol, _ in codes},
            "lengths": {spell(symbol): len(code) for symbol, code in codes},
            "codes": {spell(symbol): code for symbol, code in codes},
            **{f"{name}_bits": round(bits, 12) for name, bits in self.bits.items()},
        }

    def as_text(self) -> str:
        symbols = [
            (label(symbol), figure(self.counts[symbol]), str(len(code)), code)
            for symbol, code in self.table.codes.items()
        ]
        names = ("Huffman", "Shannon-Fano", f"{self.width}-bit fixed width", "entropy")
        totals = [
            (name, figure(bits), f"{bits / self.total:.3f}" if self.total else "-")
            for name, bits in zip(names, self.bits.values(), strict=True)
        ]
        return "\n\n".join(
            [
                _aligned([("symbol", "count", "length", "code"), *symbols], "<>><"),
                _aligned([("", "bits", "bits/symbol"), *totals], "<>>"),
            ]
        )


def _aligned(rows: Sequence[Sequence[str]], sides: str) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    specs = [f"{side}{width}" for side, width in zip(sides, widths, strict=True)]
    return "\n".join("  ".join(map(format, row, specs)).rstrip() for row in rows)
