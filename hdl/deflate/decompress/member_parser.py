"""The state machine that reads gzip's headers and trailers."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...errors import Error
from ..constants import FCOMMENT, FEXTRA, FHCRC, FNAME, GZIP_DEFLATE, GZIP_MAGIC
from .block_parser import Request
from .history import COPY
from .inflate import TOKEN, Kind

_TIME_AND_SYSTEM_BYTES = 6


class GzipParser(wiring.Component):
    """Asks an ``Inflate`` for each header byte, then for the body, then for the trailer.

    Members
    -------
    request, tokens : to and from the ``Inflate``.
    copies, too_far, copied : to and from the ``History``; ``copied`` is its ``idle``.
    header, restart, trailer : to and from the ``Checksum``, which serves the header's CRC too.
    verdict : one for each input stream, as soon as it is known.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "request": Out(stream.Signature(Request)),
                "tokens": In(stream.Signature(TOKEN)),
                "copies": Out(stream.Signature(COPY)),
                "too_far": In(1),
                "copied": In(1),
                "header": Out(stream.Signature(8, always_ready=True)),
                "restart": Out(1),
                "trailer": In(data.ArrayLayout(8, 8)),
                "verdict": Out(stream.Signature(Error)),
            }
        )
        self._asked = Signal(name="asked")  # a request has not had its whole answer
        self._input_over = Signal(name="input_over")
        self._any_member = Signal(name="any_member")
        self._byte = Signal(8, name="byte", reset_less=True)
        self._have_byte = Signal(name="have_byte")
        self._index = Signal(3, name="index")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        token = self.tokens.p
        m.d.comb += [
            self.copies.p.is_match.eq(token.kind == Kind.MATCH),
            self.copies.p.value.eq(token.value),
            self.copies.p.back.eq(token.back),
            self.header.payload.eq(self._byte),
        ]
        m.d.sync += [self._byte.eq(token.value), self._have_byte.eq(0)]
        with m.If(self.request.ready):
            m.d.sync += self.request.valid.eq(0)
        with m.If(self.verdict.ready):
            m.d.sync += self.verdict.valid.eq(0)
        with m.If(self.tokens.valid & self.tokens.ready & (token.kind == Kind.LAST)):
            m.d.sync += [self._input_over.eq(1), self._asked.eq(0)]

        with m.FSM():
            self._read_fixed_header(m)
            self._read_optional_fields(m)
            self._read_body_and_trailer(m)
            self._finish(m)
        return m

    def _ask(self, m: Module, request: Request) -> None:
        with m.If(~self._asked & ~self._input_over):
            m.d.sync += [self._asked.eq(1), self.request.valid.eq(1)]
            m.d.sync += self.request.payload.eq(request)

    def _conclude(self, m: Module, error: Any) -> None:
        m.d.sync += [self.verdict.valid.eq(1), self.verdict.payload.eq(error)]
        m.next = "DISCARD"

    def _next_byte(self, m: Module, *, summed: bool = True, at_end: Any = Error.TRUNCATED) -> Any:
        """The condition that the next byte is here. An input that ends gives ``at_end``."""
        m.d.comb += [self.tokens.ready.eq(1), self.header.valid.eq(self._have_byte & summed)]
        with m.If(self._input_over):
            self._conclude(m, at_end)
        with m.Elif(self.tokens.valid):
            m.d.sync += [self._have_byte.eq(self.tokens.p.kind == Kind.LITERAL), self._asked.eq(0)]
        with m.Elif(~self._have_byte):
            self._ask(m, Request.BYTE)
        return m.If(self._have_byte)

    def _expect(self, m: Module, good: Any, error: Any, then: str) -> None:
        with m.If(good):
            m.next = then
        with m.Else():
            self._conclude(m, error)

    def _read_fixed_header(self, m: Module) -> None:
        byte = self._byte
        with m.State("MEMBER"):
            m.d.comb += self.restart.eq(1)
            m.d.sync += self._index.eq(0)
            m.next = "MAGIC"

        at_end = Mux(self._any_member, Error.NONE, Error.TRUNCATED)
        with m.State("MAGIC"), self._next_byte(m, at_end=at_end):
            with m.If(self._any_member & (byte == 0)):
                m.next = "PADDING"
            with m.Else():
                self._expect(m, byte == GZIP_MAGIC[0], Error.NOT_GZIP, "MORE_MAGIC")

        with m.State("PADDING"), self._next_byte(m, at_end=Error.NONE):
            self._expect(m, byte == 0, Error.NOT_GZIP, "PADDING")

        with m.State("MORE_MAGIC"), self._next_byte(m):
            self._expect(m, byte == GZIP_MAGIC[1], Error.NOT_GZIP, "METHOD")

        with m.State("METHOD"), self._next_byte(m):
            self._expect(m, byte == GZIP_DEFLATE, Error.GZIP_HEADER, "FLAGS")

    def _read_optional_fields(self, m: Module) -> None:
        byte, index = self._byte, self._index
        flags = Signal(5)  # each is cleared as its field is entered
        skipped = Signal(16, reset_less=True)

        with m.State("FLAGS"), self._next_byte(m):
            m.d.sync += [flags.eq(byte), skipped.eq(_TIME_AND_SYSTEM_BYTES)]
            self._expect(m, byte[5:] == 0, Error.GZIP_HEADER, "FIELD")

        with m.State("FIELD"):
            m.d.sync += index.eq(0)
            with m.If(skipped != 0):
                m.next = "SKIP"
            for flag, state in (
                (FEXTRA, "EXTRA_SIZE"),
                (FNAME, "TEXT"),
                (FCOMMENT, "TEXT"),
                (FHCRC, "HEADER_CRC"),
            ):
                present = flags[flag.bit_length() - 1]
                with m.Elif(present):
                    m.d.sync += present.eq(0)
                    m.next = state
            with m.Else():
                m.d.comb += self.restart.eq(1)
                m.next = "BODY"

        with m.State("SKIP"), self._next_byte(m):
            m.d.sync += skipped.eq(skipped - 1)
            m.next = "FIELD"

        with m.State("EXTRA_SIZE"), self._next_byte(m):
            m.d.sync += [skipped.eq(Cat(skipped[8:], byte)), index.eq(index + 1)]
            with m.If(index[0]):
                m.next = "FIELD"

        with m.State("TEXT"), self._next_byte(m), m.If(byte == 0):
            m.next = "FIELD"

        with m.State("HEADER_CRC"), self._next_byte(m, summed=False):
            m.d.sync += index.eq(index + 1)
            with m.If(byte != self.trailer[index]):
                self._conclude(m, Error.GZIP_HEADER)
            with m.Elif(index[0]):
                m.next = "FIELD"

    def _read_body_and_trailer(self, m: Module) -> None:
        tokens, index = self.tokens, self._index
        with m.State("BODY"):
            self._ask(m, Request.DEFLATE)
            with m.If(self.too_far):
                self._conclude(m, Error.DISTANCE)
            with m.Elif((tokens.p.kind == Kind.LITERAL) | (tokens.p.kind == Kind.MATCH)):
                m.d.comb += [self.copies.valid.eq(tokens.valid), tokens.ready.eq(self.copies.ready)]
            with m.Elif(tokens.valid & self.copied):
                m.d.comb += tokens.ready.eq(1)
                m.d.sync += self._asked.eq(0)
                self._expect(m, tokens.p.kind == Kind.END, tokens.p.error, "TRAILER")

        with m.State("TRAILER"), self._next_byte(m, summed=False):
            m.d.sync += index.eq(index + 1)
            with m.If(self._byte != self.trailer[index]):
                self._conclude(m, Mux(index[2], Error.LENGTH, Error.CRC))
            with m.Elif(index.all()):
                m.d.sync += self._any_member.eq(1)
                m.next = "MEMBER"

    def _finish(self, m: Module) -> None:
        with m.State("DISCARD"):
            m.d.comb += self.tokens.ready.eq(1)
            self._ask(m, Request.FINISH)
            with m.If(self.tokens.valid & (self.tokens.p.kind == Kind.END)):
                m.d.sync += self._asked.eq(0)
            with m.If(self._input_over & ~self.verdict.valid):
                m.d.sync += [self._input_over.eq(0), self._any_member.eq(0)]
                m.next = "MEMBER"
