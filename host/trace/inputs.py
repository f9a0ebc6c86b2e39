"""What a traced core is fed: a file or a sample, as the beats of a script."""

import random
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from icehuff.hdl import Decoder, Encoder, Matcher
from icehuff.hdl.decoder import Action
from icehuff.host.errors import DataError
from icehuff.host.tables.code_table import count_bytes, optimal_lengths
from icehuff.sim import reference
from icehuff.sim.driver.beats import (
    bit_beats,
    byte_beats,
    code_beats,
    pack,
    symbol_beats,
    table_beats,
)
from icehuff.sim.driver.simulator import Step

SAMPLE = b"she sells? yesssss, she sells sea shells by the sea shore, and she sells them dear"

_LOAD = 700  # cycles that a load can take after its last entry, besides two for each code


@dataclass(frozen=True)
class Feed:
    """A script, the streams in it, and a bound on the cycles before its first input beat."""

    script: list[Step]
    streams: int = 1
    lead: int = 0
    alongside: dict[str, np.ndarray] = field(default_factory=dict)


def sample(core: Any, lengths: Sequence[int] | None) -> tuple[bytes, Sequence[int] | None]:
    """``SAMPLE``, with a table so skewed that it has both dense bytes and long codes.

    Where the given table or the alphabet lacks its letters, symbols are drawn to suit the table.
    """
    if isinstance(core, Matcher):
        return SAMPLE, None
    if lengths is None:
        # Of equally rare letters the earliest come last, so that a long code shows at once.
        ranked = [symbol for symbol, _ in Counter(reversed(SAMPLE)).most_common()]
        room = min(core.symbols, 2**core.max_length)
        if max(ranked) >= core.symbols or len(ranked) > room:
            ranked = list(range(min(room, len(ranked))))
        weights = [0.0] * 256
        for rank, symbol in enumerate(ranked):
            weights[symbol] = 0.5**rank
        lengths = optimal_lengths(weights, min(core.max_length, 15))
    if all(symbol < len(lengths) and lengths[symbol] for symbol in SAMPLE):
        return SAMPLE, lengths
    weights = [2.0**-length if length else 0 for length in lengths]
    return bytes(random.Random(0).choices(range(len(lengths)), weights, k=len(SAMPLE))), lengths


def feed(
    core: Any,
    data: bytes,
    lengths: Sequence[int] | None,
    block_size: int | None,
    cycles: int,
    codes: Mapping[int, str] | None = None,
) -> Feed:
    """As much of ``data`` as keeps ``core`` busy for ``cycles``.

    Each block is a stream, behind the table ``lengths`` or else behind its own optimal one.
    ``codes`` are that table's, for an explicit encoder.
    """
    enough = getattr(core, "lanes", 1) * cycles + 1024
    if isinstance(core, Matcher):
        return Feed([("i", byte_beats(core.i, data[:enough]))])

    size = block_size or len(data)
    tables, inputs, entries = [], [], 0
    for start in range(0, min(len(data), enough), size):
        if entries > cycles + 512:  # each takes a cycle to load
            break
        block = data[start : start + size]
        table = _table(core, block, lengths)
        tables.append(_table_beats(core, table, codes))
        entries += len(table)
        inputs.append(_beats(core, table, block[: enough - start]))

    rest = 2 * len(tables[0]) + _LOAD
    lead = 2 * rest
    if getattr(core, "preload", False):
        for beats in inputs:
            beats[:1] |= pack(core.i, next_table=1)
        script: list[Step] = [rest, ("i", np.concatenate(inputs))]
        return Feed(script, len(inputs), lead, {"table": np.concatenate(tables)})
    script = [
        step
        for table, i in zip(tables, inputs, strict=True)
        for step in [("table", table), ("i", i)]
    ]
    script.insert(1, rest)
    if isinstance(core, Decoder) and core.steered:
        steps = pack(core.step, action=[Action.RUN] * (min(len(data), enough) + 1))
        return Feed(script, 1, lead, {"step": steps})
    return Feed(script, len(inputs), lead)


def _table(core: Any, block: bytes, lengths: Sequence[int] | None) -> list[int]:
    """The block's code lengths, up to the last symbol that has a code."""
    counts = count_bytes(block)
    try:
        table = list(lengths or optimal_lengths(counts, min(core.max_length, 15)))
    except ValueError as error:
        raise DataError(str(error)) from None
    for symbol, count in enumerate(counts):
        if count and not (symbol < len(table) and table[symbol]):
            raise DataError(f"the table has no code for byte 0x{symbol:02X}")
    highest = max(symbol for symbol, length in enumerate(table) if length)
    if highest >= core.symbols:
        raise DataError(f"byte 0x{highest:02X} is outside an alphabet of {core.symbols} symbols")
    return table[: highest + 1]


def _table_beats(core: Any, table: list[int], codes: Mapping[int, str] | None) -> np.ndarray:
    if getattr(core, "explicit", False):
        return code_beats(core.table, codes or reference.Code(table).words)
    return table_beats(core.table, table)


def _beats(core: Any, table: list[int], symbols: bytes) -> np.ndarray:
    if isinstance(core, Encoder):
        return symbol_beats(core.i, symbols)
    coded, bits, _ = reference.encode(table, symbols, bit_order=core.bit_order)
    return bit_beats(core.i, coded, bits)
