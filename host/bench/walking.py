"""Trials of the cores whose tables the host builds: explicit codes, and tANS."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

from icehuff.hdl.ans.table import encoder_table
from icehuff.hdl.walker.entries import Entry, prefix_entries
from icehuff.host.rivals import ans_table
from icehuff.sim import reference
from icehuff.sim.driver.beats import code_beats, entry_beats
from icehuff.sim.driver.simulator import Simulator
from icehuff.sim.reference import ans

from . import huffman
from .huffman import Block, Stream
from .trial import Trial
from .workloads import Workload, counts_of


def encode(sim: Simulator, workload: Workload) -> Trial:
    code, block = _explicit(workload)
    return huffman.encode(sim, [block._replace(table=partial(code_beats, code=code))])


def decode(sim: Simulator, workload: Workload) -> Trial:
    core: Any = sim.design
    code, block = _explicit(workload)
    entries = prefix_entries(code, entries=core.entries, lookup_bits=core.lookup_bits)
    return huffman.decode(sim, [block._replace(table=partial(entry_beats, entries=entries))])


def encode_ans(sim: Simulator, workload: Workload) -> Trial:
    """The host hands over the symbols from the last to the first."""
    states, block = _ans(workload)
    table = partial(entry_beats, entries=encoder_table(states))
    return huffman.encode(sim, [block._replace(table=table)])


def decode_ans(sim: Simulator, workload: Workload) -> Trial:
    """The host hands over the encoder's bits from the last to the first."""

    def turned(stream: Stream) -> Stream:
        return Stream(stream.symbols[::-1], ans.backwards(stream.coded, stream.bits), stream.bits)

    states, (lengths, [stream], _, probe) = _ans(workload)
    table = partial(entry_beats, entries=states)
    return huffman.decode(sim, [Block(lengths, [turned(stream)], table, probe and turned(probe))])


@lru_cache(maxsize=2)
def _explicit(workload: Workload) -> tuple[dict[int, str], Block]:
    """The Huffman cores' code with every other bit flipped, so that it is not canonical."""
    lengths = huffman.lengths_for(workload, workload.data)
    code = {
        symbol: "".join("01"[(int(bit) + place) % 2] for place, bit in enumerate(word, 1))
        for symbol, word in reference.Code(lengths).words.items()
    }

    def stream(symbols: Sequence[int]) -> Stream:
        return Stream(symbols, *reference.encode(code, symbols)[:2])

    return code, Block(lengths, [stream(workload.data)], probe=stream([next(iter(code))]))


@lru_cache(maxsize=2)
def _ans(workload: Workload) -> tuple[list[Entry], Block]:
    """The states, and the encoder's block. Its ``lengths`` are what Huffman's code would have."""
    spread, widths, bases = (part.tolist() for part in ans_table(counts_of(workload.data)).states)
    states = [Entry(*state, True, True) for state in zip(spread, bases, widths, strict=True)]

    def stream(symbols: Sequence[int]) -> Stream:
        return Stream(symbols, *ans.encode(spread, symbols)[:2])

    lengths = huffman.lengths_for(workload, workload.data)
    return states, Block(lengths, [stream(workload.data[::-1])], probe=stream(workload.data[:1]))
