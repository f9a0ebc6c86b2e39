"""The software compressor against zlib, and against the gateware byte for byte."""

import gzip
import random

import pytest

from icehuff.hdl import Gzip
from icehuff.sim import Simulator
from icehuff.sim.reference.gzip import member
from tests.hdl.matcher.inputs import repetitive
from tests.host.samples import text


def samples():
    """Contents and their flushes, which come to every type of block and fall on a block's end."""
    rng = random.Random(1)
    makers = (repetitive, random.Random.randbytes, lambda _, size: text(size))
    for size in (0, 1, 100, 256, 512, 513, 3000):
        for make in makers:
            content = make(rng, size)
            yield content, []
            yield content, sorted(min(rng.choice([0, 70, 256, 512, 900]), size) for _ in range(3))


@pytest.mark.parametrize("level", [None, 5])
def test_zlib_reads_it(level):
    for content, flushes in [*samples()][::5]:
        packed = member(content, block_size=512, level=level, flushes=flushes)
        assert gzip.decompress(packed) == content
        assert packed.count(b"\0\0\xff\xff") >= len(flushes)


@pytest.mark.slow
@pytest.mark.parametrize("level", [None, 5])
def test_the_gateware_writes_the_same_bytes(level):
    core = Gzip(block_size=512, level=level, flush=True)
    script = []
    for content, flushes in samples():
        beats = [{"data": byte, "keep": 1} for byte in content]
        for place in reversed(flushes):
            beats.insert(place, {"flush": 1})
        script.append(("i", [*beats, {"last": 1}]))
    run = Simulator(core).run(script, lasts=len(script), max_cycles=10**8)
    for (content, flushes), given in zip(samples(), run["o"].streams(), strict=True):
        assert given.data() == member(content, block_size=512, level=level, flushes=flushes)
