"""A whole gzip decompressor."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...decoder.window import Gather
from ...errors import Error
from ...logic import register
from ...streams import Skid, byte_layout
from ..checksum import Checksum
from .history import COPY, History
from .inflate import Inflate
from .member_parser import GzipParser
from .queue import Queue


class Gunzip(wiring.Component):
    """gzip members in, their bytes out, with every header field, CRC-32 and length checked.

    A stream is one or more members and any number of zeros. A literal takes a cycle and a match
    six to decode. A queue lets the decoding run ahead of the copying, which gives a byte a cycle.

    Members
    -------
    i : the gzip stream.
    o : the bytes. ``last`` comes with the final byte, or alone if there is none or on an error.
        Bytes are out before the checksum that covers them has been read, so only ``last`` with no
        ``error`` vouches for them. After an error the rest of the input stream is discarded.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(byte_layout())),
                "o": Out(stream.Signature(byte_layout(error=True))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.gather = gather = Gather()
        m.submodules.inflate = inflate = Inflate()
        m.submodules.parser = parser = GzipParser()
        m.submodules.copies = copies = Queue(COPY, slack=128)
        m.submodules.history = history = History()
        m.submodules.checksum = checksum = Checksum()
        # A decoder that has failed discards its input. Until the queue is empty it gets none, so
        # that the input still stands near the fault when that is reported.
        m.d.comb += [
            gather.i.payload.eq(self.i.payload),
            gather.i.valid.eq(self.i.valid & ~parser.waiting),
            self.i.ready.eq(gather.i.ready & ~parser.waiting),
        ]
        wiring.connect(m, gather.o, inflate.i)
        wiring.connect(m, parser.request, inflate.request)
        wiring.connect(m, inflate.o, parser.tokens)
        wiring.connect(m, parser.copies, copies.i)
        wiring.connect(m, copies.o, history.i)

        copied = register(m, "copied", copies.empty & history.idle)
        summed = Mux(history.o.valid, history.o.payload, parser.header.payload)
        m.d.comb += [
            parser.room.eq(copies.room),
            parser.copied.eq(copied),
            parser.trailer.eq(checksum.trailer),
            history.clear.eq(parser.restart),
            checksum.clear.eq(parser.restart),
            checksum.data.eq(register(m, "summed", summed)),
        ]
        m.d.sync += checksum.valid.eq(history.o.valid | parser.header.valid)
        self._deliver(m, history, copied, parser.verdict)
        return m

    def _deliver(self, m: Module, history: History, copied: Value, verdict: Any) -> None:
        """Each byte waits for the next, or for the verdict that makes it the last."""
        m.submodules.buffer = buffer = Queue(8, slack=16)
        m.submodules.output = output = Skid(self.o.payload.shape())
        wiring.connect(m, history.o, buffer.i)
        wiring.connect(m, output.o, wiring.flipped(self.o))
        m.d.comb += history.room.eq(buffer.room)

        held, holding = Signal(8, reset_less=True), Signal()
        ending = Signal()
        m.d.sync += ending.eq(verdict.valid & ~verdict.ready & copied & buffer.empty)
        last = ending & (~holding | register(m, "sound", verdict.payload == Error.NONE))
        m.d.comb += [
            output.i.p.data.eq(held),
            output.i.p.keep.eq(holding),
            output.i.p.last.eq(last),
            output.i.p.error.eq(Mux(last, verdict.payload, Error.NONE)),
            output.i.valid.eq(ending | (holding & buffer.o.valid)),
            buffer.o.ready.eq(output.i.ready),
            verdict.ready.eq(output.i.ready & last),
        ]
        with m.If(output.i.ready & (buffer.o.valid | ending)):
            m.d.sync += [held.eq(buffer.o.payload), holding.eq(buffer.o.valid)]
