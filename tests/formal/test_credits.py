"""Credits never overflow a buffer. Unbounded, at the sizes that are built.

The line may carry any bytes, the engines may do anything, and the RAM may return anything.
"""

import pytest
from amaranth import Assert, Assume, Cat, Cover, Module
from amaranth.asserts import AnySeq

from icehuff.hdl.link import ring as ring_module
from icehuff.hdl.link.device import Pipe
from icehuff.hdl.link.frames import HostHeader
from icehuff.hdl.link.ring import Ring
from icehuff.hdl.ram import SinglePortRam
from tests.formal.prover import Disproved, Inside, check, free_inputs, past

pytestmark = pytest.mark.slow


class AnyRam(SinglePortRam):
    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.read_data.eq(AnySeq(16))
        return m


@pytest.fixture(autouse=True)
def any_ram(monkeypatch):
    monkeypatch.setattr(ring_module, "SinglePortRam", AnyRam)


def in_state(stage, *prefixes):
    state = stage.fsm_state
    named = []
    for number in range(1 << len(state)):
        try:
            named.append((number, state.decoder(number)))
        except KeyError:
            break
    return Cat(state == number for number, name in named if name.startswith(prefixes)).any()


def properties(ring):
    """The module with every assertion, and the number of frames in each ring."""
    m = Module()
    pipe = Pipe(ring)
    inside = Inside(pipe)
    m.submodules.pipe = inside.fragment
    free_inputs(m, pipe)
    ram = inside["buffers"]["ram"].design
    receiver, sender = inside["receiver"], inside["sender"]
    report = pipe.receiver.report

    def between(tail, head):
        return (head - tail)[: len(tail)]

    def holds(tail, head):
        """Whether the slot at the RAM's address holds one of the frames from tail to head."""
        slot = ram.address[len(pipe.packer.ram.offset) :]
        return (slot - tail)[: len(slot)] < between(tail, head)

    # Requests. This much needs nothing of the host.
    consumed, stored = pipe.unpacker.ram.frame, report.stored
    requests = between(consumed, stored)
    m.d.comb += [
        Assert(requests <= ring.slots),
        Assert(~(ram.write[0] & holds(consumed, stored))),
        # What a frame was promised as it began still holds as it ends.
        Assert(
            ~(receiver.storing & (in_state(receiver, "body", "checksum") | receiver.ended))
            | (requests < ring.slots)
        ),
    ]

    # Replies. The host acknowledges only frames that were sent, unless it starts a session.
    acknowledged, sending, filled = (
        report.acknowledged,
        pipe.sender.ram.frame,
        pipe.packer.ram.frame,
    )
    replies, in_flight = between(acknowledged, filled), between(acknowledged, sending)
    header = HostHeader(receiver.header)
    with m.If(report.heard & ~header.reset):
        m.d.comb += Assume(between(acknowledged, header.received) <= in_flight)
    reading = in_state(sender, "body") | (in_state(sender, "header") & sender.has_body)
    with m.If(~pipe.restart):
        m.d.comb += [
            Assert(replies <= ring.slots),
            Assert(~(ram.write[1] & holds(acknowledged, filled))),
            # So the host's buffer never has to hold more than a ring, all of it whole frames.
            Assert(in_flight <= replies),
            Assert(~reading | (in_flight < replies)),
        ]
    return m, pipe, requests, replies


@pytest.mark.parametrize("buffer_bytes", [1024, 2048, 16384])
def test_no_ring_overflows(buffer_bytes):
    m, pipe, _, _ = properties(Ring.of(buffer_bytes))
    m.d.comb += Cover(pipe.packer.ram.write)
    check(m, induction=8, cover=8)


def test_both_rings_can_fill():
    """A ring of one tiny slot fills soon enough for the solver to get there, checksum and all."""
    ring = Ring(slots=1, slot_bytes=8)
    m, pipe, requests, replies = properties(ring)
    m.d.comb += Assume(pipe.line_in.valid)
    m.d.comb += [
        Cover(requests == ring.slots),
        Cover((replies == ring.slots) & past(m, pipe.replies.valid & ~pipe.replies.ready)),
    ]
    check(m, induction=8, cover=40, resets=False)


def test_the_proof_fails_without_the_check_for_a_full_ring(monkeypatch):
    monkeypatch.setattr(Ring, "is_full", lambda ring, head, tail: (head ^ tail) > 2 * ring.slots)
    m, pipe, _, _ = properties(Ring.of(1024))
    m.d.comb += Cover(pipe.packer.ram.write)
    with pytest.raises(Disproved):
        check(m, induction=8, cover=8)
