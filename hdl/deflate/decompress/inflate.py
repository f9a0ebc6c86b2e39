"""DEFLATE's entropy decoding: coded bits in, literals and matches out."""

import enum
from typing import Any

from amaranth import Module, Mux, ResetInserter, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...decoder import Decoder
from ...errors import Error
from ...logic import register, tabulate
from .. import constants
from .block_parser import BlockParser, Request


class Kind(enum.IntEnum):
    """What a token is."""

    LITERAL = 0
    MATCH = 1
    END = 2  # of a DEFLATE stream
    LAST = 3  # of the input, perhaps with an error; it may answer any request


# `value` is the literal, or the match's length less 3. `back` is its distance less 1.
TOKEN = data.StructLayout({"kind": Kind, "value": 8, "back": 15, "error": Error})


class Inflate(wiring.Component):
    """A ``Decoder`` and the parser that steers it through stored, fixed and dynamic blocks.

    A literal or a stored byte takes a cycle, and a match six. Whatever surrounds a DEFLATE stream
    is read through the same window, a ``Request.BYTE`` at a time. Distances are not checked: only
    the owner of the history knows how far back it goes.

    Members
    -------
    i : the input.
    request : taken once the request before has been answered.
    o : the answers, as ``TOKEN``. An input that ends between two bytes or symbols is no error.
    table : code lengths for ``Request.SYMBOLS``, between requests. A DEFLATE block replaces them.
    position : the bits consumed. It stands while ``o`` offers END or LAST.
    symbol : high for a cycle for each symbol of a block's data.
    """

    def __init__(self, *, max_length: int = constants.MAX_LENGTH, lookup_bits: int = 10) -> None:
        self._decoder = decoder = Decoder(
            symbols=len(constants.FIXED_LENGTHS),
            max_length=max_length,
            lookup_bits=lookup_bits,
            tables=2,
            max_extra=max(constants.DISTANCE_EXTRA),
            run_below=constants.END_OF_BLOCK,
        )
        super().__init__(
            {
                "i": In(stream.Signature(decoder.i.payload.shape())),
                "request": In(stream.Signature(Request)),
                "o": Out(stream.Signature(TOKEN)),
                "table": In(stream.Signature(decoder.table.payload.shape())),
                "position": Out(len(decoder.position)),
                "symbol": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.decoder = decoder = self._decoder
        parser = BlockParser(decoder)
        input_over = decoder.o.valid & decoder.o.p.last & self.o.ready
        m.submodules.parser = ResetInserter(register(m, "input_over", input_over))(parser)
        wiring.connect(m, wiring.flipped(self.i), decoder.i)
        wiring.connect(m, wiring.flipped(self.request), parser.request)
        wiring.connect(m, parser.step, decoder.step)
        m.d.comb += self.position.eq(decoder.position)
        self._share_table_port(m, parser)
        self._make_tokens(m, parser)
        return m

    def _share_table_port(self, m: Module, parser: BlockParser) -> None:
        port = self._decoder.table
        half_sent = Signal()
        m.d.comb += parser.table.ready.eq(port.ready)
        with m.If(parser.in_header):
            m.d.comb += [port.valid.eq(parser.table.valid), port.payload.eq(parser.table.payload)]
            with m.If(port.valid & port.ready):
                m.d.sync += half_sent.eq(~port.p.last)
        with m.Elif(half_sent):  # The header broke off, and the loader still waits for its end.
            m.d.comb += [port.valid.eq(1), port.p.last.eq(1)]
            m.d.sync += half_sent.eq(~port.ready)
        with m.Else():
            wiring.connect(m, wiring.flipped(self.table), port)

    def _make_tokens(self, m: Module, parser: BlockParser) -> None:
        beats, token = self._decoder.o, self.o.p
        symbol, extra = beats.p.symbol[0], beats.p.extra
        is_symbol = parser.coded & beats.p.count & ~beats.p.last
        is_length = symbol[8] & symbol[:5].any()
        makes_token = beats.p.last | parser.verbatim | (is_symbol & ~symbol[8])
        length, have_length = Signal(8, reset_less=True), Signal()

        # A base has no bit in common with its extra bits.
        lengths = [0, *(base - constants.MIN_MATCH for base in constants.LENGTH_BASE)]
        backs = [base - 1 for base in constants.DISTANCE_BASE]
        with m.If(~have_length):
            m.d.sync += length.eq(tabulate(symbol[:5], lengths) | extra)
        with m.If(beats.valid):
            m.d.sync += have_length.eq(Mux(have_length, ~self.o.ready, is_symbol & is_length))
        m.d.comb += [
            self.o.valid.eq((beats.valid & makes_token) | parser.end.valid),
            beats.ready.eq(self.o.ready | ~makes_token),
            parser.end.ready.eq(self.o.ready),
            self.symbol.eq(beats.valid & beats.ready & is_symbol),
        ]
        with m.If(parser.end.valid):
            m.d.comb += token.kind.eq(Kind.END)
        with m.Elif(beats.p.last):
            failed = beats.p.error != Error.NONE
            m.d.comb += token.kind.eq(Kind.LAST)
            m.d.comb += token.error.eq(Mux(failed, beats.p.error, parser.error))
        with m.Elif(have_length):
            m.d.comb += token.kind.eq(Kind.MATCH)
        m.d.comb += [
            token.value.eq(Mux(have_length, length, Mux(parser.verbatim, extra, symbol))),
            token.back.eq(tabulate(symbol[:5], backs) | extra),
        ]
