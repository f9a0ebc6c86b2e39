"""Trials of the encoders and decoders: tables, each followed by the streams that use it."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from icehuff.hdl.errors import Error
from icehuff.hdl.streams import BitOrder
from icehuff.host.tables import hpack
from icehuff.host.tables.code_table import optimal_lengths
from icehuff.sim import reference
from icehuff.sim.driver.beats import bit_beats, pack, symbol_beats, table_beats
from icehuff.sim.driver.simulator import Run, Simulator, Step

from .trial import Trial, account, check
from .workloads import Workload, counts_of, entropy

REST = 6000  # cycles in which any table has finished loading


class Stream(NamedTuple):
    """Symbols, and what the reference makes of them."""

    symbols: Sequence[int]
    coded: bytes
    bits: int
    ending: Error = Error.NONE  # what a decoder reports after the last symbol


class Block(NamedTuple):
    lengths: Sequence[int]
    streams: list[Stream]
    # For a core that takes more than lengths: the beats for its table port, and one symbol.
    table: Callable[[Any], np.ndarray] | None = None
    probe: Stream | None = None


def lengths_for(workload: Workload, data: bytes) -> Sequence[int]:
    """The code lengths for ``data``, which is all or a part of ``workload``."""
    return workload.lengths or optimal_lengths(counts_of(data), 15)


def coded_stream(lengths: Sequence[int], symbols: Sequence[int], order: BitOrder = "lsb") -> Stream:
    coded, bits, _ = reference.encode(lengths, symbols, bit_order=order)
    return Stream(symbols, coded, bits)


@lru_cache(maxsize=16)
def byte_blocks(workload: Workload, block_size: int | None) -> list[Block]:
    """The workload as one block, or with a new table for every ``block_size`` bytes."""
    size = block_size or len(workload.data)
    blocks = []
    for start in range(0, len(workload.data), size):
        data = workload.data[start : start + size]
        lengths = lengths_for(workload, data)
        blocks.append(Block(lengths, [coded_stream(lengths, data)]))
    return blocks


def hpack_blocks(workload: Workload, padded: bool) -> list[Block]:
    """One stream for each string. A decoder gets them padded with ones, as they are sent."""
    code = reference.Code(hpack.LENGTHS)
    streams = []
    for text in workload.strings:
        writer = reference.Writer("msb")
        for symbol in text:
            writer.symbol(code, symbol)
        padding = -writer.bits % 8 if padded else 0
        writer.raw(0xFF, padding)
        ending = Error.TRUNCATED if padding else Error.NONE
        streams.append(Stream(text, writer.data, writer.bits, ending))
    return [Block(hpack.LENGTHS, streams)]


def encode(sim: Simulator, blocks: list[Block]) -> Trial:
    """Run an encoder, and check every bit."""
    core: Any = sim.design
    run, facts = _run(sim, blocks, lambda stream: symbol_beats(core.i, stream.symbols))
    streams = [stream for block in blocks for stream in block.streams]
    check(
        [(out.data(), out.bits, out.error) for out in run["o"].streams()],
        [(stream.coded, stream.bits, Error.NONE) for stream in streams],
    )
    width = len(core.o.payload.data)
    return account(
        run,
        fewest_output_beats=sum(-(-stream.bits // width) for stream in streams),
        **facts,
    )


def decode(sim: Simulator, blocks: list[Block]) -> Trial:
    """Run a decoder, and check every symbol."""
    core: Any = sim.design
    run, facts = _run(sim, blocks, lambda stream: bit_beats(core.i, stream.coded, stream.bits))
    streams = [stream for block in blocks for stream in block.streams]
    check(
        [(out.symbols(), out.error) for out in run["o"].streams()],
        [(list(stream.symbols), stream.ending) for stream in streams],
    )
    return account(
        run,
        fewest_output_beats=sum(-(-len(stream.symbols) // core.lanes) for stream in streams),
        **facts,
    )


def _run(
    sim: Simulator, blocks: list[Block], beats: Callable[[Stream], np.ndarray]
) -> tuple[Run, dict[str, Any]]:
    """Run the blocks back to back, and gather what ``account`` needs of any core."""
    core: Any = sim.design
    preloads = getattr(core, "preload", False)

    def opening(stream: Stream) -> np.ndarray:
        """The beats of the first stream that uses a table."""
        found = beats(stream)
        if preloads:
            found[:1] |= pack(core.i, next_table=1)
        return found

    tables = [
        block.table(core.table) if block.table else table_beats(core.table, block.lengths)
        for block in blocks
    ]
    inputs = [
        np.concatenate([opening(block.streams[0]), *map(beats, block.streams[1:])])
        for block in blocks
    ]
    streams = [stream for block in blocks for stream in block.streams]
    script: list[Step] = []
    for table, data in zip(tables, inputs, strict=True):
        script += [("i", data)] if preloads else [("table", table), ("i", data)]
    script.insert(0 if preloads else 1, REST)
    alongside = {"table": np.concatenate(tables)} if preloads else None
    run = sim.run(script, lasts=len(streams), alongside=alongside)

    # A core may take input while it is still loading, so a load's cost shows only at the output:
    # time one symbol with the table in place, and again right behind the table.
    lengths = blocks[0].lengths
    shortest = lengths.index(min(length for length in lengths if length))
    single = blocks[0].probe or coded_stream(lengths, [shortest], core.bit_order)
    symbol: Step = ("i", opening(single))
    load: Step = ("table", tables[0])
    probe = sim.run([load, REST, symbol, REST, load, symbol], lasts=2)
    warm, cold = (int(out.cycles[-1]) for out in probe["o"].streams())
    latency = warm - int(probe["i"].offered[0])
    load_cycles = cold - int(probe["table"].offered[len(tables[0])]) - latency

    symbols = np.concatenate([list(stream.symbols) for stream in streams])
    return run, {
        "symbols": len(symbols),
        "coded_bits": sum(stream.bits for stream in streams),
        "huffman_bits": sum(
            int(np.array(list(block.lengths))[list(stream.symbols)].sum())
            for block in blocks
            for stream in block.streams
        ),
        "entropy_bits": entropy(np.bincount(symbols).tolist()),
        "lanes": core.lanes,
        "latency_cycles": latency,
        "load_cycles": load_cycles,
    }
