"""The state machine that reads gzip's headers and trailers."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...errors import Error
from ...logic import register
from ..constants import FCOMMENT, FEXTRA, FHCRC, FNAME, GZIP_DEFLATE, GZIP_MAGIC, MIN_MATCH, WINDOW
from .block_parser import Request
from .history import COPY
from .inflate import TOKEN, Kind

_TIME_AND_SYSTEM_BYTES = 6


class GzipParser(wiring.Component):
    """Asks an ``Inflate`` for each header byte, then for the body, then for the trailer.

    Every test of a byte has a register of its own, since the next byte is some cycles away.

    Members
    -------
    request, tokens : to and from the ``Inflate``.
    copies, room : to the ``History``'s queue, and that queue's ``room``.
    copied, waiting : every copy had been made a cycle ago; a body is over, and waits for that.
    header, restart, trailer : to and from the ``Checksum``, which serves the header's CRC too.
    verdict : one for each input stream, as soon as it is known.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "request": Out(stream.Signature(Request)),
                "tokens": In(stream.Signature(TOKEN)),
                "copies": Out(stream.Signature(COPY, always_ready=True)),
                "room": In(1),
                "copied": In(1),
                "waiting": Out(1),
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
        self._index = Signal(3, name="index", reset_less=True)
        # The token that was taken in the cycle before.
        self._token = Signal(TOKEN, name="token", reset_less=True)
        self._answered = Signal(name="answered")  # it is END or LAST
        self._too_far = Signal(name="too_far")  # a match has reached before the member's first byte

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._pass_copies(m, self._sort_tokens(m))
        with m.If(self.request.ready):
            m.d.sync += self.request.valid.eq(0)
        with m.If(self.verdict.ready):
            m.d.sync += self.verdict.valid.eq(0)
        m.d.sync += [self.restart.eq(0), self.waiting.eq(0)]

        is_zero = self._test(m, "is_zero", 0)
        is_sum = self._test(m, "is_sum", register(m, "sum_byte", self.trailer[self._index]))
        is_fixed = [self._test(m, f"is_{byte:02x}", byte) for byte in (*GZIP_MAGIC, GZIP_DEFLATE)]
        with m.FSM():
            self._read_fixed_header(m, is_zero, is_fixed)
            self._read_optional_fields(m, is_zero, is_sum)
            self._read_body_and_trailer(m, is_sum)
            self._finish(m)
        return m

    def _sort_tokens(self, m: Module) -> Value:
        """A byte that was asked for shows two cycles later. Returns that the token is a copy."""
        tokens, token = self.tokens, self._token
        taken = register(m, "taken", tokens.valid & self.room, control=True)
        is_data = (token.kind == Kind.LITERAL) | (token.kind == Kind.MATCH)
        in_body = self.request.payload == Request.DEFLATE
        m.d.sync += [
            token.eq(tokens.payload),
            self._byte.eq(token.value),
            self._have_byte.eq(taken & is_data & ~in_body),
        ]
        m.d.comb += [
            tokens.ready.eq(self.room),
            self._answered.eq(taken & ~is_data),
            self.header.payload.eq(self._byte),
        ]
        with m.If(self._have_byte | self._answered):
            m.d.sync += self._asked.eq(0)
        with m.If(taken & (token.kind == Kind.LAST)):
            m.d.sync += self._input_over.eq(1)
        return taken & is_data & in_body

    def _pass_copies(self, m: Module, is_copy: Value) -> None:
        """Distances are checked before they queue, so that a fault is found as it is read."""
        token, copy = self._token, self.copies.p
        m.d.comb += [
            copy.is_match.eq(token.kind == Kind.MATCH),
            copy.value.eq(token.value),
            copy.offset.eq(register(m, "offset", ~self.tokens.p.back)),
        ]

        # A copy counts a cycle late. That is soon enough, since a match takes several to decode.
        size = register(m, "size", Mux(copy.is_match, token.value + MIN_MATCH, 1))
        made, full = Signal(range(2 * WINDOW)), Signal()
        with m.If(register(m, "counted", is_copy, control=True)):
            m.d.sync += made.eq(made + size)
        in_reach = (made[:-1] + copy.offset)[-1] | made[-1] | full
        astray = is_copy & copy.is_match & ~in_reach
        m.d.comb += self.copies.valid.eq(is_copy & ~astray & ~self._too_far)
        m.d.sync += [full.eq(full | made[-1]), self._too_far.eq(self._too_far | astray)]
        with m.If(self.restart):
            m.d.sync += [made.eq(0), full.eq(0), self._too_far.eq(0)]

    def _test(self, m: Module, name: str, value: Any) -> Any:
        """Whether the byte on show is ``value``."""
        return register(m, name, self._token.value == value)

    def _ask(self, m: Module, request: Request) -> None:
        with m.If(~self._asked & ~self._input_over):
            m.d.sync += [self._asked.eq(1), self.request.valid.eq(1)]
            m.d.sync += self.request.payload.eq(request)

    def _next_byte(
        self, m: Module, error: Any = None, *, summed: bool = True, at_end: Any = Error.TRUNCATED
    ) -> Any:
        """The condition that the next byte is here.

        The verdict is made ready: ``at_end`` if the input ends, and ``error`` if the byte is wrong.
        """
        self._ask(m, Request.BYTE)
        m.d.comb += self.header.valid.eq(self._have_byte & summed)
        verdict = at_end if error is None else Mux(self._input_over, at_end, error)
        m.d.sync += self.verdict.payload.eq(verdict)
        with m.If(self._input_over):
            m.next = "CONCLUDE"
        return m.If(self._have_byte)

    def _expect(self, m: Module, good: Any, then: str) -> None:
        with m.If(good):
            m.next = then
        with m.Else():
            m.next = "CONCLUDE"

    def _read_fixed_header(self, m: Module, is_zero: Value, is_fixed: list[Value]) -> None:
        with m.State("MEMBER"):
            m.d.sync += [self.restart.eq(1), self._index.eq(0)]
            m.next = "MAGIC"

        at_end = Mux(self._any_member, Error.NONE, Error.TRUNCATED)
        with m.State("MAGIC"), self._next_byte(m, Error.NOT_GZIP, at_end=at_end):
            with m.If(self._any_member & is_zero):
                m.next = "PADDING"
            with m.Else():
                self._expect(m, is_fixed[0], "MORE_MAGIC")

        with m.State("PADDING"), self._next_byte(m, Error.NOT_GZIP, at_end=Error.NONE):
            self._expect(m, is_zero, "PADDING")

        with m.State("MORE_MAGIC"), self._next_byte(m, Error.NOT_GZIP):
            self._expect(m, is_fixed[1], "METHOD")

        with m.State("METHOD"), self._next_byte(m, Error.GZIP_HEADER):
            self._expect(m, is_fixed[2], "FLAGS")

    def _read_optional_fields(self, m: Module, is_zero: Value, is_sum: Value) -> None:
        byte, index = self._byte, self._index
        flags = Signal(5, reset_less=True)  # each is cleared as its field is entered
        to_skip = Signal(17, reset_less=True)  # The top bit is set once it has passed zero.

        with m.State("FLAGS"):
            m.d.sync += [flags.eq(byte), to_skip.eq(_TIME_AND_SYSTEM_BYTES)]
            with self._next_byte(m, Error.GZIP_HEADER):
                self._expect(m, byte[5:] == 0, "COUNT")

        with m.State("COUNT"):
            m.d.sync += [to_skip.eq(to_skip - 1), index.eq(0)]
            m.next = "FIELD"

        with m.State("FIELD"):
            with m.If(~to_skip[-1]):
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
                m.d.sync += [self.restart.eq(1), index.eq(0)]
                m.next = "BODY"

        with m.State("SKIP"), self._next_byte(m):
            m.next = "COUNT"

        with m.State("EXTRA_SIZE"), self._next_byte(m):
            m.d.sync += [to_skip.eq(Cat(to_skip[8:16], byte)), index.eq(index + 1)]
            with m.If(index[0]):
                m.next = "COUNT"

        with m.State("TEXT"), self._next_byte(m), m.If(is_zero):
            m.next = "FIELD"

        with m.State("HEADER_CRC"), self._next_byte(m, Error.GZIP_HEADER, summed=False):
            m.d.sync += index.eq(index + 1)
            with m.If(index[0] | ~is_sum):
                self._expect(m, is_sum, "FIELD")

    def _read_body_and_trailer(self, m: Module, is_sum: Value) -> None:
        index = self._index
        with m.State("BODY"):
            self._ask(m, Request.DEFLATE)
            m.d.sync += self.verdict.payload.eq(self._token.error)
            with m.If(self._answered | self._too_far):
                m.next = "COPY"

        with m.State("COPY"):
            m.d.sync += self.waiting.eq(~self.copied)
            with m.If(self._too_far):
                m.d.sync += self.verdict.payload.eq(Error.DISTANCE)
            with m.If(self.copied):
                self._expect(m, ~self._too_far & ~self._input_over, "TRAILER")

        error = Mux(index[2], Error.LENGTH, Error.CRC)
        with m.State("TRAILER"), self._next_byte(m, error, summed=False):
            m.d.sync += index.eq(index + 1)
            with m.If(index.all() | ~is_sum):
                m.d.sync += self._any_member.eq(1)
                self._expect(m, is_sum, "MEMBER")

    def _finish(self, m: Module) -> None:
        concluded = Signal()
        with m.State("CONCLUDE"):
            self._ask(m, Request.FINISH)
            with m.If(~concluded):
                m.d.sync += [self.verdict.valid.eq(1), concluded.eq(1)]
            with m.Elif(self._input_over & ~self.verdict.valid):
                m.d.sync += [self._input_over.eq(0), self._any_member.eq(0), concluded.eq(0)]
                m.next = "MEMBER"
