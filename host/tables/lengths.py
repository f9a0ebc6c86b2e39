"""Code lengths from weights, which are positive and in rising order; and codes from lengths."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate
from operator import add


def huffman_tree(weights: Sequence[float]) -> tuple[list[float], list[int]]:
    """Huffman's algorithm on two or more weights: the weight and the parent of each node.

    The *n* leaves come first, node *n* is unused, and merge *k*, from 1, makes node *n* + *k*.
    Ties go to leaves, which keeps depth least.
    """
    leaves = len(weights)
    # Merged nodes are born in rising order, so two queues do the work of a heap.
    weight = [*weights, *[float("inf")] * leaves]
    parent = [0] * len(weight)
    leaf, merged = 0, leaves + 1
    for node in range(leaves + 1, 2 * leaves):
        total: float = 0
        for _ in "01":
            if weight[leaf] <= weight[merged]:
                child, leaf = leaf, leaf + 1
            else:
                child, merged = merged, merged + 1
            total += weight[child]
            parent[child] = node
        weight[node] = total
    return weight, parent


def huffman(weights: Sequence[float]) -> list[int]:
    """The depth of each leaf in Huffman's tree."""
    leaves = len(weights)
    _, parent = huffman_tree(weights)
    depth = [0] * len(parent)
    for node in range(2 * leaves - 2, -1, -1):
        depth[node] = depth[parent[node]] + 1
    return depth[:leaves]


def package_merge(weights: Sequence[float], max_length: int) -> list[int]:
    """The cheapest lengths of at most ``max_length``, for 2 to ``2 ** max_length`` weights."""
    levels = [list(weights)]
    for _ in range(max_length - 1):
        below = levels[-1]
        levels.append(sorted([*weights, *map(add, below[::2], below[1::2])]))

    # Take the 2n - 2 cheapest items of the top level. Each leaf among them adds a bit to its
    # symbol, and each package takes two items of the level below. Leaves win ties.
    lengths = [0] * len(weights)
    taken = 2 * len(weights) - 2
    for level in reversed(levels):
        if not taken:
            break
        heaviest = level[taken - 1]
        leaves = bisect_left(weights, heaviest)
        ties = taken - bisect_left(level, heaviest)
        leaves += weights[leaves : leaves + ties].count(heaviest)
        lengths[:leaves] = [length + 1 for length in lengths[:leaves]]
        taken = 2 * (taken - leaves)
    return lengths


def shannon_fano(weights: Sequence[float]) -> list[int]:
    """Fano's method: split the list where the two sides are closest in weight, and repeat."""
    if len(weights) <= 1:
        return [0] * len(weights)
    sums = list(accumulate(weights))
    split = min(range(len(weights) - 1, 0, -1), key=lambda n: abs(sums[-1] - 2 * sums[n - 1]))
    return [n + 1 for n in shannon_fano(weights[:split]) + shannon_fano(weights[split:])]


def canonical_codes(lengths: Sequence[int]) -> dict[int, str]:
    """The code of each symbol that has a length, counting up by length and then by symbol."""
    codes = {}
    value = previous = 0
    for length, symbol in sorted((n, symbol) for symbol, n in enumerate(lengths) if n):
        value <<= length - previous
        codes[symbol] = f"{value:0{length}b}"
        value, previous = value + 1, length
    return codes
