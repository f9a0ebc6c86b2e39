"""Seeded JPEG files, for measuring the scan cores with no picture at hand."""

import random
import struct
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from icehuff.hdl.jpeg.blocks import END_OF_BLOCK
from icehuff.host.formats.jpeg.annex_k import ANNEX_K
from icehuff.host.formats.jpeg.codes import IS_CORRECTIONS, extra_bits
from icehuff.host.formats.jpeg.coefficients import Coefficients
from icehuff.host.formats.jpeg.reader import read
from icehuff.host.formats.jpeg.scan_writer import ScanWriter
from icehuff.host.formats.jpeg.structure import (
    DHT,
    DQT,
    DRI,
    EOI,
    RST0,
    SOF0,
    SOF2,
    SOI,
    SOS,
    Band,
    Scan,
)
from icehuff.host.formats.jpeg.tables import with_tables
from icehuff.host.formats.jpeg.writer import write
from icehuff.sim import reference

from .jpeg_reference import Coded, words, written
from .workloads import Workload

# What libjpeg gives a grey picture.
_USUAL_SCRIPT = (
    Band(0, 0, 1),
    Band(1, 5, 2),
    Band(6, 63, 2),
    Band(1, 63, 1, refines=True),
    Band(0, 0, 0, refines=True),
    Band(1, 63, 0, refines=True),
)


def _luminance_codes(tables: bytes) -> list[reference.Code]:
    """The DC and the AC code, with which the body of a DHT segment begins."""
    codes, rest = [], tables
    for _ in range(2):
        lengths = [n for n, count in enumerate(rest[1:17], 1) for _ in range(count)]
        codes.append(reference.Code(lengths, rest[17 : 17 + len(lengths)]))
        rest = rest[17 + len(lengths) :]
    return codes


def grey_jpeg(
    name: str,
    blocks: Sequence[Sequence[int]],
    *,
    dc_size: int = 0,
    restarts: bool = False,
    tables: bytes = ANNEX_K,
) -> Workload:
    """One row of blocks with these AC symbols and random extra bits, in the codes of ``tables``.

    With ``restarts`` each block is a restart interval.
    """
    rng = random.Random(name)
    dc, ac = _luminance_codes(tables)
    scan = bytearray()
    for number, interval in enumerate([[block] for block in blocks] if restarts else [blocks]):
        writer = reference.Writer("msb")
        for symbols in interval:
            writer.symbol(dc, dc_size)
            writer.raw(rng.getrandbits(dc_size), dc_size)
            for symbol in symbols:
                writer.symbol(ac, symbol)
                writer.raw(rng.getrandbits(15), symbol & 15)
        writer.raw(0xFF, -writer.bits % 8)
        if number:
            scan += bytes([0xFF, RST0 + (number - 1) % 8])
        scan += writer.data.replace(b"\xff", b"\xff\0")
    segments = {
        DQT: bytes([0] + [1] * 64),
        SOF0: struct.pack(">BHH4B", 8, 8, 8 * len(blocks), 1, 1, 0x11, 0),
        DHT: tables,
        DRI: int(restarts).to_bytes(2),
        SOS: bytes([1, 1, 0, 0, 63, 0]),
    }
    head = b"".join(
        struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in segments.items()
    )
    return Workload(name, bytes([0xFF, SOI]) + head + scan + bytes([0xFF, EOI]))


def noise_pictures() -> list[Workload]:
    """Blocks of a few small coefficients with short runs between them, as in a photograph."""
    rng = random.Random("picture")
    weights = {16 * run + size: 3**-run * 2**-size for run in range(4) for size in range(1, 7)}
    blocks = [
        [*rng.choices(list(weights), list(weights.values()), k=rng.randint(0, 15)), END_OF_BLOCK]
        for _ in range(2000)
    ]
    return [grey_jpeg("jpeg-noise", blocks)]


def progressive_pictures() -> list[Workload]:
    """A row of blocks whose coefficients shrink with frequency, in all four kinds of scan."""
    rng = random.Random("progressive")
    picture = read(grey_jpeg("", [[END_OF_BLOCK]] * 1000).data)
    coefficients = Coefficients(picture.frame)
    for block, row in enumerate(coefficients.ac):
        detail = rng.expovariate(1 / 12)
        row[1:] = [round(rng.gauss(0, detail / place)) for place in range(1, len(row))]
        coefficients.dc[block] = rng.randrange(-64, 64)
    writer = ScanWriter(coefficients)
    scans = [with_tables(writer, [Scan((0,), band)]).scans[0] for band in _USUAL_SCRIPT]
    coded = [_coded(writer, scan) for scan in scans]
    return [Workload("progressive-noise", write(picture, SOF2, coded))]


def _coded(writer: ScanWriter, scan: Scan) -> Scan:
    """A scan of one table and one interval, with its data."""
    tables, bits = words(scan), extra_bits(scan.band).tolist()
    [key] = tables
    extras, symbols = np.divmod(np.concatenate([codes for codes, _ in writer.chunks(scan)]), 256)
    codes = [
        Coded(None if IS_CORRECTIONS[symbol] else key, symbol, extra, bits[symbol])
        for symbol, extra in zip(symbols.tolist(), extras.tolist(), strict=True)
    ]
    return replace(scan, data=written(tables, codes).replace(b"\xff", b"\xff\0"))
