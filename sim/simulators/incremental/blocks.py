"""Words grouped into blocks, each of which is evaluated or skipped as a whole.

A block belongs to one unit, which is a module of the design and perhaps its submodules.
Logic that reads a RAM or that another unit reads comes first, in levels, so that one pass over the
blocks settles it. All that only feeds a unit's own state is in that unit's last block.
"""

import sys
from collections import Counter
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from typing import NamedTuple

from .statements import NAME
from .words import Words

# Watching for changes has a cost too. So a module joins its parent's unit if it is under the first
# size, or the parent is under the second. Sizes count assignments, those of submodules included.
SMALLEST_UNIT = 40
LARGEST_UNIT = 1500
_LAST = sys.maxsize


class _Unit(NamedTuple):
    module: int  # the one at its top
    divided: bool


@dataclass
class Block:
    """The names of what a block computes and of what it reads. ``logic`` is in order.

    ``divided`` is None for a block of logic alone, which serves both clocks.
    """

    title: str
    divided: bool | None
    logic: list[str] = field(default_factory=list)
    registers: list[str] = field(default_factory=list)
    rams: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    reads: set[str] = field(default_factory=set)


def partition(words: Words) -> list[Block]:
    """The blocks, each after those whose logic it reads."""
    units = _units(words)
    blocks: dict[tuple[int, _Unit], Block] = {}

    def block(level: int, unit: _Unit, reads: list[str]) -> Block:
        title = ".".join(words.modules[unit.module].name)
        found = blocks.setdefault(
            (level, unit), Block(title, unit.divided if level == _LAST else None)
        )
        found.reads.update(reads)
        return found

    for name, word in words.registers.items():
        home = _Unit(units[word.module].module, word.divided)
        block(_LAST, home, word.reads()).registers.append(name)
    for name, ram in words.rams.items():
        block(_LAST, _Unit(units[ram.module].module, ram.divided), ram.reads()).rams.append(name)
    for pin, formulas in words.outputs.items():
        block(_LAST, _Unit(0, False), NAME.findall(" ".join(formulas))).outputs.append(pin)

    unit = {name: units[word.module] for name, word in words.logic.items()}
    needs = {name: [n for n in word.reads() if n in unit] for name, word in words.logic.items()}
    order = list(TopologicalSorter(needs).static_order())
    early = {n for (_, at), last in blocks.items() for n in last.reads if unit.get(n, at) != at}
    early.update(name for name in order if words.rams.keys() & words.logic[name].reads())
    for name in reversed(order):
        early.update(n for n in needs[name] if name in early or unit[n] != unit[name])

    levels: dict[str, int] = {}
    for name in order:
        after = (levels[n] + (unit[n] != unit[name]) for n in needs[name])
        levels[name] = max(after, default=0) if name in early else _LAST
        block(levels[name], unit[name], words.logic[name].reads()).logic.append(name)
    return [blocks[key] for key in sorted(blocks)]


def _units(words: Words) -> list[_Unit]:
    """Each module's unit. In the netlist, a module comes before its submodules."""
    sizes: Counter[int] = Counter()
    for word in (*words.logic.values(), *words.registers.values()):
        sizes[word.module] += len(word.assignments)
    parents = [module.parent for module in words.modules]
    for index in range(len(parents) - 1, 0, -1):
        sizes[parents[index]] += sizes[index]

    divided = {word.module: word.divided for word in words.registers.values()}
    units = [_Unit(0, divided.get(0, False))]
    for index, parent in enumerate(parents[1:], 1):
        own = _Unit(index, divided.get(index, units[parent].divided))
        joins = sizes[index] < SMALLEST_UNIT or sizes[parent] < LARGEST_UNIT
        units.append(units[parent] if joins and own.divided == units[parent].divided else own)
    return units
