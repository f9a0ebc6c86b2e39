"""MP3 files of every kind, a plain software coder to make them, and the decoders that judge."""

import shutil
import struct
import subprocess
import tempfile
from functools import reduce

import pytest

from icehuff.hdl.mp3.tables import CODES, QUADS, TABLES
from icehuff.host.formats.mp3.header import Header
from icehuff.host.formats.mp3.reservoir import Bits
from icehuff.host.formats.mp3.side_info import PAIRS, Granule, SideInfo
from tools.mp3_figures import ffmpeg

RATES = (44100, 48000, 32000, 22050, 24000, 16000, 11025, 12000, 8000)
PAIR_TABLES = [table for table in TABLES if table < QUADS]

ID3V1 = b"TAG" + b"A title".ljust(125, b"\0")
ID3V2 = b"ID3\4\0\0\0\0\0\x20" + b"TIT2\0\0\0\6\0\0\0title".ljust(32, b"\0")


def ape(value=b"A title"):
    item = struct.pack("<II", len(value), 0) + b"Title\0" + value
    header, footer = (
        b"APETAGEX" + struct.pack("<IIII8x", 2000, len(item) + 32, 1, flags << 29)
        for flags in (5, 4)
    )
    return header + item + footer


def mpg123(data):
    if not shutil.which("mpg123"):
        pytest.skip("mpg123 is not installed")
    with tempfile.NamedTemporaryFile(suffix=".mp3") as file:
        file.write(data)
        file.flush()
        return subprocess.run(["mpg123", "-qs", "-e", "f32", file.name], capture_output=True).stdout


def assert_same_samples(source, result):
    for decoder in (ffmpeg, mpg123):
        samples = decoder(source)
        assert any(samples), decoder.__name__
        is_same = decoder(result) == samples
        assert is_same, decoder.__name__


def largest(table):
    code, linbits = TABLES[table]
    return 1 if table >= QUADS else (max(CODES.get(code, [0])) & 15) + 2**linbits - 1


def coded(values, plan):
    """The bits of a flat list of values, straight from the standard's rules."""
    values, text = iter(values), ""
    for codes, table in plan:
        for _ in range(codes):
            code, linbits = TABLES[table]
            group = [next(values) for _ in range(4 if table >= QUADS else 2)]
            weights = (32, 16, 2, 1) if table >= QUADS else (16, 1)
            symbol = sum(w * min(abs(v), 15) for w, v in zip(weights, group, strict=True))
            text += CODES[code][symbol] if code else ""
            for value in group:
                text += f"{abs(value) - 15:0{linbits}b}" if linbits and abs(value) >= 15 else ""
                text += str(int(value < 0)) if value else ""
    return Bits(int(text or "0", 2), len(text))


def random_values(rng, plan):
    """A flat list that the plan can hold, mostly well within its tables' range."""
    values = []
    for codes, table in plan:
        most = largest(table) if codes else 0
        usual = rng.choice([most, min(most, 1), min(most, 3), min(most, 9)])
        for _ in range(codes * (4 if table >= QUADS else 2)):
            limit = most if rng.random() < 0.01 else usual
            values.append(rng.randint(-limit, limit))
    return values


def random_file(rng, rate, frames=12, mode=None, protected=False, flaw=None):
    """Frames with random side information: all block types, tables and stereo modes.

    `flaw` takes a granule's Huffman bits, and gives others.
    """
    version, number = divmod(RATES.index(rate), 3)
    word = 0xFFE2_0000 | (3, 2, 0)[version] << 19 | (not protected) << 16 | number << 10
    mode = rng.randrange(4) if mode is None else mode
    openings, area, used = [], bytearray(), 0
    while len(openings) < frames:
        extension = rng.randrange(4) * (mode == 1)
        header = Header(word | mode << 6 | extension << 4).at_rate(12 if rate > 12000 else 8)
        side, data = _random_content(rng, header, flaw or (lambda bits: bits))
        back, room = min(len(area) - used, header.reach), header.size - header.overhead
        if len(data) <= back + room:
            openings.append((header.pack(side._replace(back=back).pack(header)), room))
            used = len(area) - back + len(data)
            area[len(area) - back :] = data.ljust(back + room, b"\0")
    rooms = iter(area)
    return b"".join(opening + bytes(next(rooms) for _ in range(n)) for opening, n in openings)


def _random_content(rng, header, flaw):
    low_rate, rate = header.granules == 1, header.sample_rate
    shared = 0 if low_rate else rng.getrandbits(4 * header.channels)
    side, parts = SideInfo(0, shared, []), []
    for number in range(header.granules * header.channels):
        if number % header.channels == 0:  # joint stereo needs the same blocks in both channels
            block_type, mixed = rng.choice([0, 0, 0, 1, 2, 2, 3]), rng.random() < 0.4
        window = block_type << 20 | (mixed and block_type == 2) << 19 | rng.getrandbits(9)
        big_values = rng.choice([0, rng.randrange(40), rng.randrange(40), rng.randint(0, PAIRS)])
        fields = rng.randrange(130, 170), rng.getrandbits(9 if low_rate else 4), block_type > 0
        granule = Granule(0, big_values, *fields, window, rng.getrandbits(1), rng.getrandbits(1))
        second = rng.randint(1, 16)
        tables = rng.choices(PAIR_TABLES, k=3)
        granule = granule.with_regions(tables, second, min(second + rng.randint(1, 8), 22))
        plan = granule.plan(rate, rng.choice([PAIRS, rng.randint(big_values, PAIRS), big_values]))
        side.granules.append(granule)
        factors = side.factor_bits(header, number)
        codes = flaw(coded(random_values(rng, plan), plan))
        parts.append(Bits(rng.getrandbits(factors), factors).then(codes))
        if parts[-1].length >= 4096:
            return _random_content(rng, header, flaw)
        side.granules[-1] = granule._replace(bits=parts[-1].length)
    return side, reduce(Bits.then, parts).to_bytes()
