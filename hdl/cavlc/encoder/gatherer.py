"""A block's first code counts its coefficients, so they are gathered before any is coded."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...logic import register, select, tabulate, write_layout
from ..beats import SIZES, TO_ENCODE, VALUE_BITS, CavlcKind, is_one_of, tokens_for

# A level's levelCode or the bits of a field, and the zeros since the coefficient before it.
ITEM = data.StructLayout({"code": VALUE_BITS, "run": 4})
SLOT_BITS = 4  # each summary has a slot of 16 items, in which the nth is at n modulo 16

SUMMARY = data.StructLayout(
    {
        "kind": 3,  # END for none
        "tokens": 3,  # the place in COEFF_TOKEN
        "total": 5,  # TotalCoeff, or a plain field's bits
        "ones": 2,
        "signs": 3,
        "zeros": 4,
        "last_run": 4,  # the last item whose run is coded
        "has_levels": 1,
        "has_zeros": 1,
        "has_runs": 1,
        "faulty": 1,  # it has no code, or with kind END it was cut short
        "last": 1,
    }
)


class Gatherer(wiring.Component):
    """Stores a beat a cycle through ``write``, and then sums up the block or field on ``o``."""

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(TO_ENCODE)),
                "write": Out(write_layout(4 + SLOT_BITS, ITEM)),
                "o": Out(stream.Signature(SUMMARY)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i = self.i
        m.d.comb += i.ready.eq(self.o.ready)
        with m.If(i.ready):
            beat = register(m, "beat", i.p)
            is_block = is_one_of(i.p.kind, *SIZES)
            symbol = i.p.symbol[0]
            present = i.valid & i.p.count
            flags = {
                "present": present,
                "counts": present & is_block & symbol.any(),
                "closes": (present & (i.p.end | ~is_block)) | (i.valid & i.p.last),
                "is_one": (symbol == 1) | symbol.all(),
                "is_zero": symbol == 0,
            }
            known = {name: register(m, name, flag, control=True) for name, flag in flags.items()}
        self._gather(m, beat, **known)
        return m

    def _gather(
        self,
        m: Module,
        beat: Any,
        present: Value,
        counts: Value,
        closes: Value,
        is_one: Value,
        is_zero: Value,
    ) -> None:
        """``so_far`` becomes the summary in the cycle after a beat that ``closes``."""
        o, so_far = self.o, Signal(SUMMARY)
        is_open, lowest = Signal(), Signal(4, reset_less=True)
        slot = Signal(SLOT_BITS)
        before = SUMMARY(Mux(o.valid, 0, so_far))
        is_first = before.total == 0
        total = Signal(5)
        gap = Cat(1, lowest) + Cat(0, ~beat.index)  # it carries if the index is lower
        run, descends = gap[1:5], gap[5]
        may_trail = ~before.has_levels & (before.ones != 3)
        m.d.comb += total.eq(before.total + 1)

        outside = select(beat.kind[:2], [Const(0), beat.index == 15, beat.index[2:].any(), 0])
        misplaced = counts & (outside | (~is_first & ~descends))
        unlike = present & is_open & (beat.kind != so_far.kind)
        whole = present & (beat.end | ~is_one_of(beat.kind, *SIZES))
        faulty = before.faulty | misplaced | unlike | (present & _has_no_code(beat))
        with m.If(o.ready):
            m.d.sync += [so_far.eq(before), o.valid.eq(closes), so_far.last.eq(beat.last)]
            m.d.sync += [so_far.faulty.eq(faulty), so_far.tokens.eq(tokens_for(beat))]
            with m.If(present):
                m.d.sync += [so_far.kind.eq(beat.kind), is_open.eq(1)]
                with m.If(beat.kind == CavlcKind.BITS):
                    m.d.sync += so_far.total.eq(beat.bits)
                with m.If(beat.kind == CavlcKind.END):
                    m.d.sync += so_far.kind.eq(CavlcKind.BITS)
            with m.If(counts):
                m.d.sync += [so_far.total.eq(total), lowest.eq(beat.index)]
                one_less = tabulate(so_far.zeros, lambda n: (n - 1) % 16)
                m.d.sync += so_far.zeros.eq(Mux(is_first, beat.index, one_less))
                with m.If(~is_first & run.any()):
                    m.d.sync += so_far.last_run.eq(total)
                with m.If(may_trail & is_one):
                    m.d.sync += so_far.ones.eq(tabulate(before.ones, [1, 2, 3]))
                    m.d.sync += so_far.signs.eq(Cat(beat.symbol[0][-1], before.signs))
                with m.Else():
                    m.d.sync += so_far.has_levels.eq(1)
            with m.If(closes):
                m.d.sync += [is_open.eq(0), slot.eq(slot + 1)]
                with m.If(~whole):
                    m.d.sync += [so_far.kind.eq(CavlcKind.END), so_far.faulty.eq(is_open | present)]

        m.d.comb += [
            self.write.address.eq(Cat(total[:4], slot)),
            self.write.word.code.eq(_code(beat, may_trail, is_zero)),
            self.write.word.run.eq(run),
            self.write.enable.eq(o.ready & present & (counts | ~is_one_of(beat.kind, *SIZES))),
        ]
        _sum_up(m, so_far, lowest, o.p)


def _has_no_code(beat: Any) -> Value:
    """An Exp-Golomb code has at most 31 bits."""
    symbol, kind = beat.symbol[0], beat.kind
    too_long = ((kind == CavlcKind.UE) & symbol.all()) | (
        (kind == CavlcKind.SE) & (symbol == 2**15)
    )
    return too_long | (kind == CavlcKind.END)


def _code(beat: Any, lowered: Value, is_zero: Value) -> Value:
    """Twice the magnitude, give or take a little, and odd if negative; or else the bits."""
    symbol, kind = beat.symbol[0], beat.kind
    is_level, is_se = is_one_of(kind, *SIZES), kind == CavlcKind.SE
    has_sign = is_level | is_se
    negative = has_sign & symbol[-1]
    of_level = tabulate(Cat(symbol[-1], lowered), [3, 0, 2, 3])  # -1, 0, -2, -1
    correction = Mux(is_level, of_level, negative | (kind == CavlcKind.UE)).as_signed()
    magnitude = (symbol ^ negative.replicate(VALUE_BITS)) + correction
    return Mux(has_sign, Cat(negative | is_zero, magnitude), magnitude)


def _sum_up(m: Module, block: Any, lowest: Value, summary: Any) -> None:
    """Runs are coded while zeros are left: to the last coefficient, if any lie below it."""
    total = block.total
    is_coded = is_one_of(block.kind, *SIZES) & ~block.faulty & total.any()
    is_full = select(block.kind[:2], [total[4], total[:4].all(), total[2], Const(0)])
    m.d.comb += [
        summary.eq(block),
        summary.has_levels.eq(is_coded & block.has_levels),
        summary.has_zeros.eq(is_coded & ~is_full),
        summary.has_runs.eq(total[1:].any() & block.zeros.any()),
        summary.last_run.eq(Mux(lowest.any(), total, block.last_run)),
    ]
