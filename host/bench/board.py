"""Time the multi-lane cores on a board that holds the ``bench`` image."""

import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import tee
from typing import NamedTuple

from icehuff.hdl.engines import bench as engine
from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import Job, escape, mark
from icehuff.host.errors import BoardError, DataError, failure
from icehuff.host.link import Link
from icehuff.host.tables.code_table import CodeTable
from icehuff.sim import reference

CORES = ("encoder", "wide-decoder")

# Even in the longest codes, this many symbols fit the board's buffer.
BLOCK_SYMBOLS = 32768


class Timing(NamedTuple):
    """Totals over the blocks, each from its first beat in through its last beat out."""

    symbols: int
    coded_bits: int
    cycles: int
    load_cycles: int  # one load of the table; not part of `cycles`


class _Block(NamedTuple):
    request: tuple[Job, bytes, int]
    symbols: int
    coded_bits: int
    checksum: int


def checksum(units: Iterable[int]) -> int:
    """What the board makes of a core's output."""
    value = engine.CHECKSUM_START
    for unit in units:
        value = value << 1 ^ unit ^ (engine.POLYNOMIAL if value >> 31 else 0)
    return value


def time_core(
    link: Link,
    core: str,
    content: bytes,
    lengths: Sequence[int] | None = None,
    advance: Callable[[int], object] = lambda symbols: None,
) -> Timing:
    """Run ``content`` through one of ``CORES``, and check every block against the reference.

    ``lengths`` is a table of byte symbols, by default the optimal one with codes up to 15 bits.
    ``advance`` is told the size of each block that is done.
    """
    if core not in CORES:
        raise ValueError(f"core must be one of {', '.join(CORES)}, not {core!r}")
    if not content:
        raise DataError("there is nothing to time in an empty input")
    if lengths is None:
        lengths = CodeTable.from_data(content, engine.MAX_LENGTH).lengths
    if any(lengths[engine.TABLE_BYTES :]) or max(lengths, default=0) > engine.MAX_LENGTH:
        raise DataError(f"the bench image takes byte codes of up to {engine.MAX_LENGTH} bits")

    table = bytes(list(lengths[: engine.TABLE_BYTES])).ljust(engine.TABLE_BYTES, b"\0")
    sent, awaited = tee(_blocks(core, table, content))
    coded_bits = cycles = load_cycles = 0
    for reply, block in zip(link.batch(block.request for block in sent), awaited, strict=True):
        if reply.error is not Error.NONE:
            raise BoardError(f"the board failed a valid job: {failure(reply.error)}")
        report = engine.REPORT.from_bits(int.from_bytes(reply.data, "little"))
        if report.checksum != block.checksum:
            raise BoardError(f"the {core}'s output on the board differs from the reference")
        coded_bits += block.coded_bits
        cycles += report.cycles
        load_cycles = report.load_cycles
        advance(block.symbols)
    return Timing(len(content), coded_bits, cycles, load_cycles)


def _blocks(core: str, table: bytes, content: bytes) -> Iterator[_Block]:
    for start in range(0, len(content), BLOCK_SYMBOLS):
        symbols = content[start : start + BLOCK_SYMBOLS]
        coded, bits, error = reference.encode(table, symbols)
        if error is not Error.NONE:
            raise failure(error)
        if core == "encoder":
            request = (Job.BENCH, escape(table + symbols), 0)
            expected = checksum(_word_units(coded, bits))
        else:
            request = (Job.BENCH, mark(engine.USE_DECODER) + escape(table + coded), -bits % 8)
            expected = checksum(symbols)
        yield _Block(request, len(symbols), bits, expected)


def _word_units(coded: bytes, bits: int) -> Sequence[int]:
    """The encoder's output words, of which the last is never full, in 16-bit units."""
    units = engine.LANES * (bits // (engine.LANES * engine.UNIT_BITS) + 1)
    return struct.unpack(f"<{units}H", coded.ljust(2 * units, b"\0"))
