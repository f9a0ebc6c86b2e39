"""Tasks in, codes out. Every code is a number of up to 16 bits, perhaps after more zeros."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ...logic import register, select, tabulate
from .. import codes
from ..beats import SIZES, VALUE_BITS, CavlcKind, is_one_of
from .gatherer import ITEM, SUMMARY
from .sequencer import TASK

CODE = data.StructLayout(
    {
        "value": VALUE_BITS + 1,
        "length": 5,
        "aligns": 1,  # zeros up to the next byte
        "escapes": 1,  # a level, which has no code if `value` is over 13 bits
        "faulty": 1,
        "truncated": 1,
        "finish": 1,
    }
)

_WORD = data.StructLayout({"value": 9, "length": 5})
_RUNS, _ZEROS = 5 << 7, 6 << 7  # in the ROM, after five tables of tokens
_LENGTHS = range(codes.MOST_SUFFIX_LENGTH + 1)


def _rom() -> list[dict[str, int]]:
    """Tokens have room for their signs. Chroma DC's total_zeros stand in for TotalCoeff 0."""
    words = [""] * 1024
    for place, tokens in enumerate(codes.COEFF_TOKEN):
        for (total, ones), word in tokens.items():
            words[place << 7 | total << 2 | ones] = word + "0" * ones
    for base, shift, tables in [
        (_RUNS, 4, {zeros: codes.RUN_BEFORE[14 if zeros == 7 else zeros] for zeros in range(1, 8)}),
        (_ZEROS, 4, codes.TOTAL_ZEROS),
        (_ZEROS, 2, codes.CHROMA_DC_TOTAL_ZEROS),
    ]:
        for number, code in tables.items():
            for symbol, word in code.items():
                words[base | number << shift | symbol] = word
    return [{"value": int(word or "0", 2), "length": len(word)} for word in words]


def _at_least(value: Value, least: int) -> Value:
    """``value >= least`` in LUTs, where a comparison would take a carry chain."""
    low, high = (least & -least).bit_length() - 1, least.bit_length()
    return value[high:].any() | tabulate(value[low:high], lambda n: n << low >= least)


class Coder(wiring.Component):
    """Two stages: look a code up or classify a level, and then add up its value and length.

    Members
    -------
    task, summary : the ``Sequencer``'s.
    item : its item, an enabled cycle later.
    code : the result, another enabled cycle after that.
    """

    def __init__(self) -> None:
        members = {"task": In(TASK), "summary": In(SUMMARY), "item": In(ITEM), "code": Out(CODE)}
        super().__init__({"enable": In(1), **members})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        with m.If(self.enable):
            task = register(m, "task", self.task, control=True)
            summary = register(m, "summary", self.summary)

        def heads(*kinds: CavlcKind) -> Value:
            return task.head & ~summary.faulty & is_one_of(summary.kind, *kinds)

        word = self._look_up(m, task, summary)
        length, prefix, short_escape, escape = self._classify(m, task, summary)
        is_end = summary.kind == CavlcKind.END
        with m.If(self.enable):
            is_token, is_bits = heads(*SIZES), heads(CavlcKind.BITS)
            is_golomb = heads(CavlcKind.UE, CavlcKind.SE)
            number = Mux(task.level | is_bits | is_golomb, self.item.code, 0)
            number = register(m, "number", number)
            signs = register(m, "signs", Mux(is_token, summary.signs, 0))
            bits = register(m, "bits", Mux(is_bits, summary.total, 0), control=True)
            looked_up, is_golomb, aligns, faulty, truncated, finish = (
                register(m, name, flag, control=True)
                for name, flag in {
                    "looked_up": is_token | task.zeros | task.run,
                    "is_golomb": is_golomb,
                    "aligns": heads(CavlcKind.ALIGN),
                    "faulty": task.head & summary.faulty & ~is_end,
                    "truncated": task.head & summary.faulty & is_end,
                    "finish": task.finish,
                }.items()
            )
            is_plain = register(m, "is_plain", task.level & ~short_escape & ~escape, control=True)
            short_escape = register(m, "short_escape", task.level & short_escape, control=True)
            escape = register(m, "escape", task.level & escape, control=True)
            length, prefix = register(m, "length", length), register(m, "prefix", prefix)

        # A level's value is a 1 and its suffix: what is left of its code after the prefix's share.
        def when(flag: Value, value: Any) -> Value:
            return Mux(flag, value, 0)

        above_suffix = when(is_plain, tabulate(length, lambda n: 2**10 - 2**n))
        escapes = [2**codes.ESCAPE_BITS - (codes.ESCAPE << max(n, 1)) for n in _LENGTHS]
        added = when(is_plain, tabulate(length, lambda n: 2**n)) | when(short_escape, 16 - 14)
        added |= when(escape, tabulate(length, escapes)) | when(looked_up, word.value) | signs
        m.d.comb += [
            self.code.value.eq((number & ~Cat(above_suffix, Const(0, 6))) + added),
            self.code.length.eq(
                when(looked_up, word.length)
                | when(is_plain, (Cat(1, prefix) + Cat(1, length))[1:])
                | when(short_escape, codes.ESCAPE + 4)
                | when(escape, codes.ESCAPE + 1 + codes.ESCAPE_BITS)
                | when(is_golomb, Cat(1, _highest_bit(number)))
                | bits
            ),
            self.code.aligns.eq(aligns),
            self.code.escapes.eq(escape),
            self.code.faulty.eq(faulty),
            self.code.truncated.eq(truncated),
            self.code.finish.eq(finish),
        ]
        return m

    def _look_up(self, m: Module, task: Any, summary: Any) -> Any:
        """coeff_token, total_zeros or run_before."""
        m.submodules.words = words = memory.Memory(shape=_WORD, depth=1024, init=_rom())
        read, run, zeros_left = words.read_port(), self.item.run, Signal(4, reset_less=True)
        with m.If(self.enable):
            m.d.sync += zeros_left.eq(Mux(task.run, zeros_left - run, summary.zeros))
        of_run = _RUNS | Cat(run, tabulate(zeros_left, lambda zeros: min(zeros, 7)))
        of_zeros = _ZEROS | Mux(
            summary.kind == CavlcKind.CHROMA_DC,
            Cat(summary.zeros[:2], summary.total[:2]),
            Cat(summary.zeros, summary.total[:4]),
        )
        of_token = Cat(summary.ones, summary.total, summary.tokens)
        m.d.comb += [
            read.addr.eq(Mux(task.run, of_run, Mux(task.zeros, of_zeros, of_token))),
            read.en.eq(self.enable),
        ]
        return read.data

    def _classify(self, m: Module, task: Any, summary: Any) -> tuple[Value, Value, Value, Value]:
        """A level's suffixLength and prefix, and whether it needs the short or long escape."""
        code = self.item.code
        length, lowered = Signal(3, reset_less=True), Signal(reset_less=True)

        def by_length(choices: list[Value]) -> Value:
            return select(length, choices + [Const(0)] * (8 - len(choices)))

        def reaches(length: int, lowered: bool = False) -> Value:
            return _at_least(code, codes.growth_threshold(length, lowered))

        grows = by_length([reaches(n) for n in _LENGTHS[:-1]]) | (lowered & reaches(1, True))
        with m.If(self.enable):
            m.d.sync += lowered.eq(task.head & (summary.ones != 3))
            with m.If(task.head):
                m.d.sync += length.eq(_at_least(summary.total, 11) & (summary.ones != 3))
            with m.Else():
                m.d.sync += length.eq(
                    tabulate(Cat(length, grows), lambda n: max(n % 8, 1) + n // 8)
                )
        escape = by_length([_at_least(code, codes.ESCAPE << max(n, 1)) for n in _LENGTHS])
        short_escape = (length == 0) & _at_least(code, 14) & ~_at_least(code, 2 * codes.ESCAPE)
        return length, (code >> length)[:4], short_escape, escape


def _highest_bit(value: Value) -> Value:
    if len(value) == 2:
        return value[1]
    low, high = value[: len(value) // 2], value[len(value) // 2 :]
    return Cat(Mux(high.any(), _highest_bit(high), _highest_bit(low)), high.any())
