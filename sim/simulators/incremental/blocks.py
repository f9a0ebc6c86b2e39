"""Words grouped into blocks, each of which is evaluated or skipped as a whole.

A block belongs to one unit, which is a module of the design together with its small submodules.
Logic that another unit reads comes first, in levels, so that one pass over the blocks settles it.
All that only feeds a unit's own state is in that unit's last block.
"""

import sys
from collections import Counter
from dataclasses import dataclass, field
from graphlib import TopologicalSorter

from .statements import NAME
from .words import Words

# With fewer assignments than this, evaluating a module costs less than watching it for changes.
SMALLEST_UNIT = 150
_LAST = sys.maxsize


@dataclass
class Block:
    """The names of what a block computes and of what it reads. ``logic`` is in order."""

    title: str
    logic: list[str] = field(default_factory=list)
    registers: list[str] = field(default_factory=list)
    rams: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    reads: set[str] = field(default_factory=set)


def partition(words: Words) -> list[Block]:
    """The blocks, each after those whose logic it reads."""
    units = _units(words)
    blocks: dict[tuple[int, int], Block] = {}

    def block(level: int, module: int, reads: list[str]) -> Block:
        title = ".".join(words.modules[units[module]].name)
        found = blocks.setdefault((level, units[module]), Block(title))
        found.reads.update(reads)
        return found

    for name, word in words.registers.items():
        block(_LAST, word.module, word.reads()).registers.append(name)
    for name, ram in words.rams.items():
        block(_LAST, ram.module, NAME.findall(str(ram.writes))).rams.append(name)
    for pin, formulas in words.outputs.items():
        block(_LAST, 0, NAME.findall(str(formulas))).outputs.append(pin)

    unit = {name: units[word.module] for name, word in words.logic.items()}
    needs = {name: [n for n in word.reads() if n in unit] for name, word in words.logic.items()}
    order = list(TopologicalSorter(needs).static_order())
    early = {n for (_, at), last in blocks.items() for n in last.reads if unit.get(n, at) != at}
    for name in reversed(order):
        early.update(n for n in needs[name] if name in early or unit[n] != unit[name])

    levels: dict[str, int] = {}
    for name in order:
        word = words.logic[name]
        after = (levels[n] + (unit[n] != unit[name]) for n in needs[name])
        levels[name] = max(after, default=0) if name in early else _LAST
        block(levels[name], word.module, word.reads()).logic.append(name)
    return [blocks[key] for key in sorted(blocks)]


def _units(words: Words) -> list[int]:
    """For each module, the one at the top of its unit. Parents come before their submodules."""
    sizes: Counter[int] = Counter()
    for word in (*words.logic.values(), *words.registers.values()):
        sizes[word.module] += len(word.assignments)
    units = list(range(len(words.modules)))
    for index in reversed(units[1:]):
        if sizes[index] < SMALLEST_UNIT:
            units[index] = words.modules[index].parent
            sizes[units[index]] += sizes[index]
    for index, above in enumerate(units):
        units[index] = units[above]
    return units
