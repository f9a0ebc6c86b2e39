"""The encoder's table, which is the decoder's turned round. Plain Python."""

from collections.abc import Sequence
from typing import NamedTuple

from ..walker.entries import Entry


class Slot(NamedTuple):
    """A row or a symbol.

    A symbol has its first row in ``value``, the fewest ``bits`` that it takes, and ``flag`` if it
    has rows at all. A row has a state in ``value``, and ``flag`` if that takes one bit more.
    """

    value: int = 0
    bits: int = 0
    flag: bool = False


def encoder_table(states: Sequence[Entry], symbols: int = 256) -> list[Slot]:
    """Twice as many rows as ``states``, then the symbols.

    A symbol's states lead on to ranges that share out all states. Its rows cut that whole into
    parts as small as its smallest range, and name the state that leads to each. They number a
    power of two, and the most come first, so a row's address needs no adder.
    """
    owned: dict[int, list[int]] = {}
    for state, entry in sorted(enumerate(states), key=lambda pair: pair[1].base):
        owned.setdefault(entry.symbol, []).append(state)
    fewest = {symbol: min(states[state].bits for state in own) for symbol, own in owned.items()}

    rows: list[Slot] = []
    heads = [Slot()] * symbols
    for symbol in sorted(owned, key=fewest.__getitem__):
        heads[symbol] = Slot(len(rows), fewest[symbol], flag=True)
        for state in owned[symbol]:
            more = states[state].bits > fewest[symbol]
            rows += [Slot(state, flag=more)] * (1 + more)
    return rows + [Slot()] * (2 * len(states) - len(rows)) + heads
