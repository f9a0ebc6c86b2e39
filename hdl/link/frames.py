"""Frames in and out. The host decides when to send again; these stages only report and obey."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth import C, Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .protocol import BOARD_HEADER, CHECKSUM_BYTES, ESCAPE, HOST_HEADER, SYNC, Mark, checksum
from .ring import Ring

HostHeader = data.StructLayout(HOST_HEADER)
BoardHeader = data.StructLayout(BOARD_HEADER)


def advance_checksum(crc: Value, byte: Value) -> Value:
    """The checksum after one more byte. Feeding it its own low byte just shifts that out."""
    difference = crc[:8] ^ byte
    # What each bit of the difference flips. 0xFF cancels the checksum's initial low byte.
    flips = [
        int.from_bytes(checksum(bytes([0xFF ^ (1 << bit)])), "little") ^ 0x00FFFFFF
        for bit in range(8)
    ]
    shifted = Cat(crc[8:], C(0, 8))
    return Cat(
        reduce(xor, (difference[bit] for bit in range(8) if flips[bit] >> n & 1)) ^ shifted[n]
        for n in range(32)
    )


def report_signature(ring: Ring) -> wiring.Signature:
    """What the host's last good frame said, and what became of it. ``heard`` pulses for each."""
    flags = {name: Out(1) for name in ("heard", "resend", "attempt", "gap")}
    return wiring.Signature({"acknowledged": Out(ring.number), "stored": Out(ring.number), **flags})


class Receiver(wiring.Component):
    """Checks the host's frames, and keeps the bodies of those that come in order.

    A body goes into the next free slot as it arrives, and counts only once its checksum is right.

    Members
    -------
    i : bytes from the line, one in four cycles.
    consumed : the number of the oldest frame still in the ring.
    restart : pulses when the host starts a session.
    """

    def __init__(self, ring: Ring) -> None:
        self._ring = ring
        super().__init__(
            {
                "i": In(stream.Signature(8)),
                "ram": Out(ring.port(writes=True)),
                "consumed": In(ring.number),
                "report": Out(report_signature(ring)),
                "restart": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        byte, report = self.i.payload, self.report
        step = self.i.valid & self.ram.turn
        m.d.comb += [
            self.i.ready.eq(self.ram.turn),
            self.ram.data.eq(byte),
            self.ram.frame.eq(report.stored),
        ]

        crc = Signal(32, reset_less=True)
        header = Signal(HostHeader, reset_less=True)
        in_order = Signal(reset_less=True)
        storing = Signal(reset_less=True)
        escaped = Signal(reset_less=True)
        intact = Signal(reset_less=True)
        ended = Signal()
        m.d.sync += ended.eq(0)

        with m.If(step):
            m.d.sync += [crc.eq(advance_checksum(crc, byte)), escaped.eq(0)]
        with m.FSM():
            with m.State("hunt"), m.If(step):
                m.d.sync += [crc.eq(-1), self.ram.offset.eq(0)]
                with m.If(byte == SYNC):
                    m.next = "header 0"
            with m.State("header 0"), m.If(step):
                expected = byte[: len(report.stored)] == report.stored
                m.d.sync += [header.as_value()[:8].eq(byte), in_order.eq(expected), intact.eq(1)]
                m.next = "header 1"
            with m.State("header 1"), m.If(step):
                room = ~self._ring.is_full(report.stored, self.consumed)
                m.d.sync += [
                    header.as_value()[8:].eq(byte),
                    storing.eq(header.data & in_order & room),
                ]
                with m.If(header.data):
                    m.next = "body"
                with m.Else():
                    m.next = "checksum 0"
            with m.State("body"), m.If(step):
                # An overlong body wraps round within its own slot.
                m.d.comb += self.ram.write.eq(storing)
                m.d.sync += [self.ram.offset.eq(self.ram.offset + 1), escaped.eq(byte == ESCAPE)]
                with m.If(escaped & (byte == Mark.FRAME_END)):
                    m.next = "checksum 0"
            for n in range(CHECKSUM_BYTES):
                final = n == CHECKSUM_BYTES - 1
                with m.State(f"checksum {n}"), m.If(step):
                    m.d.sync += [intact.eq(intact & (byte == crc[:8])), ended.eq(final)]
                    m.next = "hunt" if final else f"checksum {n + 1}"

        m.d.comb += report.heard.eq(ended & intact)
        m.d.sync += self.restart.eq(report.heard & header.reset)
        with m.If(report.heard):
            m.d.sync += [
                report.stored.eq(report.stored + storing),
                report.gap.eq(~in_order),
                report.acknowledged.eq(header.received),
                report.resend.eq(header.resend),
                report.attempt.eq(header.attempt),
            ]
        return m


class Sender(wiring.Component):
    """Sends each filled slot as a frame, and a bare header whenever there is other news.

    Members
    -------
    o : bytes to the line, one in four cycles.
    filled : the number of the first frame that is not yet complete in the ring.
    consumed, session : passed on to the host. ``freed`` pulses when ``consumed`` moves.
    waiting : every filled slot has been sent.
    """

    def __init__(self, ring: Ring) -> None:
        super().__init__(
            {
                "o": Out(stream.Signature(8)),
                "ram": Out(ring.port(writes=False)),
                "report": In(report_signature(ring)),
                "filled": In(ring.number),
                "consumed": In(ring.number),
                "freed": In(1),
                "session": In(1),
                "waiting": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        report, sending = self.report, self.ram.frame
        m.d.comb += self.waiting.eq(sending == self.filled)

        has_body = Signal(reset_less=True)
        resend = Signal()
        header = Signal(BoardHeader)
        m.d.comb += [
            header.sequence.eq(sending),
            header.data.eq(has_body),
            header.attempt.eq(report.attempt),
            header.received.eq(report.stored),
            header.resend.eq(resend),
            header.gap.eq(report.gap),
            header.consumed.eq(self.consumed),
            header.session.eq(self.session),
        ]

        # Each state names a byte, and a step puts it in the output register.
        byte = Signal(8)
        crc = Signal(32, reset_less=True)
        escaped = Signal(reset_less=True)
        news = Signal()
        step = self.ram.turn & ~self.o.valid
        taken = self.o.valid & self.o.ready
        with m.If(taken):
            m.d.sync += [self.o.valid.eq(0), crc.eq(advance_checksum(crc, self.o.payload))]
        with m.If(step):
            m.d.sync += [self.o.valid.eq(1), self.o.payload.eq(byte)]
            m.d.sync += escaped.eq(self.ram.data == ESCAPE)

        with m.FSM():
            with m.State("idle"):
                m.d.comb += byte.eq(SYNC)
                with m.If(step):
                    m.d.sync += [has_body.eq(~self.waiting), self.ram.offset.eq(0)]
                    m.d.sync += self.o.valid.eq(0)
                    with m.If(resend != report.resend):
                        m.d.sync += [sending.eq(report.acknowledged), resend.eq(report.resend)]
                    with m.Elif(news | ~self.waiting):
                        m.d.sync += [self.o.valid.eq(1), news.eq(0)]
                        m.next = "header 0"
            with m.State("header 0"):
                m.d.comb += byte.eq(header.as_value()[:8])
                with m.If(taken):  # SYNC, which the checksum leaves out
                    m.d.sync += crc.eq(-1)
                with m.If(step):
                    m.next = "header 1"
            with m.State("header 1"):
                m.d.comb += byte.eq(header.as_value()[8:16])
                with m.If(step):
                    m.next = "header 2"
            with m.State("header 2"):
                m.d.comb += byte.eq(header.as_value()[16:])
                with m.If(step & has_body):
                    m.next = "body"
                with m.Elif(step):
                    m.next = "checksum 0"
            with m.State("body"):
                m.d.comb += byte.eq(self.ram.data)
                with m.If(step):
                    m.d.sync += self.ram.offset.eq(self.ram.offset + 1)
                    with m.If(escaped & (self.ram.data == Mark.FRAME_END)):
                        m.d.sync += sending.eq(sending + 1)
                        m.next = "checksum 0"
            for n in range(CHECKSUM_BYTES):
                with m.State(f"checksum {n}"):
                    m.d.comb += byte.eq(crc[:8])
                    with m.If(step):
                        m.next = "idle" if n == CHECKSUM_BYTES - 1 else f"checksum {n + 1}"

        with m.If(report.heard | self.freed):
            m.d.sync += news.eq(1)
        return m
