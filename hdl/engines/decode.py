"""The DECODE and INFLATE jobs, on one decoder."""

from typing import Any

from amaranth import Module, Mux, Signal, Value

from ..decoder.window import Gather
from ..deflate.decompress.block_parser import Request
from ..deflate.decompress.inflate import Inflate, Kind
from ..errors import Error
from ..link.engine import Engine, is_end, is_mark, position_items
from ..link.protocol import POSITION_BYTES, Job, Mark

MAX_LENGTH = 30


class DecodeEngine(Engine):
    """Decodes with the host's table, or parses a DEFLATE stream into literals and matches."""

    jobs = (Job.DECODE_LSB, Job.DECODE_MSB, Job.INFLATE)

    def __init__(self, *, lookup_bits: int = 10) -> None:
        self._lookup_bits = lookup_bits
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.gather = gather = Gather()
        m.submodules.inflate = inflate = Inflate(
            max_length=MAX_LENGTH, lookup_bits=self._lookup_bits
        )
        m.d.comb += [
            inflate.i.payload.eq(gather.o.payload),
            inflate.i.valid.eq(gather.o.valid),
            gather.o.ready.eq(inflate.i.ready),
            self.symbol.eq(inflate.symbol),
            self.stall.eq(inflate.o.valid & ~inflate.o.ready),
        ]
        with m.If(inflate.request.ready):
            m.d.sync += inflate.request.valid.eq(0)
        is_inflate, broken = Signal(), Signal()
        self._read_request(m, gather, inflate, is_inflate, broken)
        self._write_reply(m, inflate, is_inflate, broken)
        return m

    @staticmethod
    def _ask(m: Module, inflate: Inflate, request: Any) -> None:
        m.d.sync += [inflate.request.valid.eq(1), inflate.request.payload.eq(request)]

    def _read_request(
        self, m: Module, gather: Gather, inflate: Inflate, is_inflate: Value, broken: Value
    ) -> None:
        item, table, byte = self.i.p, inflate.table, gather.i
        high_bit_first = Signal()
        with m.If(table.ready):
            m.d.sync += table.valid.eq(0)
        with m.If(byte.ready):
            m.d.sync += byte.valid.eq(0)

        with m.FSM():
            with m.State("START"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    m.d.sync += [
                        is_inflate.eq(item.data == Job.INFLATE),
                        high_bit_first.eq(item.data == Job.DECODE_MSB),
                        broken.eq(0),
                    ]
                    m.next = "TABLE_OR_DATA"

            with m.State("TABLE_OR_DATA"), m.If(self.i.valid & ~table.valid):
                with m.If(is_mark(item, Mark.TABLE)):
                    m.d.comb += self.i.ready.eq(1)
                    m.next = "TABLE"
                with m.Else():
                    self._ask(m, inflate, Mux(is_inflate, Request.DEFLATE, Request.SYMBOLS))
                    m.d.sync += [byte.p.keep.eq(0), byte.p.last.eq(0), gather.unused.eq(0)]
                    m.next = "DATA"

            # A length that is too large, or a table that a mark cuts short, makes a bad table.
            with m.State("TABLE"), m.If(self.i.valid & ~table.valid):
                last = item.mark | item.data[7]
                m.d.comb += self.i.ready.eq(~item.mark)
                m.d.sync += [
                    table.valid.eq(1),
                    table.p.length.eq(Mux(item.mark | item.data[5:7].any(), -1, item.data)),
                    table.p.last.eq(last),
                ]
                with m.If(last):
                    m.next = "TABLE_OR_DATA"

            data_states(m, self.i, byte, gather.unused, high_bit_first, broken)

    def _write_reply(self, m: Module, inflate: Inflate, is_inflate: Value, broken: Value) -> None:
        """A token stays on offer until the last of its items has been written."""
        tokens, token = inflate.o, inflate.o.p
        written = Signal(range(POSITION_BYTES + 2))
        taken = Signal()
        m.d.sync += taken.eq(0)
        m.d.comb += tokens.ready.eq(taken)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        def write(*items: tuple[Any, int]) -> None:
            for number, (value, mark) in enumerate(items):
                with m.If(written == number):
                    m.d.sync += [self.o.p.data.eq(value), self.o.p.mark.eq(mark)]
            final = written == len(items) - 1
            m.d.sync += [
                self.o.valid.eq(1),
                taken.eq(final),
                written.eq(Mux(final, 0, written + 1)),
            ]

        done = Mark.DONE | Mux(broken, Error.BAD_JOB, token.error), 1
        with m.If(tokens.valid & ~taken & ~self.o.valid), m.Switch(token.kind):
            with m.Case(Kind.LITERAL):
                write((token.value, 0))
            with m.Case(Kind.MATCH):
                write((token.back[8:] | Mark.MATCH, 1), (token.back[:8], 0), (token.value, 0))
            with m.Case(Kind.END):
                self._ask(m, inflate, Request.FINISH)
                m.d.sync += taken.eq(1)
            with m.Case(Kind.LAST):
                with m.If(is_inflate):
                    write(*position_items(inflate.position[3:]), done)
                with m.Else():
                    write(done)


def data_states(
    m: Module, i: Any, byte: Any, unused: Signal, high_bit_first: Value, broken: Value
) -> None:
    """The states from DATA back to START, which hand a request's data bytes to ``byte``.

    Each byte waits for the next item, which says whether it is the last.
    """
    item = i.p
    with m.State("DATA"), m.If(i.valid):
        with m.If(is_end(item)):
            with m.If(~byte.valid):
                m.d.sync += [
                    byte.valid.eq(1),
                    byte.p.last.eq(1),
                    unused.eq(Mux(byte.p.keep, item.data[:3], 0)),
                ]
                m.next = "END"
        with m.Elif(item.mark):
            m.d.comb += i.ready.eq(1)
            m.d.sync += broken.eq(1)
        with m.Elif(byte.valid & byte.ready):
            m.d.comb += i.ready.eq(1)
            m.d.sync += [
                byte.p.data.eq(Mux(high_bit_first, item.data[::-1], item.data)),
                byte.p.keep.eq(1),
            ]
        with m.Else():
            m.d.sync += byte.valid.eq(1)

    with m.State("END"), m.If(~byte.valid):
        m.d.comb += i.ready.eq(1)
        m.next = "START"
