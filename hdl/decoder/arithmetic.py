"""Sums and shifts of a few bits, spelt out so that they take few levels of LUTs.

Synthesis would give ``+`` a carry chain, whose way in and way out cost two levels by themselves.
"""

from collections.abc import Iterable

from amaranth import Cat, Const, Module, Mux, Value

from ..logic import kept, tabulate


def shift(bits: Value, distance: Value, places: Iterable[int]) -> Value:
    """``bits`` shifted right by those places of ``distance``, in that order."""
    for place in places:
        bits = Mux(distance[place], bits[2**place :], bits)
    return bits


def add(a: Value, b: Value) -> Value:
    """``a + b`` in the width of ``a``. Its low bits come soonest."""
    bits, carry = [], Const(0)
    for x, y in zip(a, _widen(b, len(a)), strict=False):
        bits.append(x ^ y ^ carry)
        carry = (x & y) | (carry & (x | y))
    return Cat(bits)


def carries(m: Module, a: Value, b: Value) -> Value:
    """Whether ``a + b`` is too wide for ``a``: two levels for four bits."""
    b, carry = _widen(b, len(a)), Const(0)
    for low in range(0, len(a), 2):
        x = a[low : low + 2]
        pair, size = Cat(x, b[low : low + len(x)]), 2 ** len(x)
        sums = [first + second for second in range(size) for first in range(size)]
        makes = tabulate(pair, [total >= size for total in sums])
        passes = tabulate(pair, [total == size - 1 for total in sums])
        carry = kept(m, makes) | (kept(m, passes) & carry if low else 0)
    return carry | b[len(a) :].any()


def _widen(value: Value, width: int) -> Value:
    return Cat(value, Const(0, max(width - len(value), 0)))
