"""Textbook package-merge, with its ties broken as in `CodeBuilder`."""

from collections import Counter
from collections.abc import Sequence
from operator import itemgetter


def code_lengths(counts: Sequence[int], max_length: int) -> list[int]:
    """The cheapest complete code. In a tie, a leaf or the higher symbol is the lighter."""
    used = [symbol for symbol, count in enumerate(counts) if count]
    if len(used) < 2:
        spare = [symbol for symbol in reversed(range(len(counts))) if symbol not in used]
        used += spare[: 2 - len(used)]
    weight = itemgetter(0)
    leaves = items = sorted(((counts[symbol], [symbol]) for symbol in reversed(used)), key=weight)
    for _ in range(max_length - 1):
        pairs = zip(items[::2], items[1::2], strict=False)
        items = sorted(leaves + [(a + b, x + y) for (a, x), (b, y) in pairs], key=weight)
    chosen = Counter(symbol for _, symbols in items[: 2 * len(used) - 2] for symbol in symbols)
    return [chosen[symbol] for symbol in range(len(counts))]
