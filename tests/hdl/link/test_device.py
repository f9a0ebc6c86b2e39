"""The link's gateware against literal bytes, which pins the protocol down apart from the host."""

import zlib
from dataclasses import replace

import pytest
from amaranth.sim import Simulator

from icehuff.hdl.link.device import Device
from icehuff.hdl.link.protocol import MORE_JOBS, Info, Job
from icehuff.hdl.link.ring import Ring
from tests.loopback import Loopback, device

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")


def frame(text):
    content = bytes.fromhex(text)
    return b"\xa7" + content + (~zlib.crc32(content) & 0xFFFFFFFF).to_bytes(4, "little")


def converse(*requests):
    """For each of the host's frames: the board's answer, and its session, busy and fault LEDs."""
    design = device(512, counters=False)
    answers = []

    async def bench(ctx):
        ctx.set(design.o.ready, 1)
        for request in requests:
            left, answer, quiet = list(request), b"", 0
            while quiet < 350:
                ctx.set(design.i.valid, bool(left))
                ctx.set(design.i.payload, left[0] if left else 0)
                *_, ready, valid, byte = await ctx.tick().sample(
                    design.i.ready, design.o.valid, design.o.payload
                )
                quiet = 0 if left or valid else quiet + 1
                left = left[ready:]
                answer += bytes([byte] * valid)
            leds = (design.session, design.busy, design.fault)
            answers.append((answer, tuple(ctx.get(led) for led in leds)))

    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return answers


def test_a_whole_conversation():
    info = "01 04 8000 0206 80c3c901 1d0000a71e" + b"icebreaker loopback".hex()
    script = [
        # A poll before any session; a reset, which is not answered; a damaged poll.
        (frame("00 00"), frame("00 00 00"), (0, 0, 0)),
        (frame("80 00"), b"", (1, 0, 0)),
        (frame("00 00")[:-1] + b"?", b"", (1, 0, 0)),
        # INFO with the token 77.
        (frame("40 00 1d01 77 1d10 1d1e"), frame(f"40 01 41 77 {info} 1d20 1d1e"), (1, 0, 0)),
        # Frame 2 before frame 1 is a gap. The next attempt starts a job.
        (frame("42 01 1d09 1d1e"), frame("01 81 41"), (1, 0, 0)),
        (frame("41 81 1d09 61 1d00 1d1e"), frame("c1 02 42 61 1d00 1d1e"), (1, 1, 0)),
        # The host asks for that reply again, and then makes the job fail.
        (frame("02 c1"), frame("c1 42 42 61 1d00 1d1e"), (1, 1, 0)),
        (frame("42 c2 1d18 1d10 1d1e"), frame("c2 43 43 1d21 1d1e"), (1, 0, 1)),
        (frame("80 00") + frame("00 00"), frame("00 00 40"), (1, 0, 0)),
    ]
    answers = converse(*(request for request, _, _ in script))
    for (_, last_frame, expected_leds), (answer, leds) in zip(script, answers, strict=True):
        assert answer.endswith(last_frame) and bool(answer) == bool(last_frame)
        assert leds == expected_leds


def test_the_shapes_of_the_rings():
    shapes = [Ring.of(size) for size in (512, 1024, 2048, 8192, 16384)]
    assert shapes == [Ring(4, 128), Ring(4, 256), Ring(8, 256), Ring(32, 256), Ring(32, 512)]


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"buffer_bytes": 256}, "buffer_bytes"),
        ({"buffer_bytes": 3000}, "buffer_bytes"),
        ({"buffer_bytes": 32768}, "buffer_bytes"),
        ({"build_id": "abcd"}, "build_id"),
        ({"engines": [Loopback, Loopback]}, "same job"),
    ],
)
def test_bad_parameters(parameters, cause):
    engines = [engine() for engine in parameters.get("engines", [])]
    with pytest.raises(ValueError, match=cause):
        Device(board="b", image="i", clock_hz=1, **{**parameters, "engines": engines})


def test_jobs_beyond_the_first_mask_are_described_in_a_second():
    plain = Info("board", "image", "0123abcd", 30_000_000, 32, 512, frozenset({Job.INFO}))
    more = replace(plain, jobs=plain.jobs | {MORE_JOBS + 15}).pack()
    assert (more[4:6], more[14:]) == (b"\3\0", b"\0\x80board image")
    assert (plain.pack()[4:6], plain.pack()[14:]) == (b"\2\0", b"board image")
    assert Info.unpack(more) == plain  # a host passes over the jobs that it does not know
