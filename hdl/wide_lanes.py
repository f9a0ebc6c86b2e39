"""From code boundaries to symbols, four at a time."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from .errors import Error
from .streams import Skid, symbols_layout
from .wide_parts import look_up, register, select, tabulate, write_layout

LANES = 4

# A byte, first bit lowest, with a bit in `ends` for each offset before which a code ends.
# It is `dense` if it has more of them than there are lanes.
MARKED_BYTE = data.StructLayout({"data": 8, "ends": 8, "dense": 1, "last": 1, "error": Error})


def _set_bits(nibble: int) -> list[int]:
    return [bit for bit in range(4) if nibble >> bit & 1]


def is_dense(ends: Value) -> Value:
    low, high = (tabulate(half, int.bit_count) for half in (ends[:4], ends[4:]))
    return tabulate(Cat(low, high), lambda counts: counts % 8 + counts // 8 > LANES)


class SymbolLanes(wiring.Component):
    """Looks up the symbols whose codes end in a byte.

    Only a code's last few bits bear on its rank, so a lane takes the bits before the code's end
    and needs no shift by its length. A byte takes one cycle, or two if it is dense.

    Members
    -------
    i : ``MARKED_BYTE`` beats.
    o : ``symbols_layout`` beats; only a last one can be empty.
    bases, symbols : from ``WideTableWriter``.
    busy : a beat still needs the tables.
    """

    def __init__(self, *, symbols: int) -> None:
        self._rank_bits = rank_bits = ceil_log2(symbols)
        super().__init__(
            {
                "i": In(stream.Signature(MARKED_BYTE)),
                "o": Out(stream.Signature(symbols_layout(symbols, LANES, error=True))),
                "bases": In(write_layout(4, rank_bits)),
                "symbols": In(write_layout(rank_bits, rank_bits)),
                "busy": Out(1),
            }
        )
        self._advance = Signal()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.output = output = Skid(self.o.p.shape())
        wiring.connect(m, output.o, wiring.flipped(self.o))
        advance = self._advance
        m.d.comb += advance.eq(output.i.ready)

        valid = Signal(7)
        ends, bits, odd, last, error = self._split(m, valid[0])
        with m.If(advance):
            m.d.sync += valid[1:].eq(valid)
            m.d.sync += valid[1].eq(valid[0] & (ends.any() | last))
        m.d.comb += self.busy.eq(valid.any())

        offsets, count = self._deal(m, ends)
        bits = self._delay(m, "bits", bits, 2)
        lengths = self._measure(m, ends, odd, valid[0], last, offsets)
        for lane, (offset, length) in enumerate(zip(offsets, lengths, strict=True)):
            m.d.comb += output.i.p.symbol[lane].eq(self._lane(m, lane, bits, offset, length))
        m.d.comb += [
            output.i.valid.eq(valid[-1]),
            output.i.p.count.eq(self._delay(m, "count", count, 4)),
            output.i.p.last.eq(self._delay(m, "last", last, 6)),
            output.i.p.error.eq(self._delay(m, "error", error, 6)),
        ]
        return m

    def _delay(self, m: Module, name: str, value: Any, stages: int = 1) -> Any:
        for stage in range(stages):
            value = register(m, f"{name}_{stage}", value, self._advance)
        return value

    def _split(self, m: Module, valid: Value) -> tuple[Value, ...]:
        """Stage 1: pass a byte on whole, or a dense one by nibbles, behind the bits before it."""
        byte = self.i.p
        second_half, odd = Signal(), Signal()
        first_half = byte.dense & ~second_half
        m.d.comb += self.i.ready.eq(self._advance & ~first_half)
        bits = Signal(self._rank_bits + 8, reset_less=True)
        with m.If(self._advance):
            m.d.sync += valid.eq(self.i.valid)
            with m.If(self.i.valid):
                m.d.sync += second_half.eq(first_half)
                with m.If(~second_half):
                    m.d.sync += [bits.eq(Cat(bits[8:], byte.data)), odd.eq(~odd)]
        ends = Cat(Mux(second_half, 0, byte.ends[:4]), Mux(first_half, 0, byte.ends[4:]))
        return (
            self._delay(m, "ends", ends),
            bits,
            odd,
            self._delay(m, "split_last", byte.last & ~first_half),
            self._delay(m, "split_error", Error(Mux(first_half, Error.NONE, byte.error))),
        )

    def _deal(self, m: Module, ends: Value) -> tuple[list[Value], Value]:
        """Stages 2 and 3: list the ends in each nibble, then give the nth of all to lane n."""

        def listed(name: str, nibble: Value) -> tuple[list[Value], Value]:
            offsets = [
                tabulate(nibble, lambda bits, n=n: [*_set_bits(bits), 3, 3, 3, 3][n])
                for n in range(LANES)
            ]
            return (
                [self._delay(m, f"{name}_{n}", offset) for n, offset in enumerate(offsets)],
                self._delay(m, f"{name}_count", tabulate(nibble, int.bit_count)),
            )

        low, low_count = listed("low", ends[:4])
        high, high_count = listed("high", ends[4:])
        offsets = []
        for lane in range(LANES):
            choices = [
                Cat(low[lane], 0) if lane < taken else Cat(high[lane - taken], 1)
                for taken in range(5)
            ]
            offset = Mux(low_count[2], choices[4], select(low_count[:2], choices[:4]))
            offsets.append(self._delay(m, f"offset_{lane}", offset))
        return offsets, self._delay(m, "dealt", (low_count + high_count)[:3])

    def _measure(
        self, m: Module, ends: Value, odd: Value, valid: Value, last: Value, offsets: list[Value]
    ) -> list[Value]:
        """Stage 4: a code's length is the distance from the end before, modulo 16."""
        latest = Signal(4, init=8)
        highest = Const(0, 3)
        for offset, end in enumerate(ends):
            highest = Mux(end, offset, highest)
        with m.If(self._advance & valid):
            with m.If(last):
                m.d.sync += latest.eq(Cat(Const(0, 3), ~odd))
            with m.Elif(ends.any()):
                m.d.sync += latest.eq(Cat(highest, odd))
        before = self._delay(m, "before", latest ^ (odd << 3), 2)
        lengths = [
            (end - start)[:4] for start, end in zip([before, *offsets], offsets, strict=False)
        ]
        return [self._delay(m, f"length_{lane}", length) for lane, length in enumerate(lengths)]

    def _lane(self, m: Module, lane: int, bits: Value, offset: Value, length: Value) -> Value:
        """Stages 4 to 7: cut out the code, add its length's base, and look up that rank."""
        for shift in (4, 2, 1):
            bits = Mux(offset[shift.bit_length() - 1], bits[shift:], bits[:-shift])
        recent = self._delay(m, f"recent_{lane}", bits[: self._rank_bits][::-1])

        mask = tabulate(length, lambda length: (1 << max(length, 1)) - 1)
        code = self._delay(m, f"code_{lane}", recent & mask[: self._rank_bits])
        base = look_up(m, f"bases_{lane}", self.bases, length, self._advance)

        rank = self._delay(m, f"rank_{lane}", (code + base)[: self._rank_bits])
        return look_up(m, f"symbols_{lane}", self.symbols, rank, self._advance)
