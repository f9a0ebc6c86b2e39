"""The optimal table for some counts, beside other ways to code them."""

import math
from collections.abc import Sequence
from typing import Any

from rich.cells import cell_len

from .code_table import CodeTable
from .counts import Counts
from .lengths import shannon_fano
from .reading.cells import figure

# An unseen byte weighs no more than this share of the sample, and so gets a code of about 16 bits
# or more. All of them together then cost the sample about one bit on its rarest symbol.
_UNSEEN_SHARE = 2**-16


class Comparison:
    """``table`` is optimal for ``weights``: the counts, or with ``all_bytes`` a little of each."""

    def __init__(self, source: Counts, max_length: int, all_bytes: bool = False) -> None:
        self.source = source
        weights = counts = source.weights
        self.total = sum(counts)
        if all_bytes:
            unseen = min([*filter(None, counts), self.total * _UNSEEN_SHARE]) or 1
            weights = [count or unseen for count in counts]
        self.weights = weights
        self._coded_bytes: int | None = None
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

    def add_software(self, arithmetic_bits: int, ans_bits: int, coded_bytes: int) -> None:
        """What software coders made of a file, or of its first ``coded_bytes``."""
        self.bits |= {"arithmetic": arithmetic_bits, "ans": ans_bits}
        self._coded_bytes = coded_bytes

    def as_json(self) -> dict[str, Any]:
        codes = sorted(self.table.codes.items())
        keys = self.source.keys
        typed = {keys[n]: text for text, n in self.source.typed.items() if text != keys[n]}
        return {
            "counts": {keys[symbol]: self.source.weights[symbol] for symbol, _ in codes},
            "lengths": {keys[symbol]: len(code) for symbol, code in codes},
            "codes": {keys[symbol]: code for symbol, code in codes},
            **({"labels": typed} if typed else {}),
            **{f"{name}_bits": round(bits, 12) for name, bits in self.bits.items()},
            **({} if self._coded_bytes is None else {"software_coded_bytes": self._coded_bytes}),
        }

    def as_text(self) -> str:
        symbols = [
            (self.source.labels[symbol], figure(self.source.weights[symbol]), str(len(code)), code)
            for symbol, code in self.table.codes.items()
        ]
        names = ["Huffman", "Shannon-Fano", f"{self.width}-bit fixed width", "entropy"]
        if self._coded_bytes is not None:
            how = "software" if self._coded_bytes == self.total else "software, estimated"
            names += [f"arithmetic ({how})", f"tANS ({how})"]
        totals = [
            (name, figure(bits), f"{bits / self.total:.3f}" if self.total else "-")
            for name, bits in zip(names, self.bits.values(), strict=True)
        ]
        return "\n\n".join(
            [
                aligned([("symbol", "count", "length", "code"), *symbols], "<>><"),
                aligned([("", "bits", "bits/symbol"), *totals], "<>>"),
            ]
        )


def aligned(rows: Sequence[Sequence[str]], sides: str) -> str:
    """Rows as columns for a terminal, each flush with the side that "<" or ">" names."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(text: str, side: str, width: int) -> str:
        padding = " " * (width - cell_len(text))
        return text + padding if side == "<" else padding + text

    return "\n".join("  ".join(map(padded, row, sides, widths)).rstrip() for row in rows)
