"""JPEG files for tests: ordinary ones from Pillow, and odd ones written code by code."""

import io
import random
import shutil
import struct
import subprocess
import tempfile
from collections import Counter, defaultdict
from itertools import chain

import numpy as np
import pytest
from PIL import Image

from icehuff.host.tables.code_table import optimal_lengths
from icehuff.sim.reference.huffman import Code, Writer

YCC420 = ((2, 2), (1, 1), (1, 1))


def photo(mode="RGB", size=(75, 53), **options):
    """Smooth shapes and some noise, as Pillow saves them."""
    rng = np.random.default_rng(1)
    coarse = Image.fromarray(rng.integers(0, 256, (6, 8, 3), np.uint8)).resize(size)
    pixels = np.asarray(coarse) + rng.normal(0, 8, (*size[::-1], 3))
    out = io.BytesIO()
    image = Image.fromarray(pixels.clip(0, 255).astype(np.uint8)).convert(mode)
    image.save(out, **{"format": "JPEG", **options})
    return out.getvalue()


def pixels(data):
    with Image.open(io.BytesIO(data)) as image:
        return image.mode, image.size, image.tobytes()


def jpegtran(data, *options):
    if not shutil.which("jpegtran"):
        pytest.skip("jpegtran is not installed")
    command = ["jpegtran", "-copy", "all", *options]
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout


def djpeg(data):
    """The pixels, or None if it fails or warns."""
    if not shutil.which("djpeg"):
        pytest.skip("djpeg is not installed")
    result = subprocess.run(["djpeg"], input=data, capture_output=True)
    return None if result.returncode else result.stdout


def scripted(data, script, *options):
    """The picture in the scans of a script for `jpegtran -scans`."""
    with tempfile.NamedTemporaryFile("w") as file:
        print(script, file=file, flush=True)
        return jpegtran(data, "-scans", file.name, *options)


def random_script(rng, components, complete=True):
    """Any legal one: DC in random groups, random bands and shifts, and all in a random order."""
    missing = [[None] * 64 for _ in range(components)]
    scans = []
    while due := [(c, k) for c, bits in enumerate(missing) for k in range(64) if bits[k] != 0]:
        c, first = rng.choice(due)
        first = last = first if missing[c][0] is not None and rng.random() < 0.9 else 0
        before = missing[c][first]
        if before == 0:
            continue
        group = [c]
        if first == 0:
            alike = (n for n in range(components) if missing[n][0] == before)
            group = [n for n in alike if n == c or rng.random() < 0.6]
        else:
            onward = 0.97 if len(scans) < 30 else 1
            while first > 1 and missing[c][first - 1] == before and rng.random() < onward:
                first -= 1
            while last < 63 and missing[c][last + 1] == before and rng.random() < onward:
                last += 1
        shift = before - 1 if before else rng.choice([0, 0, 1, 2, 3][: 5 if len(scans) < 30 else 1])
        for n in group:
            missing[n][first : last + 1] = [shift] * (last + 1 - first)
        scans.append(f"{' '.join(map(str, group))}: {first} {last} {before or 0} {shift};")
        if not complete and all(bits[0] is not None for bits in missing) and rng.random() < 0.15:
            break
    return "\n".join(scans)


def mutated(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at = rng.randrange(min(len(data), rng.choice([700, 10**6])))
        changes = [
            bytes([data[at] ^ 1 << rng.randrange(8)]),
            bytes([rng.choice([0, 1, 255, rng.randrange(256)])]),
            bytes([255, rng.randrange(0xC0, 0xE1)]),
            data[at : at + 1] * 2,
            b"",
        ]
        data[at : at + 1] = rng.choice(changes)
    return bytes(data[: rng.randrange(len(data))] if rng.random() < 0.05 else data)


def segment(marker, body):
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + bytes(body)


def segments(data):
    """The (marker, body) of each segment up to the first scan's header."""
    found, at = [], 2
    while not found or found[-1][0] != 0xDA:
        end = at + 2 + int.from_bytes(data[at + 2 : at + 4])
        found.append((data[at + 1], data[at + 4 : end]))
        at = end
    return found


def without(data, marker):
    """The file with no such segment before its first scan."""
    for found, body in segments(data):
        if found == marker:
            data = data.replace(segment(marker, body), b"", 1)
    return data


def random_block(rng, largest=6):
    """The (symbol, extra bits) of a DC code and some AC codes, and one way or another to end."""
    size = rng.randint(0, largest)
    codes, place = [(size, rng.getrandbits(size))], 1
    while place < 64 and rng.random() > 0.1:
        run = min(int(rng.expovariate(0.3)), 15, 63 - place)
        size = 0 if run == 15 and place < 48 else rng.randint(1, largest)
        codes.append((16 * run + size, rng.getrandbits(size)))
        place += run + 1
    return codes + [(0, 0)] * (place < 64)


def loose_lengths(counts):
    """A table with a bit to spare on every code, for optimisation to find."""
    return [length + 1 for length in optimal_lengths(counts, 15)]


def craft(
    sampling=YCC420,
    size=(41, 35),
    scans=None,
    restart=0,
    block=random_block,
    lengths=loose_lengths,
    precision=8,
    seed=1,
    before_scan=lambda number: b"",
):
    """A file of random blocks, padding too, with each component's tables in shuffled order."""
    rng = random.Random(seed)
    width, height = size
    most_across, most_down = map(max, zip(*sampling, strict=True))
    frame = struct.pack(">BHHB", precision, height, width, len(sampling))
    frame += b"".join(bytes([n + 1, 16 * h + v, 0]) for n, (h, v) in enumerate(sampling))
    data = b"\xff\xd8" + segment(0xDB, [0] + [2] * 64) + segment(0xC1, frame)
    data += segment(0xDD, restart.to_bytes(2)) if restart else b""

    for number, scan in enumerate(scans or [range(len(sampling))]):
        across, down = sampling[scan[0]] if len(scan) == 1 else (1, 1)
        mcus = -(-width * across // (8 * most_across)) * -(-height * down // (8 * most_down))
        shares = [1] if len(scan) == 1 else [sampling[n][0] * sampling[n][1] for n in scan]
        owners = [table for table, share in enumerate(shares) for _ in range(share)]
        rows = [
            [
                (16 * (place > 0) + table, symbol, extra)
                for table in owners
                for place, (symbol, extra) in enumerate(block(rng))
            ]
            for _ in range(mcus)
        ]
        counts, codes = defaultdict(Counter), {}
        for table, symbol, _ in (code for row in rows for code in row):
            counts[table][symbol] += 1
        data += before_scan(number)
        for table, tally in counts.items():
            symbols = rng.sample(sorted(tally), len(tally))
            entries = zip(lengths([tally[symbol] for symbol in symbols]), symbols, strict=True)
            sizes, order = zip(*sorted(entries, key=lambda entry: entry[0]), strict=True)
            codes[table] = Code(sizes, order)
            data += segment(0xC4, [table, *map(sizes.count, range(1, 17)), *order])

        selectors = [byte for table, n in enumerate(scan) for byte in (n + 1, 17 * table)]
        data += segment(0xDA, [len(scan), *selectors, 0, 63, 0])
        for interval, first in enumerate(range(0, mcus, restart or mcus)):
            writer = Writer("msb")
            for table, symbol, extra in chain(*rows[first : first + (restart or mcus)]):
                writer.symbol(codes[table], symbol)
                writer.raw(extra, symbol & 15)
            writer.raw(0xFF, -writer.bits % 8)
            data += bytes([0xFF, 0xD0 + (interval - 1) % 8]) if interval else b""
            data += writer.data.replace(b"\xff", b"\xff\0")
    return data + b"\xff\xd9"
