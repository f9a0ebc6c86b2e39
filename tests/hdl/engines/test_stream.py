import pytest
from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from icehuff.hdl.engines.stream import StreamEngine
from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import Job, Mark
from icehuff.hdl.streams import byte_layout
from icehuff.sim.driver.simulator import simulate

FAIL = 0xFF


class Echo(wiring.Component):
    """Copies bytes. FAIL is the last that it copies, with an error."""

    i: In(stream.Signature(byte_layout()))
    o: Out(stream.Signature(byte_layout(error=True)))

    def elaborate(self, platform):
        m = Module()
        i, o = self.i, self.o
        discarding = Signal()
        fails = i.p.keep & (i.p.data == FAIL)
        m.d.comb += [
            o.valid.eq(i.valid & ~discarding),
            i.ready.eq(o.ready | discarding),
            o.p.eq(i.p),
            o.p.last.eq(i.p.last | fails),
            o.p.error.eq(Mux(fails, Error.CRC, Error.NONE)),
        ]
        with m.If(i.valid & i.ready):
            m.d.sync += discarding.eq((discarding | fails) & ~i.p.last)
        return m


def mark(code):
    return 0x100 | code


def done(error):
    return mark(Mark.DONE | error.value)


@pytest.mark.parametrize("stall", [0, 0.5])
def test_replies_to_one_request_after_another(stall):
    long = [7] * 300 + [FAIL]
    exchanges = [
        ([], [done(Error.NONE)]),
        ([0x10, 0x1D, 0x20], [0x10, 0x1D, 0x20, done(Error.NONE)]),
        ([*long, *[5] * 20], [*long, mark(Mark.POSITION), 301 - 256, 1, 0, done(Error.CRC)]),
        ([1, mark(Mark.TABLE), 2], [1, 2, done(Error.BAD_JOB)]),
        ([FAIL], [FAIL, mark(Mark.POSITION), 1, 0, 0, done(Error.CRC)]),
        ([3], [3, done(Error.NONE)]),
    ]
    script = []
    for request, _ in exchanges:
        script += [("i", [mark(Job.GUNZIP), *request, mark(Mark.END)]), 100]
    engine = StreamEngine(Echo(), Job.GUNZIP)
    run = simulate(engine, script, engine="amaranth", lasts=0, linger=100, stall=stall)
    assert run["o"].payloads.tolist() == [item for _, reply in exchanges for item in reply]
