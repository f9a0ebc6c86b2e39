"""The merges of Huffman's algorithm, as a student would list them."""

from collections import defaultdict
from typing import Any

from .comparison import Comparison, aligned
from .lengths import huffman, huffman_tree
from .reading.cells import figure

_NAMED_MEMBERS = 4


class Merges:
    """Each step joins the two lightest nodes, which are symbols or the results of earlier steps."""

    def __init__(self, comparison: Comparison) -> None:
        self._source = comparison.source
        self._longest = comparison.table.max_length
        weights = comparison.weights
        self._symbols = sorted(sorted(comparison.table.codes), key=weights.__getitem__)
        leaves = [weights[symbol] for symbol in self._symbols]
        self._weights, parents = huffman_tree(leaves) if len(leaves) > 1 else (leaves, [])
        self._depth = max(huffman(leaves)) if parents else 0

        children = defaultdict(list)
        for node, parent in enumerate(parents):
            if parent:
                children[parent].append(node)
        self._steps = [sorted(children[n], key=self._weights.__getitem__) for n in sorted(children)]

    def as_json(self) -> dict[str, Any]:
        """A node is a symbol's key, or the number of the step that made it, from 1."""
        leaves = len(self._symbols)
        steps = [
            {
                "merged": [
                    self._source.keys[self._symbols[n]] if n < leaves else n - leaves for n in pair
                ],
                "weights": [self._weights[n] for n in pair],
                "sum": self._weights[node],
            }
            for node, pair in enumerate(self._steps, leaves + 1)
        ]
        return {"steps": steps}

    def as_text(self) -> str:
        if not self._steps:
            return "There is nothing to merge: that takes two symbols."
        members = [[self._source.labels[symbol]] for symbol in self._symbols] + [[]]
        rows = [("step", "lightest", "next lightest", "weight")]
        for step, (one, other) in enumerate(self._steps, 1):
            parts = [figure(self._weights[node]) for node in (one, other, len(members))]
            total = "{} + {} = {}".format(*parts)
            rows.append((str(step), _group(members[one]), _group(members[other]), total))
            members.append(members[one] + members[other])
        if self._depth > self._longest:
            outcome = (
                f"These merges give codes of up to {self._depth} bits, which is over the limit.\n"
                "The lengths above come from package-merge instead."
            )
        else:
            outcome = (
                "A symbol's length is the number of merges that it is in. Codes then count up by\n"
                "length, so their tree may pair the nodes of one depth differently."
            )
        return f"{aligned(rows, '><<<')}\n\n{outcome}"


def _group(members: list[str]) -> str:
    if len(members) > _NAMED_MEMBERS:
        named = _NAMED_MEMBERS - 1
        members = [*members[:named], f"and {len(members) - named} more"]
    return members[0] if len(members) == 1 else f"{{{', '.join(members)}}}"
