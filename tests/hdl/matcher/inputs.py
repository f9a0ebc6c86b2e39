"""Data with matches of every kind, for all that has a matcher in it."""

import random

import numpy as np

from icehuff.hdl.matcher.rules import MAX_DISTANCE
from icehuff.sim import pack

PLANTED = [(3, 1), (3, 256), (258, 1), (4, 5), (258, 300), (4, MAX_DISTANCE), (258, MAX_DISTANCE)]


def expand(tokens):
    out = bytearray()
    for token in tokens:
        if isinstance(token, int):
            out.append(token)
        else:
            assert 3 <= token.length <= 258 and 1 <= token.distance <= min(len(out), MAX_DISTANCE)
            for _ in range(token.length):
                out.append(out[-token.distance])
    return bytes(out)


def repetitive(rng, size):
    """Literals and copies, with lengths and distances of every magnitude."""
    out = bytearray()
    while len(out) < size:
        out += bytes(rng.choices(range(rng.choice([2, 30, 256])), k=rng.choice([1, 1, 2, 9])))
        distance = min(round(2 ** rng.uniform(0, 15)), len(out))
        for _ in range(round(2 ** rng.uniform(1, rng.choice([4, 4, 9])))):
            out.append(out[-distance])
    return bytes(out[:size])


def planted(length, distance):
    """Data that holds that match, with zeros between its two places."""
    source = bytes(random.Random(length).choices(range(1, 250), k=min(length, distance)))
    before = source + bytes(distance - len(source))
    return b"\xfe" + before + (before * length)[:length] + b"\xfb\xfc\xfd\xff"


def flushed_beats(port, content, flushes):
    """A flush is on the byte before it, or on an empty beat if that will not do. So is the end."""
    rows = [[byte, 1, 0] for byte in content]
    for n, place in enumerate(sorted(flushes, reverse=True)):
        if place and n % 2 and not rows[place - 1][2]:
            rows[place - 1][2] = 1
        else:
            rows.insert(place, [0xEE, 0, 1])
    if not rows or rows[-1][2] or len(content) % 2:
        rows.append([0xEE, 0, 0])
    data, keep, flush = np.array(rows).T
    return pack(port, data=data, keep=keep, flush=flush, last=np.arange(len(rows)) == len(rows) - 1)
