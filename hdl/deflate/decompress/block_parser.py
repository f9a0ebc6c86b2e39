"""The state machine that steers a decoder through DEFLATE's blocks."""

import enum
from typing import Any

from amaranth import Cat, Module, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...decoder import Action, Decoder
from ...errors import Error
from ...logic import tabulate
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

    It serves one input stream: reset it when the decoder's last beat is taken.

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
        self._final_block = Signal(name="final_block")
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

        lengths = CodeLengths(decoder)
        m.submodules.code_lengths = ResetInserter(~self.in_header)(lengths)
        wiring.connect(m, lengths.table, wiring.flipped(self.table))
        m.d.comb += lengths.paused.eq(self._paused)

        with m.FSM():
            self._serve_requests(m)
            self._parse_headers(m, lengths)
            self._copy_stored(m)
            self._decode_symbols(m)
        return m

    def _take(
        self, m: Module, bits: Any, action: Action = Action.PAUSE, table: int = LITERAL_SLOT
    ) -> None:
        m.d.sync += [
            self.step.valid.eq(1),
            self.step.p.extra_bits.eq(bits),
            self.step.p.action.eq(action),
            self.step.p.table.eq(table),
        ]

    def _align(self, m: Module) -> None:
        self._take(m, (-self._decoder.position[:3])[:3])

    def _fail(self, m: Module, error: Any) -> None:
        m.d.sync += self.error.eq(error)
        m.next = "FINISH"

    def _serve_requests(self, m: Module) -> None:
        with m.State("IDLE"):
            m.d.comb += self.request.ready.eq(self._settled)
            with m.If(self.request.valid & self._settled):
                m.d.sync += self.verbatim.eq(self.request.payload == Request.BYTE)
                with m.Switch(self.request.payload):
                    with m.Case(Request.BYTE):
                        self._take(m, 8)
                    with m.Case(Request.DEFLATE):
                        m.d.sync += [self.error.eq(Error.TRUNCATED), self._final_block.eq(0)]
                        m.next = "NEXT_BLOCK"
                    with m.Case(Request.SYMBOLS):
                        self._take(m, 0, Action.RUN)
                        m.d.sync += self.coded.eq(1)
                        m.next = "SYMBOLS"
                    with m.Case(Request.FINISH):
                        m.next = "FINISH"

        with m.State("SYMBOLS"), m.If(self._paused):  # at a symbol that is no byte
            self._fail(m, Error.BAD_TABLE)

        with m.State("END"):
            m.d.comb += self.end.valid.eq(self._settled)
            with m.If(self._settled & self.end.ready):
                m.d.sync += self.error.eq(Error.NONE)
                m.next = "IDLE"

        with m.State("FINISH"):
            self._take(m, 0, Action.FINISH)

    def _field(self) -> tuple[Value, Value]:
        beats = self._decoder.o
        return beats.valid & ~beats.p.last, beats.p.extra

    def _parse_headers(self, m: Module, lengths: CodeLengths) -> None:
        arrived, field = self._field()
        fixed_loaded = Signal()

        with m.State("NEXT_BLOCK"), m.If(self._settled):
            m.d.sync += [self.coded.eq(0), self.verbatim.eq(0)]
            with m.If(self._final_block):
                self._align(m)
                m.next = "END"
            with m.Else():
                self._take(m, 3)
                m.next = "BLOCK_TYPE"

        with m.State("BLOCK_TYPE"), m.If(arrived):
            block_type = field[1:3]
            m.d.sync += [
                self._final_block.eq(field[0]),
                lengths.fixed.eq(block_type == constants.FIXED),
            ]
            with m.If(block_type == constants.STORED):
                self._align(m)
                m.next = "STORED_PADDING"
            with m.Elif(block_type > constants.DYNAMIC):
                self._fail(m, Error.BLOCK_TYPE)
            with m.Elif(fixed_loaded & (block_type == constants.FIXED)):
                m.next = "START_DATA"
            with m.Else():
                m.next = "HEADER"

        with m.State("HEADER"):
            m.d.comb += self.in_header.eq(1)
            m.d.sync += fixed_loaded.eq(lengths.fixed)
            with m.If(lengths.step.valid):
                m.d.sync += [self.step.valid.eq(1), self.step.payload.eq(lengths.step.payload)]
            with m.If(lengths.error != Error.NONE):
                self._fail(m, lengths.error)
            with m.Elif(lengths.done):
                self._take(m, 0)  # The last code length still holds the decoder.
                m.next = "START_DATA"

    def _copy_stored(self, m: Module) -> None:
        arrived, field = self._field()
        left = Signal(16, reset_less=True)
        size_bytes = Signal(2)

        with m.State("STORED_PADDING"), m.If(arrived):
            self._take(m, 8)
            m.next = "STORED_SIZE"

        # Two bytes of size rotate in, and once round again while their complements are checked.
        with m.State("STORED_SIZE"), m.If(arrived):
            byte = field[:8] ^ size_bytes[1].replicate(8)
            m.d.sync += [left.eq(Cat(left[8:], byte)), size_bytes.eq(size_bytes + 1)]
            with m.If(size_bytes[1] & (byte != left[:8])):
                self._fail(m, Error.STORED_LENGTH)
            with m.Elif(size_bytes == 3):
                m.d.sync += self.verbatim.eq(1)
                m.next = "STORED"
            with m.Else():
                self._take(m, 8)

        with m.State("STORED"):
            with m.If(left == 0):
                m.next = "NEXT_BLOCK"
            with m.Elif(~self.step.valid | self.step.ready):
                self._take(m, 8)
                m.d.sync += left.eq(left - 1)

    def _decode_symbols(self, m: Module) -> None:
        symbol = self._decoder.recent[:5]  # Literals do not pause, so this tells the rest apart.

        with m.State("START_DATA"), m.If(self._settled):
            self._take(m, 0, Action.RUN)
            m.d.sync += self.coded.eq(1)
            m.next = "LENGTH"

        with m.State("LENGTH"), m.If(self._paused):
            with m.If(symbol == 0):
                self._take(m, 0)
                m.next = "NEXT_BLOCK"
            with m.Elif(symbol >= constants.LITERAL_SYMBOLS - constants.END_OF_BLOCK):
                self._fail(m, Error.RESERVED_SYMBOL)
            with m.Else():
                extra_bits = tabulate(symbol, (0, *constants.LENGTH_EXTRA))
                self._take(m, extra_bits, Action.ONE, DISTANCE_SLOT)
                m.next = "DISTANCE"

        with m.State("DISTANCE"), m.If(self._paused):
            with m.If(symbol >= constants.DISTANCE_SYMBOLS):
                self._fail(m, Error.RESERVED_SYMBOL)
            with m.Else():
                self._take(m, tabulate(symbol, constants.DISTANCE_EXTRA), Action.RUN)
                m.next = "LENGTH"
