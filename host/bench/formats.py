"""Whole file formats on a board: their sizes beside gzip's, and the share that the board codes."""

import gzip
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib import import_module
from typing import Any

from icehuff.hdl.link.protocol import Job
from icehuff.host import formats
from icehuff.host.errors import BoardError, DataError
from icehuff.host.formats import containers
from icehuff.host.formats.format import HEAD, Settings
from icehuff.host.formats.matches import usable_level
from icehuff.host.link import Link

from .workloads import LIMIT, Workload

Row = dict[str, Any]

log = logging.getLogger("icehuff.bench")


def _unzstd(packed: bytes) -> bytes:
    import zstandard

    return zstandard.ZstdDecompressor().stream_reader(packed, read_across_frames=True).read()


def _unbrotli(packed: bytes) -> bytes | None:
    try:
        brotli = import_module("brotli")
    except ImportError:
        log.warning("the Brotli output is not checked, as that needs the brotli package")
        return None
    return bytes(brotli.decompress(packed))


# The formats that are measured, each with another's reader to check it.
ORACLES: dict[str, Callable[[bytes], bytes | None]] = {
    "gzip": gzip.decompress,
    "zstd": _unzstd,
    "brotli": _unbrotli,
}


def rows(
    link: Link, workload: Workload, names: Sequence[str], levels: Iterable[int | None]
) -> Iterator[Row]:
    """A row for each format and level. A file that is in one of the formats is only read."""
    own = formats.for_input(workload.data[:HEAD]).name
    if own in names:
        try:
            data, read = _read(link, own, workload.whole)
        except DataError as error:
            raise DataError(f"{workload.name}: {error}") from None
        yield _row(own, workload.name, workload.data, data) | read
        return

    for level in (usable_level(link, level) for level in levels):
        written = {
            name: _run(
                link, containers.compress(link, [workload.data], name, Settings(level=level))
            )
            for name in dict.fromkeys(["gzip", *names])
        }
        for name in names:
            packed, cycles, share = written[name]
            row = _row(name, workload.name, packed, workload.data)
            row |= {"level": level, "gzip_bytes": len(written["gzip"][0])}
            row |= {"compress_cycles": cycles, "board_share": share}
            if name in formats.READERS and Job[formats.READERS[name].job] in link.info.jobs:
                data, read = _read(link, name, packed)
                _check(name, workload.name, data, workload.data)
                row |= read
            yield row


def _row(name: str, file: str, packed: bytes, data: bytes) -> Row:
    """Checks that `packed` holds `data`."""
    try:
        held = ORACLES[name](packed)
    except Exception as error:  # Each library has its own kinds.
        raise BoardError(f"{file}: the reference reader of {name} failed: {error}") from error
    if held is not None:
        _check(name, file, held, data)
    row: Row = {"format": name, "file": file, "level": None}
    row |= {"bytes": len(data), "coded_bytes": len(packed)}
    return row | dict.fromkeys(
        ["gzip_bytes", "board_share", "compress_cycles", "decompress_cycles"]
    )


def _check(name: str, file: str, got: bytes, expected: bytes) -> None:
    if got != expected:
        raise BoardError(f"{file}: the {name} output differs from the reference")


def _read(link: Link, name: str, packed: bytes) -> tuple[bytes, Row]:
    data, cycles, share = _run(link, containers.decompress(link, [packed], name), LIMIT)
    return data, {"decompress_cycles": cycles, "board_share": share}


def _run(
    link: Link, stream: containers.Stream, limit: int | None = None
) -> tuple[bytes, int | None, float | None]:
    """A stream's output, the cycles that it took, and the board's share."""
    before, output = link.counters(), bytearray()
    try:
        while limit is None or len(output) <= limit:
            output += next(stream)
    except StopIteration as end:
        after = link.counters()
        cycles = after.cycles - before.cycles if after and before else None
        return bytes(output), cycles, end.value.board_share
    raise DataError(f"holds more than the {LIMIT >> 20} MiB that bench takes")
