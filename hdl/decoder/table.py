"""The decoder's tables: a lookup for short codes, and a list by length for the long ones."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ..loader import TableLoader
from ..streams import length_layout

# A block RAM has 256 rows, and writes a whole row at once however narrowly it is read.
_RAM_ROWS = 256
_MOST_LANES = 8


class DecodeTable(wiring.Component):
    """Loads code lengths, and answers the decoder's three reads a cycle after each is enabled.

    ``lookup`` is addressed by the stream's next ``lookup_bits`` bits, first bit highest, and the
    table. A short code's entry gives its symbol and length. Any other entry is ``long``, and its
    ``value`` numbers the prefix among those of long codes, or is all ones if no code has it.
    ``counts``, by length and table, gives how many long codes have that length. ``long_symbols``,
    by rank and table, lists their symbols in code order.

    ``bad`` has a bit a table. ``complete`` describes the table that was loaded last. ``busy``
    and ``walking`` are the loader's.
    """

    def __init__(
        self, *, symbols: int, max_length: int, tables: int, named: bool, lookup_bits: int
    ) -> None:
        self.lookup_bits = lookup_bits
        self._loader = TableLoader(
            symbols=symbols, max_length=max_length, tables=tables, named=named
        )
        self.entry = data.StructLayout(
            {"length": range(lookup_bits + 1), "long": 1, "value": range(symbols)}
        )
        self._lookup = memory.Memory(shape=self.entry, depth=tables << lookup_bits, init=[])
        self._counts = memory.Memory(
            shape=range(symbols + 1),
            depth=tables << max_length.bit_length(),
            init=[],
            attrs={"ram_style": "block"},
        )
        self._long_symbols = memory.Memory(
            shape=range(symbols), depth=tables << ceil_log2(symbols), init=[]
        )
        self.lookup = self._lookup.read_port()
        self.counts = self._counts.read_port()
        self.long_symbols = self._long_symbols.read_port()
        super().__init__(
            {
                "i": In(stream.Signature(length_layout(symbols, max_length, tables, named))),
                "busy": Out(1),
                "walking": Out(1),
                "bad": Out(tables, init=2**tables - 1),
                "complete": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.loader = loader = self._loader
        m.submodules.lookup = self._lookup
        m.submodules.counts = self._counts
        m.submodules.long_symbols = self._long_symbols
        wiring.connect(m, wiring.flipped(self.i), loader.i)
        m.d.comb += [self.busy.eq(loader.busy), self.walking.eq(loader.walking)]

        # The length stands for some cycles before its first code, so this can be a register.
        long = Signal()
        m.d.sync += long.eq(loader.o.p.length > self.lookup_bits)
        self._fill_lookup(m, long)
        self._list_long_codes(m, long)
        with m.If(loader.o.valid & loader.o.p.last):
            m.d.sync += [
                self.bad.bit_select(loader.o.p.table, 1).eq(loader.o.p.bad),
                self.complete.eq(loader.o.p.complete),
            ]
        return m

    def _fill_lookup(self, m: Module, long: Value) -> None:
        """Codes come in ascending order, so the lookup fills from the bottom, a row a cycle.

        Each write covers the rest of its row, and later codes overwrite what is theirs.
        """
        codes, bits = self._loader.o, self.lookup_bits
        closing = codes.p.last
        lanes = min(max(self._lookup.depth // _RAM_ROWS, 1), _MOST_LANES, 2**bits)
        lane_bits = lanes.bit_length() - 1

        cursor = Signal(bits + 1)
        full = cursor[-1]
        prefixes = Signal.like(codes.p.symbol)
        free_bits = Signal(bits)  # the address bits that the code does not fix
        m.d.sync += free_bits.eq(Cat(codes.p.length < bits - n for n in range(bits)))
        span = free_bits | closing.replicate(bits)
        shares_prefix = codes.p.code[:-bits].any() & ~closing
        write = codes.valid & ~full & ~shares_prefix
        m.d.comb += codes.ready.eq(full | (cursor[lane_bits:bits] | ~span[lane_bits:]).all())

        entry = Signal(self.entry)
        m.d.comb += [
            entry.long.eq(long | closing),
            entry.length.eq(Mux(entry.long, bits, codes.p.length)),
            entry.value.eq(Mux(closing, -1, Mux(long, prefixes, codes.p.symbol))),
        ]
        for lane in range(2**lane_bits):
            port = self._lookup.write_port()
            m.d.comb += [
                port.addr.eq(Cat(Const(lane, lane_bits), cursor[lane_bits:bits], codes.p.table)),
                port.data.eq(entry),
                port.en.eq(write & (cursor[:lane_bits] <= lane)),
            ]
        with m.If(write):
            m.d.sync += [
                cursor.eq((cursor | span[:lane_bits]) + 1),
                prefixes.eq(prefixes + long),
            ]
        with m.If(~self._loader.walking):
            m.d.sync += [cursor.eq(0), prefixes.eq(0)]

    def _list_long_codes(self, m: Module, long: Value) -> None:
        loader, codes = self._loader, self._loader.o
        counts, symbols = self._counts.write_port(), self._long_symbols.write_port()
        rank = Signal.like(codes.p.symbol)
        count = Signal.like(counts.data)
        m.d.comb += [
            symbols.addr.eq(Cat(rank, codes.p.table)),
            symbols.data.eq(codes.p.symbol),
            symbols.en.eq(codes.valid & long & ~codes.p.last),
            counts.addr.eq(Cat(codes.p.length, codes.p.table)),
            counts.data.eq(count),
            counts.en.eq(loader.length_done),
        ]
        with m.If(symbols.en):
            m.d.sync += [rank.eq(rank + 1), count.eq(count + 1)]
        with m.If(loader.length_done):
            m.d.sync += count.eq(0)
        with m.If(~loader.walking):
            m.d.sync += rank.eq(0)
