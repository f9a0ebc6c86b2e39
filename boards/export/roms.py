"""ROMs that come whole through a user's own Yosys.

Yosys 0.71 reorders a block RAM's contents with XORs, which let undefined bits beside a ROM's words
wipe out its data. Our own flow defines those bits, and an export leaves none.
"""

from functools import reduce
from operator import and_, or_
from typing import Any

from amaranth import Const, Fragment, Module, Shape, Value
from amaranth.lib import memory
from amaranth.utils import ceil_log2

BLOCK_BITS = 4096
FEWEST_WORDS = 256


def filling_blocks(ram: memory.Memory) -> Any:
    """``ram`` as a design. If it is a ROM, it gains words and bits that nothing reads."""
    if ram.write_ports:
        return ram.elaborate(None)
    width = Shape.cast(ram.shape).width
    words = [_number(ram.shape, word) for word in ram.init]
    depth = max(2 ** ceil_log2(len(words)), FEWEST_WORDS)
    words += [0] * (depth - len(words))

    # Yosys drops the bits that are the same in all words, so those do not count, and these vary.
    varying = (reduce(or_, words) ^ reduce(and_, words)).bit_count()
    spare = -varying % max(BLOCK_BITS // depth, 1)
    words[0] |= (1 << spare) - 1 << width

    m = Module()
    rom = memory.Memory(shape=width + spare, depth=depth, init=words)
    for port in ram.read_ports:
        read = rom.read_port()
        m.d.comb += [read.addr.eq(port.addr), read.en.eq(port.en)]
        m.d.comb += Value.cast(port.data).eq(read.data)
    m.submodules.words = Fragment.get(rom, None)
    return m


def _number(shape: Any, word: Any) -> int:
    return word if isinstance(word, int) else Const.cast(shape.const(word)).value
