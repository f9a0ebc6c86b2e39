"""The C++ for a design: its state, and one clock cycle as a pass over the blocks that are due.

Each block has a bit in ``due``. Whatever stores a changed value sets the bits of the blocks that
read it: for logic in this cycle, and for a register or a RAM in the next.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from graphlib import CycleError
from itertools import groupby

from amaranth.hdl._ir import build_netlist

from ..engine import Pin
from ..harness import Harness
from .blocks import Block, partition
from .operators import WORD, Unsupported, literal
from .statements import NAME, Assignment, Body
from .words import Words

_RUN = 4  # blocks that one test skips; it divides WORD


def translate(harness: Harness) -> str:
    """The source of a ``Design`` as design.h declares it. Raises ``Unsupported``."""
    netlist = build_netlist(harness.fragment, harness.ports())
    in_bits: set[int] = set()
    while True:
        words = Words(netlist, in_bits)
        try:
            return "\n".join(_Source(words, partition(words), harness.pins).lines()) + "\n"
        except CycleError as error:
            # Amaranth allows a word whose bits feed each other, so long as no bit feeds itself.
            looped = {words.logic[name].cell for name in error.args[1]}
            if looped <= in_bits:
                raise Unsupported("a loop of logic") from None
            in_bits |= looped


class _Source:
    def __init__(self, words: Words, blocks: list[Block], pins: Mapping[str, Pin]) -> None:
        self._words, self._blocks, self._pins = words, blocks, pins
        self._readers: dict[str, set[int]] = defaultdict(set)
        for number, block in enumerate(blocks):
            for name in block.reads:
                self._readers[name].add(number)
        self._masks = range(-(-len(blocks) // WORD))
        self._members: list[str] = []
        self._places: dict[str, str] = {}  # where a word is kept, for all but its own block

    def lines(self) -> Iterator[str]:
        inputs = list(self._inputs())
        groups = [self._declare_registers(block) for block in self._blocks]
        rams = [self._declare_ram(name) for name in self._words.rams]
        code = [list(self._evaluate(number, own)) for number, own in enumerate(groups)]
        # Registers change as soon as all of their readers have had their turn.
        deferred: list[list[str]] = [[] for _ in groups]
        for number, own in enumerate(groups):
            for first, *_ in own:
                readers = self._readers[first]
                commit = f"if (commit(&s->now_{first}, &s->next_{first})) {_wake('next', readers)}"
                (deferred if max(readers, default=0) > number else code)[number].append(commit)

        yield '#include "incremental/words.h"'
        yield "struct Design {"
        yield from (f"u64 due{k} = ~0ull;" for k in self._masks)
        for name, pin in self._pins.items():
            yield f"{_type(pin.width)} pin_{name}[{-(-pin.width // WORD)}];"
        yield from [*self._members, *rams, "};"]

        def clock_edge(divided: bool) -> Iterator[str]:
            """The other clock's blocks stay due."""
            own = [n for n, block in enumerate(self._blocks) if block.divided in (None, divided)]
            others = _bits(set(range(len(self._blocks))) - set(own))
            yield from (f"u64 due{k} = s->due{k}, next{k} = 0;" for k in self._masks)
            yield from () if divided else inputs
            for part in (code, deferred):
                yield from _those_due({number: part[number] for number in own if part[number]})
            yield from (
                f"s->due{k} = next{k} | (due{k} & {literal(others[k])});" for k in self._masks
            )

        yield "static void cycle(Design* s) {"
        if divider := self._words.divider:
            level = self._placed(divider)
            yield from [f"u64 was_high = {level};", "{", *clock_edge(False), "}"]
            yield from [f"if ({level} && !was_high) {{", *clock_edge(True), "}"]
        else:
            yield from clock_edge(False)
        yield "}"
        yield f"#define PINS {', '.join(f's->pin_{name}' for name in self._pins)}"
        yield '#include "incremental/design.cpp"'

    def _placed(self, text: str) -> str:
        return NAME.sub(lambda name: self._places.get(name[0], name[0]), text)

    def _inputs(self) -> Iterator[str]:
        for name, (pin, index) in self._words.inputs.items():
            self._members.append(f"u64 _{name};")
            self._places[name] = f"s->_{name}"
            wake = _wake("due", self._readers[name])
            yield f"if (update(s->_{name}, s->pin_{pin}[{index}])) {wake}"

    def _declare_registers(self, block: Block) -> list[list[str]]:
        """Registers with the same readers share 64 bits, so that one test covers several."""
        registers = self._words.registers
        by_readers = defaultdict(list)
        for name in sorted(block.registers, key=lambda name: -registers[name].width):
            by_readers[frozenset(self._readers[name])].append(name)
        groups: list[list[str]] = []
        for names in by_readers.values():
            filled = 0
            for name in names:
                if filled % WORD == 0:
                    groups.append([])
                groups[-1].append(name)
                filled += _size(registers[name].width)
        for group in groups:
            fields = (
                f"{_type(registers[n].width)} _{n} = {literal(registers[n].init)};" for n in group
            )
            self._members.append(
                f"struct alignas(8) {{ {' '.join(fields)} }} now_{group[0]}, next_{group[0]};"
            )
            self._places |= {name: f"u64(s->now_{group[0]}._{name})" for name in group}
        return groups

    def _declare_ram(self, name: str) -> str:
        """Every address is inside the array. Those beyond the RAM's depth stay zero."""
        ram = self._words.rams[name]
        self._places[name] = f"s->_{name}"
        init = f" = {{{', '.join(map(literal, ram.init))}}}" if any(ram.init) else ""
        return f"{_type(ram.width)} _{name}[{1 << (len(ram.init) - 1).bit_length()}]{init};"

    def _evaluate(self, number: int, groups: list[list[str]]) -> Iterator[str]:
        block, words, body = self._blocks[number], self._words, Body()
        for group in groups:
            for name in group:
                assignments = words.registers[name].assignments
                holds = assignments[0] == Assignment((), name)
                body.assign(f"s->next_{group[0]}._{name}", assignments[holds:])
        shared = [name for name in block.logic if self._readers[name] - {number}]
        for name in shared:
            wake = _wake("due", self._readers[name] - {number})
            body.append(f"if (update(s->_{name}, {name})) {wake}")
        for pin in block.outputs:
            for index, formula in enumerate(words.outputs[pin]):
                body.append(f"s->pin_{pin}[{index}] = {formula};")
        # Whatever reads a RAM in this pass is an earlier block, or a register above.
        for name in block.rams:
            ram, wake = words.rams[name], _wake("next", self._readers[name])
            for write in ram.writes:
                body.append(
                    f"write({name}, {len(ram.init)}, {', '.join(write)}); {wake}", write.mask
                )
        for name in reversed(block.logic):
            body.define(name, words.logic[name].assignments)

        yield f"// {block.title}"
        yield from map(self._placed, body.lines())
        self._members += [f"u64 _{name};" for name in shared]
        self._places |= {name: f"s->_{name}" for name in shared}


def _size(width: int) -> int:
    return next((bits for bits in (8, 16, 32) if width <= bits), WORD)


def _type(width: int) -> str:
    return f"uint{_size(width)}_t"


def _those_due(code: Mapping[int, list[str]]) -> Iterator[str]:
    """Each block's code under the test of its bit. Neighbours tend to be idle together."""

    def if_due(blocks: Iterable[int]) -> str:
        [(k, mask)] = _bits(blocks).items()
        return f"if (due{k} & {literal(mask)}) {{"

    for _, neighbours in groupby(code, lambda number: number // _RUN):
        run = list(neighbours)
        yield if_due(run)
        for number in run:
            yield from [if_due([number]), *code[number], "}"]
        yield "}"


def _bits(blocks: Iterable[int]) -> dict[int, int]:
    masks: dict[int, int] = defaultdict(int)
    for block in sorted(blocks):
        masks[block // WORD] |= 1 << block % WORD
    return masks


def _wake(when: str, blocks: Iterable[int]) -> str:
    settings = (f"{when}{k} |= {literal(mask)}; " for k, mask in _bits(blocks).items())
    return f"{{ {''.join(settings)}}}"
