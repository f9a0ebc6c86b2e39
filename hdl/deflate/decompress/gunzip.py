"""A whole gzip decompressor."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from ...decoder.window import Gather
from ...errors import Error
from ...streams import Skid, byte_layout
from ..checksum import Checksum
from .history import History
from .inflate import TOKEN, Inflate
from .member_parser import GzipParser

_BUFFER = 256


class Gunzip(wiring.Component):
    """gzip members in, their bytes out, with every header field, CRC-32 and length checked.

    A stream is one or more members and any number of zeros. A literal takes a cycle; a match takes
    six to decode and, overlapping that, one more than its length to copy.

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
        m.submodules.tokens = tokens = Skid(TOKEN)
        m.submodules.parser = parser = GzipParser()
        m.submodules.history = history = History()
        m.submodules.checksum = checksum = Checksum()
        wiring.connect(m, wiring.flipped(self.i), gather.i)
        wiring.connect(m, gather.o, inflate.i)
        wiring.connect(m, parser.request, inflate.request)
        wiring.connect(m, inflate.o, tokens.i)
        wiring.connect(m, tokens.o, parser.tokens)
        wiring.connect(m, parser.copies, history.i)
        m.d.comb += [
            parser.too_far.eq(history.too_far),
            parser.copied.eq(history.idle),
            parser.trailer.eq(checksum.trailer),
            history.clear.eq(parser.restart),
            checksum.clear.eq(parser.restart),
            checksum.data.eq(Mux(history.o.valid, history.o.payload, parser.header.payload)),
            checksum.valid.eq(history.o.valid | parser.header.valid),
        ]
        self._deliver(m, history, parser.verdict)
        return m

    def _deliver(self, m: Module, history: History, verdict: Any) -> None:
        """Each byte waits for the next, or for the verdict that makes it the last."""
        m.submodules.buffer = buffer = fifo.SyncFIFOBuffered(width=8, depth=_BUFFER)
        m.submodules.output = output = Skid(self.o.payload.shape())
        wiring.connect(m, output.o, wiring.flipped(self.o))
        m.d.comb += [buffer.w_data.eq(history.o.payload), buffer.w_en.eq(history.o.valid)]
        empty = Signal()
        m.d.sync += [
            history.room.eq(buffer.level < _BUFFER // 2),
            empty.eq(history.idle & (buffer.level == 0)),
        ]

        held, holding = Signal(8, reset_less=True), Signal()
        ending = verdict.valid & empty
        last = ending & (~holding | (verdict.payload == Error.NONE))
        m.d.comb += [
            output.i.p.data.eq(held),
            output.i.p.keep.eq(holding),
            output.i.p.last.eq(last),
            output.i.p.error.eq(Mux(last, verdict.payload, Error.NONE)),
            output.i.valid.eq(ending | (holding & buffer.r_rdy)),
            buffer.r_en.eq(output.i.ready),
            verdict.ready.eq(output.i.ready & last),
        ]
        with m.If(output.i.ready & (buffer.r_rdy | ending)):
            m.d.sync += [held.eq(buffer.r_data), holding.eq(buffer.r_rdy)]
