"""Tokens as 16-bit words that are one DEFLATE symbol each, with its extra bits in the low end.

```text
literal    0 ...... 0 byte
length     0 ...... 1 length less 3
distance   1 distance less 1
```
"""

from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import tabulate
from ..streams import token_layout, word_layout
from .constants import DISTANCE_EXTRA, END_OF_BLOCK

MAX_EXTRA = max(DISTANCE_EXTRA)


def is_distance(word: Value) -> Value:
    return word[15]


def match_word(length: Value, back: Value, second: Value) -> Value:
    """The first or the second word of a match."""
    return Cat(Mux(second, back[:9], Cat(length, 1)), back[9:], second)


class Symbol(NamedTuple):
    """What a word is coded as."""

    is_match: Value
    code: Value  # a distance's symbol, or a length's less 256
    extra_bits: Value


def _logarithm(value: Value, kept: int) -> tuple[Value, Value]:
    """How many low bits to drop so that ``kept`` + 1 are left, and those that are left."""
    dropped, rest = Const(0, 4), value[: kept + 1]
    for low in range(1, len(value) - kept):
        top = value[low + kept]
        dropped, rest = Mux(top, low, dropped), Mux(top, value[low : low + kept + 1], rest)
    return dropped, rest


def symbol_of(word: Value) -> Symbol:
    """Lengths and distances are floating-point numbers: the symbol has the exponent and the top."""
    distance_bits, top = _logarithm(word[:15], 1)
    distance = Cat(top[0], tabulate(distance_bits, lambda bits: bits + 1) & top[1].replicate(4))

    length_bits, top = _logarithm(word[:8], 2)
    longest = word[:8].all()  # 258 has a symbol of its own
    length = tabulate(Cat(top, length_bits[:3]), lambda n: min(1 + n % 8 + n // 8 * 4, 28))
    length_bits = Mux(word[8] & ~longest, length_bits, 0)
    far = is_distance(word)
    return Symbol(
        far | word[8],
        Mux(far, distance, length | longest)[:5],
        Mux(far, distance_bits, length_bits),
    )


def literal_or_code(word: Value, symbol: Symbol) -> Value:
    """A literal's symbol, or else 256 plus the code."""
    return Mux(symbol.is_match, END_OF_BLOCK | symbol.code, word[:8])


class TokenSplitter(wiring.Component):
    """A word for each literal and two for each match, with no register between its sides."""

    def __init__(self, *, flush: bool) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(token_layout(flush))),
                "o": Out(stream.Signature(word_layout(16, flush))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o = self.i, self.o
        second = Signal()
        m.d.comb += [o.p[name].eq(i.p[name]) for name, _ in o.p.shape() if name != "data"]
        m.d.comb += [
            o.p.data.eq(match_word(i.p.data, i.p.back, second)),
            o.p.data[8].eq(Mux(second, i.p.back[8], i.p.is_match)),
            o.valid.eq(i.valid),
            i.ready.eq(o.ready & (second | ~i.p.is_match)),
        ]
        with m.If(o.valid & o.ready):
            m.d.sync += second.eq(i.p.is_match & ~second)
        return m
