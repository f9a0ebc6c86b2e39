"""Where a ``Walker``'s entries lie: in a ROM, a block RAM, or the large single-port RAMs."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, memory

from ..ram import SinglePortRam
from .entries import Entry

# More than this would take all of an iCE40's block RAM.
MOST_IN_BLOCK_RAM = 4096


def read_entry(m: Module, entry: Any, word: Value, ans: bool) -> None:
    """Drive ``entry`` from a ``word`` of memory."""
    flags = Cat(entry.bits, entry.emit, entry.link)
    m.d.comb += [
        entry.symbol.eq(word),
        entry.base.eq(word[len(entry.symbol) if ans else 0 :]),
        flags.eq(word[-len(flags) :]),
    ]


def word_of(entry: Any, ans: bool) -> Value:
    """The reverse. Without ``ans`` no entry needs both its symbol and its base."""
    both = Cat(entry.symbol, entry.base) if ans else Mux(entry.link, entry.base, entry.symbol)
    return Cat(both, entry.bits, entry.emit, entry.link)


def rom(
    m: Module, entries: Sequence[Entry], like: Any, ans: bool, address: Value, enable: Value
) -> Value:
    """The word at ``address``, a cycle after ``enable``. Its fields are as wide as in ``like``."""
    base_offset = len(like.symbol) if ans else 0
    value_bits = max(len(like.symbol), base_offset + len(like.base))
    word = data.StructLayout({"value": value_bits, "bits": len(like.bits), "emit": 1, "link": 1})

    def preset(each: Entry) -> dict[str, int]:
        value = each.symbol * each.emit | each.base * each.link << base_offset
        return {"value": value, "bits": each.bits, "emit": each.emit, "link": each.link}

    m.submodules.entries = words = memory.Memory(
        shape=word, depth=len(entries), init=map(preset, entries)
    )
    return _read(m, words, address, enable)


def ram(m: Module, depth: int, write: Any, ans: bool, address: Value, enable: Value) -> Value:
    """The same from a RAM that ``write`` fills. A write spoils the word that was read."""
    new = word_of(write.word, ans)
    if depth > MOST_IN_BLOCK_RAM:
        return _single_port(m, depth, write, new, address, enable)
    m.submodules.entries = words = memory.Memory(shape=len(new), depth=depth, init=[])
    port = words.write_port()
    m.d.comb += [port.addr.eq(write.address), port.data.eq(new), port.en.eq(write.enable)]
    return _read(m, words, address, enable)


def _read(m: Module, words: memory.Memory, address: Value, enable: Value) -> Value:
    port = words.read_port()
    m.d.comb += [port.addr.eq(address), port.en.eq(enable)]
    return Value.cast(port.data)


def _single_port(
    m: Module, depth: int, write: Any, new: Value, address: Value, enable: Value
) -> Value:
    """These RAMs have no enable, so a stall reads the same address again."""
    held = Signal(range(depth), reset_less=True)
    with m.If(enable):
        m.d.sync += held.eq(address)
    parts = []
    for low in range(0, len(new), 16):
        m.submodules[f"entries{low // 16}"] = part = SinglePortRam(depth)
        m.d.comb += [
            part.address.eq(Mux(enable, address, Mux(write.enable, write.address, held))),
            part.write.eq(write.enable.replicate(2)),
            part.write_data.eq(new[low:]),
        ]
        parts.append(part.read_data)
    return Cat(parts)[: len(new)]
