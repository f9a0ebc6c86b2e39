"""Long codes: a search for the length, several lengths a cycle, and then for the symbol."""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..logic import kept
from .long_codes import LongCodes


class LengthSearch(wiring.Component):
    """Finds a code of over ``lookup_bits`` bits, in rounds that each try ``stride`` lengths.

    Canonical codes of one length count up to a limit, where the prefixes of longer codes begin.
    So a code's length is the first at which its bits, less the limit, are negative. That *excess*
    also counts back from the length's last symbol, in a list of the long codes' symbols.

    An excess beyond the size of the alphabet leads to no code, and stops the search too. Up to
    there it is a small number, so the low bits of code and limit are enough, however long they are.

    The first round runs beside the lookup, on every code. A round's slide comes a cycle later.
    The owner shows the loader to ``codes``.

    Members
    -------
    advance : the enable of all that follows.
    next_slot, slot : the table of a code that begins in the next cycle, and of the present one.
    bits : the window, first bit lowest.
    enter, hopeless : the lookup has found a long code, and drops ``first_slide`` bits; it knows
        that no code begins so.
    amount : the bits to drop in each later cycle of the code, and otherwise zero.
    ends, no_symbol : the code's last cycle; it turned out to be no code.
    symbol : its symbol, a cycle after that.
    clear : give up.
    """

    def __init__(
        self,
        code: data.StructLayout,
        *,
        max_length: int,
        tables: int,
        lookup_bits: int,
        stride: int,
    ) -> None:
        self._shortest, self._stride = lookup_bits + 1, stride
        self._last_round, self._last_lane = divmod(max_length - self._shortest, stride)
        # Between rounds the window moves by one stride, so each lane keeps to the same bits of it.
        self.first_slide = stride if self._last_round else lookup_bits
        self.codes = LongCodes(
            code, tables=tables, lookup_bits=lookup_bits, stride=stride, rounds=self._last_round + 1
        )
        super().__init__(
            {
                "advance": In(1),
                "next_slot": In(range(tables)),
                "slot": In(range(tables)),
                "bits": In(lookup_bits + stride),
                "enter": In(1),
                "hopeless": In(1),
                "amount": Out(range(max(lookup_bits, stride) + 1)),
                "ends": Out(1),
                "no_symbol": Out(1),
                "symbol": Out(code["symbol"].shape),
                "clear": In(1),
            }
        )
        self._round = Signal(range(self._last_round + 1), name="round", reset_less=True)
        self._searching = Signal(name="searching")  # this cycle's round counts

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.codes = self.codes
        m.d.comb += self.codes.read.eq(self.advance)
        self._read_limits(m)
        excesses = self._subtract(m)
        stops = [excess[-2] for excess in excesses]  # negative, or too large
        stops[self._last_lane] |= self._round == self._last_round
        self._choose_slide(m, stops)
        self._fetch_symbol(m, excesses, stops)
        return m

    def _read_limits(self, m: Module) -> None:
        """Ask for the next cycle's: of this code's next round, or else of a new code's first."""
        row = self.codes.limits_at
        m.d.comb += row.slot.eq(self.next_slot)
        if self._last_round:
            with m.If(self._searching):
                m.d.comb += [row.round.eq(self._round + 1), row.slot.eq(self.slot)]
        with m.If(self.advance):
            m.d.sync += self._round.eq(row.round)

    def _subtract(self, m: Module) -> list[Value]:
        """Each lane's excess."""
        size = len(self.codes.limits[0])
        dropped = Signal(max(size - self._shortest, 0), reset_less=True)  # by earlier rounds
        if self._last_round:
            with m.If(self.advance):
                newest = self.bits[: self._stride][::-1]
                m.d.sync += dropped.eq(Mux(self._searching, Cat(newest, dropped), 0))
        return [
            (Cat(self.bits[: self._shortest + lane][::-1], dropped)[:size] + limit)[:size]
            for lane, limit in enumerate(self.codes.limits)
        ]

    def _choose_slide(self, m: Module, stops: list[Value]) -> None:
        """The next cycle drops the rest of the code, or a stride on the way to the next round."""
        rests = [self._shortest + lane - self.first_slide for lane in range(self._stride)]
        decided = Cat(stops).any() | (self.enter & self.hopeless)
        undecided = Signal()
        m.d.comb += self._searching.eq(self.enter | undecided)
        with m.If(self.advance | self.clear):
            with m.If(self._searching & ~self.clear):
                m.d.sync += self.amount.eq(_first(m, stops, rests, self._stride))
                m.d.sync += [self.ends.eq(decided), undecided.eq(~decided)]
            with m.Else():
                m.d.sync += [self.amount.eq(0), self.ends.eq(0), undecided.eq(0)]

    def _fetch_symbol(self, m: Module, excesses: list[Value], stops: list[Value]) -> None:
        """A cycle later, the excess of the lane that stopped first picks the symbol."""
        codes, lanes = self.codes, range(self._stride)
        m.d.comb += [
            codes.total_at.lane.eq(_first(m, stops[:-1], lanes, lanes[-1])),
            codes.total_at.round.eq(self._round),
            codes.total_at.slot.eq(self.slot),
        ]
        before = Signal.like(codes.limits, name="before", reset_less=True)
        chosen, gave_up = Signal(self._stride, reset_less=True), Signal(reset_less=True)
        with m.If(self.advance):
            m.d.sync += [
                before.eq(Cat(excesses)),
                chosen.eq(_first(m, stops[:-1], [1 << lane for lane in lanes], 1 << lanes[-1])),
                gave_up.eq(self.enter & self.hopeless),
            ]

        excess = reduce(or_, (Mux(chosen[lane], before[lane], 0) for lane in lanes))
        m.d.comb += [
            self.no_symbol.eq(self.ends & (gave_up | ~excess[-1])),
            codes.symbol_at.rank.eq(codes.total + excess),
            codes.symbol_at.slot.eq(self.slot),
            self.symbol.eq(codes.symbol),
        ]


def _first(m: Module, flags: Sequence[Value], values: Sequence[int], otherwise: int) -> Value:
    """The value in the place of the first flag that is set."""
    result: Value = Const(otherwise)
    width = max(*values, otherwise).bit_length()
    for flag, value in reversed(list(zip(flags, values, strict=False))):
        # Not a Mux, which Yosys would turn into a flip-flop's reset, a long way round.
        result = (flag.replicate(width) & value) | ((~flag).replicate(width) & result)
    return kept(m, result)
