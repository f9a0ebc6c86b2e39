"""The general decoder: a symbol a cycle, from several tables, with raw bits between codes."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..streams import BitOrder, Skid, check_choice, check_range, length_layout, symbols_layout
from . import admission
from .reader import CodeReader
from .steering import Steering
from .window import WORD, word_layout


class Decoder(wiring.Component):
    """Decodes a canonical Huffman code at one symbol a cycle.

    A code of more than ``lookup_bits`` bits takes one more cycle for each further ``stride``
    bits. Two cycles pass between one stream's last beat and the next one's first.

    With several tables or with ``max_extra`` the decoder is *steered*: it pauses at the start of a
    stream and after each symbol, until a ``step`` says how many raw bits follow and what to do
    next. Each step yields one beat, with the symbol that paused the decoder, if any, and the raw
    bits. A symbol and its step take two cycles, and a long code one more than unsteered.

    Parameters
    ----------
    symbols, max_length : the size of the alphabet and the longest code.
    tables : how many tables are held at once.
    bit_order : which end of each byte, and of raw bits, comes first.
    max_extra : the most raw bits that a step can take.
    named : table entries name their symbols.
    lookup_bits : the longest code that takes one cycle. Each bit doubles the lookup RAM.
    run_below : the symbols that ``Action.RUN`` does not pause for.
    stride : the bits of a longer code that a cycle takes, at most ``lookup_bits``. Each costs a
        subtractor. The default is 5, or 1 if steered.
    preload : load the next table while streams are decoded with the present one. Unsteered only.

    Members
    -------
    table : code lengths. Unsteered, a table waits for the stream in progress and a stream for the
        table. Steered, any slot that is not being decoded may be loaded at any time, and a step
        that comes after a table's last entry waits for that table. With ``preload``, one table
        may wait, loaded, for a stream to ask for it.
    i : coded bits. With ``preload``, ``next_table`` on a stream's first beat says that it and those
        after it use the next table, which it waits for.
    o : symbols. The stream ends with no error if the input ends where a code, or raw bits that
        follow no symbol, would begin.
    step : steered only. It may be withdrawn, and is best withdrawn when ``o`` ends.
    paused, recent : steered only. The decoder waits for a step, and the symbol that it stopped at.
    position : steered only. The bits consumed in this stream, modulo 2 ** 27.
    loading, table_complete, table_bad : steered only. The last entry of a table is in and its
        codes are being derived; afterwards, whether it is complete, and which tables are bad.
    """

    def __init__(
        self,
        *,
        symbols: int = 288,
        max_length: int = 15,
        tables: int = 1,
        bit_order: BitOrder = "lsb",
        max_extra: int = 0,
        named: bool = False,
        lookup_bits: int = 10,
        run_below: int = 256,
        stride: int | None = None,
        preload: bool = False,
    ) -> None:
        check_range("max_length", max_length, 2, 32)
        check_range("tables", tables, 1, 16)
        check_range("max_extra", max_extra, 0, WORD)
        check_range("lookup_bits", lookup_bits, 1, 12)
        check_range("run_below", run_below, 0, 4096)
        check_choice("bit_order", bit_order, ("lsb", "msb"))
        check_choice("preload", preload, (False, True))
        self.steered = tables != 1 or max_extra > 0
        if stride is None:
            stride = 1 if self.steered else 5
        check_range("stride", stride, 1, 12)
        if preload and self.steered:
            raise ValueError(
                "preload needs tables=1 and max_extra=0; a steered decoder loads a free slot anyway"
            )
        self.symbols = symbols
        self.max_length = max_length
        self.bit_order = bit_order
        self.max_extra = max_extra
        self.lookup_bits = min(lookup_bits, max_length - 1)
        self.stride = min(stride, self.lookup_bits, max_length - self.lookup_bits)
        self.run_below = run_below
        self.preload = preload
        self.lanes = 1
        self._reader = CodeReader(
            symbols=symbols,
            max_length=max_length,
            tables=2 if preload else tables,
            named=named,
            bit_order=bit_order,
            lookup_bits=self.lookup_bits,
            stride=self.stride,
            max_raw=max_extra,
            preload=preload,
        )

        beat = symbols_layout(symbols, 1, error=True, extra=max_extra)
        members = {
            "table": In(stream.Signature(length_layout(symbols, max_length, tables, named))),
            "i": In(stream.Signature(word_layout(preload))),
            "o": Out(stream.Signature(beat)),
        }
        if self.steered:
            self._steering = Steering(self._reader, beat, run_below=run_below)
            members |= {
                "step": In(stream.Signature(self._steering.step.payload.shape())),
                "paused": Out(1),
                "recent": Out(range(symbols)),
                "position": Out(len(self._reader.window.position)),
                "loading": Out(1),
                "table_complete": Out(1),
                "table_bad": Out(tables),
            }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.reader = reader = self._reader
        m.submodules.output = output = Skid(self.o.payload.shape())
        wiring.connect(m, output.o, wiring.flipped(self.o))
        if self.steered:
            admission.at_any_time(m, self.table, self.i, reader)
            self._steer(m, output.i)
        else:
            if self.preload:
                admission.preloading(m, self.table, self.i, reader)
            else:
                admission.in_turn(m, self.table, self.i, reader.loader, reader.window)
            self._run(m, output.i)
        return m

    def _run(self, m: Module, output: Any) -> None:
        """Read code after code, up to the first that fails or ends past the input's end."""
        reader, window = self._reader, self._reader.window
        found = reader.short | reader.long
        m.d.comb += [
            reader.advance.eq(window.fed & output.ready),
            reader.start.eq(window.opening | found),
            window.close.eq(reader.advance & (reader.fails | (found & window.overruns))),
        ]

        # A beat waits a cycle behind the loop, for the verdict and for a long code's symbol.
        short_symbol = Signal.like(reader.long_symbol, name="short_symbol", reset_less=True)
        was_long = Signal(reset_less=True)
        with m.If(output.ready):
            m.d.sync += [
                output.valid.eq(window.fed & (found | reader.fails)),
                short_symbol.eq(reader.entry.symbol),
                was_long.eq(reader.long),
            ]
        m.d.comb += [
            output.p.symbol[0].eq(Mux(was_long, reader.long_symbol, short_symbol)),
            output.p.count.eq(~reader.failed),
            output.p.last.eq(reader.failed),
            output.p.error.eq(reader.error),
        ]

    def _steer(self, m: Module, output: Any) -> None:
        reader = self._reader
        m.submodules.steering = steering = self._steering
        wiring.connect(m, wiring.flipped(self.step), steering.step)
        wiring.connect(m, steering.o, output)
        m.d.comb += [
            steering.delivered.eq(~self.o.valid),
            self.paused.eq(steering.paused),
            self.recent.eq(steering.recent),
            self.position.eq(reader.window.position),
            self.loading.eq(reader.loader.walking),
            self.table_complete.eq(reader.complete),
            self.table_bad.eq(reader.bad),
        ]
