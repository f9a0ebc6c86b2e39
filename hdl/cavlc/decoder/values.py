"""Levels and fields, worked out behind the loop from the bits that it has dropped."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...logic import register, tabulate
from ..beats import SIZES, VALUE_BITS, CavlcKind, is_one_of
from .parser import REPORT
from .rom import LEAF, WIDTH


class Values(wiring.Component):
    """The last bits of the stream hold any suffix or field, however many cycles it took.

    Members
    -------
    enable, discard, reports, report, leaf, size : the ``Parser``'s.
    recent : the bits dropped up to the report before this one, the last one lowest.
    gives, value : a level or a field, a cycle after the enabled one that follows its report.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "enable": In(1),
                "discard": In(1),
                "reports": In(1),
                "report": In(REPORT),
                "leaf": In(LEAF),
                "size": In(5),
                "recent": Out(VALUE_BITS),
                "gives": Out(1),
                "value": Out(VALUE_BITS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        report, leaf, kind = self.report, self.leaf, self.report.kind
        is_level = is_one_of(kind, *SIZES)
        is_golomb = is_one_of(kind, CavlcKind.UE, CavlcKind.SE)
        with m.If(self.enable & self.reports):
            moved = Cat(report.front[::-1], self.recent) << report.dropped
            m.d.sync += self.recent.eq(moved[WIDTH:])

        with m.If(self.enable):
            has_value = self.reports & (report.level | report.field)
            has_value = register(m, "has_value", has_value, control=True)
            # An Exp-Golomb code keeps the 1 before its suffix.
            mask = tabulate(self.size, lambda bits: 2 ** min(bits, VALUE_BITS) - 1)
            mask = register(m, "mask", (mask | Mux(is_golomb, Cat(1, mask), 0))[:VALUE_BITS])
            base = register(m, "base", Mux(is_level, leaf.number << leaf.detail, 0)[:10])
            has_sign = register(m, "has_sign", is_level | (kind == CavlcKind.SE))
            lowered = register(m, "lowered", report.lowered & is_level)
            raised = register(m, "raised", is_golomb)

        with m.If(self.discard):
            m.d.sync += has_value.eq(0)

        # A signed code is twice the magnitude, give or take a little, and odd if negative.
        code = (self.recent & mask) + base
        odd = has_sign & (self.recent[0] & mask[0] ^ base[0])
        magnitude = register(m, "magnitude", Mux(has_sign, code[1:], code)[:VALUE_BITS])
        negative = register(m, "negative", odd)
        correction = Signal(signed(3), reset_less=True)
        terms = Cat(has_sign & ~odd, lowered, raised)
        m.d.sync += [
            correction.eq(tabulate(terms, [0, 1, 1, 2, 7, 0])),
            self.gives.eq(self.enable & has_value),
        ]
        m.d.comb += self.value.eq((magnitude + correction) ^ negative.replicate(VALUE_BITS))
        return m
