"""A small image for testing the link alone: its engine sends the request back."""

import functools
from dataclasses import replace

from amaranth import Module, Signal

from icehuff.hdl.errors import Error
from icehuff.hdl.link.device import Device, SerialDevice
from icehuff.hdl.link.engine import ITEM, Engine, is_end, is_mark
from icehuff.hdl.link.protocol import Job, Mark
from icehuff.host.link import Link
from icehuff.sim.board.clocks import TwoClocks
from icehuff.sim.board.rig import design_rig
from icehuff.sim.board.virtual import VirtualBoard
from icehuff.sim.board.wire import Wire

ECHO = Job.GZIP  # the reply is the request's items
EXPAND = Job.GUNZIP  # the reply has each item COPIES times
COPIES = 64
FAIL = Mark.TABLE  # ends the reply at once, with BAD_TABLE
HANG = Mark.VERBATIM  # the engine never moves again
CLOCK_HZ = 30_000_000


class Loopback(Engine):
    jobs = (ECHO, EXPAND)

    def elaborate(self, platform):
        m = Module()
        item = self.i.payload
        expand = Signal()
        copies = Signal(range(COPIES))
        m.d.comb += self.stall.eq(self.o.valid & ~self.o.ready)

        def done(error):
            m.d.comb += self.o.payload.eq(ITEM.const({"data": Mark.DONE + error.value, "mark": 1}))

        with m.FSM():
            with m.State("start"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += expand.eq(is_mark(item, EXPAND))
                with m.If(self.i.valid):
                    m.next = "copy"
            with m.State("copy"), m.If(self.i.valid & ~is_mark(item, HANG)):
                m.d.comb += [self.o.valid.eq(1), self.i.ready.eq(self.o.ready)]
                with m.If(is_end(item)):
                    done(Error.NONE)
                    with m.If(self.o.ready):
                        m.next = "start"
                with m.Elif(is_mark(item, FAIL)):
                    done(Error.BAD_TABLE)
                    with m.If(self.o.ready):
                        m.next = "discard"
                with m.Else():
                    m.d.comb += [
                        self.o.payload.eq(item),
                        self.i.ready.eq(self.o.ready & (~expand | copies.all())),
                        self.symbol.eq(self.o.ready),
                    ]
                    with m.If(self.o.ready & expand):
                        m.d.sync += copies.eq(copies + 1)
            with m.State("discard"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid & is_end(item)):
                    m.next = "start"
        return m


def device(buffer_bytes=16384, counters=True):
    return Device(
        engines=[Loopback()],
        board="icebreaker",
        image="loopback",
        clock_hz=CLOCK_HZ,
        build_id="1d00a71e",
        buffer_bytes=buffer_bytes,
        counters=counters,
    )


@functools.cache
def rig(kind):
    """ "large" attaches behind the UART. "small" has the least buffer, and a 6 Mbaud UART.

    "fast" has the UP5K's two clocks and its UART for 12 Mbaud.
    """
    if kind == "large":
        return design_rig(device(), CLOCK_HZ)
    if kind == "fast":
        serial = TwoClocks(SerialDevice(device(), divisor=2))
        return replace(design_rig(serial, 48_000_000, 12_000_000), ticks=2)
    return design_rig(SerialDevice(device(512, counters=False), divisor=5), CLOCK_HZ, 6_000_000)


def board(kind="large", **flaws):
    return VirtualBoard(rig(kind), wire=Wire(**flaws))


def connect(kind="large", **flaws):
    return Link(board(kind, **flaws))
