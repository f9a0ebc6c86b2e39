"""The state machine that steers a decoder through DEFLATE's blocks."""

import enum
from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...decoder import Action, Decoder
from ...errors import Error
from ...logic import register, tabulate
from .. import constants
from .code_lengths import DISTANCE_SLOT, LITERAL_SLOT, CodeLengths


class Request(enum.IntEnum):
    """What to read next from the input."""

    BYTE = 0  # one byte, which comes back as a literal
    DEFLATE = 1  # a DEFLATE stream, up to a whole byte: literals and matches, then END
    SYMBOLS = 2  # all the rest, as literals coded with the table in the literal slot
    FINISH = 3  # nothing: discard the rest


class BlockParser(wiring.Component):
    """Turns requests into steps and tables for ``decoder``, whose outputs it watches.

    It serves one input stream: reset it in the cycle after the decoder's last beat is taken.

    A state *plans* its step whatever happens, and only whether to *go* waits for the decoder. That
    keeps the late signals out of the step's payload.

    Members
    -------
    request : taken once the request before has been answered.
    step, table : to the decoder. ``table`` counts only while ``in_header``.
    coded, verbatim : the decoder's beats are a block's symbols, or plain bytes. With neither, they
        are header fields, and must be taken at once.
    end : a DEFLATE stream is over, and all its beats have been taken.
    error : what to report if the decoder ends now with no error of its own.
    """

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        super().__init__(
            {
                "request": In(stream.Signature(Request)),
                "step": Out(stream.Signature(decoder.step.payload.shape())),
                "table": Out(stream.Signature(decoder.table.payload.shape())),
                "in_header": Out(1),
                "coded": Out(1),
                "verbatim": Out(1),
                "end": Out(stream.Signature(0)),
                "error": Out(Error),
            }
        )
        self._planned = Signal.like(self.step.payload, name="planned")
        self._final_block = Signal(name="final_block", reset_less=True)
        self._paused = Signal(name="paused")
        self._settled = Signal(name="settled")  # every step's beat has been taken

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        decoder = self._decoder
        just_stepped, drained = Signal(), Signal()
        m.d.sync += [
            just_stepped.eq(self.step.valid),
            drained.eq(~self.step.valid & ~just_stepped & ~decoder.o.valid),
        ]
        m.d.comb += [
            self._paused.eq(decoder.paused & ~self.step.valid),
            self._settled.eq(drained & ~self.step.valid),
        ]
        with m.If(self.step.ready):
            m.d.sync += self.step.valid.eq(0)
        m.d.comb += self.step.payload.eq(register(m, "step", self._planned, ~self.step.valid))

        lengths = CodeLengths(decoder)
        m.submodules.code_lengths = ResetInserter(~self.in_header)(lengths)
        wiring.connect(m, lengths.table, wiring.flipped(self.table))
        m.d.comb += lengths.paused.eq(self._paused)

        # The bits up to a whole byte. It is read only when the decoder has stood for a cycle.
        padding = register(m, "padding", (-decoder.position[:3])[:3])

        with m.FSM():
            self._serve_requests(m)
            self._parse_headers(m, lengths, padding)
            self._copy_stored(m)
            self._decode_symbols(m)
        return m

    def _plan(
        self, m: Module, bits: Any, action: Any = Action.PAUSE, table: int = LITERAL_SLOT
    ) -> None:
        step = self._planned
        m.d.comb += [step.extra_bits.eq(bits), step.action.eq(action), step.table.eq(table)]

    def _go(self, m: Module, then: str | None = None) -> None:
        """Offer the planned step. No other may be on offer, unless it is the same."""
        m.d.sync += self.step.valid.eq(1)
        if then:
            m.next = then

    def _fail(self, m: Module, error: Any) -> None:
        m.d.sync += self.error.eq(error)
        m.next = "FINISH"

    def _serve_requests(self, m: Module) -> None:
        request = self.request.payload
        with m.State("IDLE"):
            m.d.comb += self.request.ready.eq(self._settled)
            self._plan(m, 8)
            with m.If(self.request.valid & self._settled):
                m.d.sync += self.verbatim.eq(request == Request.BYTE)
                with m.Switch(request):
                    with m.Case(Request.BYTE):
                        self._go(m)
                    with m.Case(Request.DEFLATE):
                        m.d.sync += [self.error.eq(Error.TRUNCATED), self._final_block.eq(0)]
                        m.next = "NEXT_BLOCK"
                    with m.Case(Request.SYMBOLS):
                        m.next = "SYMBOLS"
                    with m.Case(Request.FINISH):
                        m.next = "FINISH"

        with m.State("SYMBOLS"):
            self._plan(m, 0, Action.RUN)
            m.d.sync += self.coded.eq(1)
            with m.If(~self.coded):
                self._go(m)
            with m.Elif(self._paused):  # at a symbol that is no byte
                self._fail(m, Error.BAD_TABLE)

        with m.State("END"):
            m.d.comb += self.end.valid.eq(self._settled)
            with m.If(self._settled & self.end.ready):
                m.d.sync += self.error.eq(Error.NONE)
                m.next = "IDLE"

        with m.State("FINISH"):
            self._plan(m, 0, Action.FINISH)
            with m.If(~self.step.valid):
                self._go(m)

    def _field(self) -> tuple[Value, Value]:
        beats = self._decoder.o
        return beats.valid & ~beats.p.last, beats.p.extra

    def _parse_headers(self, m: Module, lengths: CodeLengths, padding: Value) -> None:
        arrived, field = self._field()
        block_type = Signal(2, reset_less=True)
        fixed_loaded = Signal()
        m.d.comb += lengths.fixed.eq(block_type == constants.FIXED)

        with m.State("NEXT_BLOCK"):
            self._plan(m, Mux(self._final_block, padding, 3))
            with m.If(self._settled):
                m.d.sync += [self.coded.eq(0), self.verbatim.eq(0)]
                self._go(m, "BLOCK_HEADER")
                with m.If(self._final_block):
                    m.next = "END"

        with m.State("BLOCK_HEADER"):
            m.d.sync += Cat(self._final_block, block_type).eq(field)
            with m.If(arrived):
                m.next = "BLOCK_TYPE"

        with m.State("BLOCK_TYPE"):
            self._plan(m, padding)
            with m.If(block_type == constants.STORED):
                self._go(m, "STORED_PADDING")
            with m.Elif(block_type > constants.DYNAMIC):
                self._fail(m, Error.BLOCK_TYPE)
            with m.Elif(fixed_loaded & lengths.fixed):
                m.next = "START_DATA"
            with m.Else():
                m.d.sync += self.in_header.eq(1)
                m.next = "HEADER"

        with m.State("HEADER"):
            m.d.comb += self._planned.eq(lengths.step.payload)
            m.d.sync += fixed_loaded.eq(lengths.fixed)
            with m.If(lengths.step.valid):
                self._go(m)
            with m.If(lengths.error != Error.NONE):
                m.d.sync += self.in_header.eq(0)
                self._fail(m, lengths.error)
            with m.Elif(lengths.done):
                m.d.sync += self.in_header.eq(0)
                self._go(m, "START_DATA")  # The last code length still holds the decoder.

    def _copy_stored(self, m: Module) -> None:
        arrived, field = self._field()
        left = Signal(17, reset_less=True)  # the size, and then the bytes left less 1
        size_bytes = Signal(3, reset_less=True)
        wrong = Signal(reset_less=True)

        with m.State("STORED_PADDING"):
            self._plan(m, 8)
            m.d.sync += size_bytes.eq(0)
            with m.If(arrived):
                self._go(m, "STORED_SIZE")

        # Two bytes of size rotate in, and once round again while their complements are checked.
        with m.State("STORED_SIZE"):
            byte = field[:8] ^ size_bytes[1].replicate(8)
            m.d.sync += wrong.eq(size_bytes[1] & (byte != left[:8]))
            with m.If(arrived):
                m.d.sync += [left.eq(Cat(left[8:16], byte)), size_bytes.eq(size_bytes + 1)]
                m.next = "STORED_CHECK"

        with m.State("STORED_CHECK"):
            self._plan(m, 8)
            with m.If(wrong):
                self._fail(m, Error.STORED_LENGTH)
            with m.Elif(size_bytes[2]):
                m.d.sync += [left.eq(left - 1), self.verbatim.eq(1)]
                m.next = "STORED"
            with m.Else():
                self._go(m, "STORED_SIZE")

        with m.State("STORED"):
            self._plan(m, 8)
            with m.If(left[-1]):
                m.next = "NEXT_BLOCK"
            with m.If(~self.step.valid | self.step.ready):
                m.d.sync += [left.eq(left - 1), self.step.valid.eq(~left[-1])]

    def _decode_symbols(self, m: Module) -> None:
        symbol = self._decoder.recent[:5]  # Literals do not pause, so this tells the rest apart.

        with m.State("START_DATA"):
            self._plan(m, 0, Action.RUN)
            with m.If(self._settled):
                m.d.sync += self.coded.eq(1)
                self._go(m, "LENGTH")

        with m.State("LENGTH"):
            block_ends = symbol == 0
            extra_bits = tabulate(symbol, (0, *constants.LENGTH_EXTRA))
            self._plan(m, extra_bits, Mux(block_ends, Action.PAUSE, Action.ONE), DISTANCE_SLOT)
            reserved = constants.LITERAL_SYMBOLS - constants.END_OF_BLOCK
            with m.If(self._paused):
                with m.If(tabulate(symbol, lambda n: n >= reserved)):
                    m.next = "RESERVED"
                with m.Else():
                    self._go(m, "DISTANCE")
                    with m.If(block_ends):
                        m.next = "NEXT_BLOCK"

        with m.State("DISTANCE"):
            self._plan(m, tabulate(symbol, constants.DISTANCE_EXTRA), Action.RUN)
            with m.If(self._paused):
                with m.If(tabulate(symbol, lambda n: n >= constants.DISTANCE_SYMBOLS)):
                    m.next = "RESERVED"
                with m.Else():
                    self._go(m, "LENGTH")

        with m.State("RESERVED"):
            self._fail(m, Error.RESERVED_SYMBOL)
