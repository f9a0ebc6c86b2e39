"""The walking decoder: a ``Walker`` that reads code after code from one table."""

from collections.abc import Sequence
from typing import Any

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..decoder import admission
from ..decoder.window import word_layout
from ..errors import Error
from ..streams import BitOrder, Skid, check_choice, check_range, symbols_layout
from .entries import Entry
from .loader import EntryLoader
from .loop import Walker


class WalkingDecoder(wiring.Component):
    """Decodes any prefix code, or tANS, by following a table's entries at one a cycle.

    Each code begins with the entry whose address is the next ``lookup_bits`` bits, the first one
    lowest. Two cycles pass between one stream's last beat and the next one's first.

    Parameters
    ----------
    symbols : the size of the alphabet.
    entries : the size of the table, a power of two and at least ``2 ** lookup_bits``. Over 4,096
        they lie in the large single-port RAMs.
    lookup_bits : the most bits that an entry looks up or drops.
    bit_order : which end of each byte comes first.
    ans : an entry may both emit and link, as a state of tANS does. This widens the RAM.

    Members
    -------
    table : each ``Entry``, from address 0. Those that are left out have no symbol. A table waits
        for the stream in progress, and a stream for the table.
    i : coded bits.
    o : symbols. The stream ends with no error if the input ends where a code would begin.
    """

    def __init__(
        self,
        *,
        symbols: int = 256,
        entries: int = 1024,
        lookup_bits: int = 8,
        bit_order: BitOrder = "lsb",
        ans: bool = False,
    ) -> None:
        check_range("symbols", symbols, 2, 4096)
        check_range("lookup_bits", lookup_bits, 1, 12)
        check_range("entries", entries, 2**lookup_bits, 2**14)
        check_choice("entries", entries, tuple(2**bits for bits in range(lookup_bits, 15)))
        check_choice("bit_order", bit_order, ("lsb", "msb"))
        check_choice("ans", ans, (False, True))
        self.symbols = symbols
        self.entries = entries
        self.lookup_bits = lookup_bits
        self.bit_order = bit_order
        self.ans = ans
        self.lanes = 1
        self._walker = Walker(
            symbols=symbols, entries=entries, width=lookup_bits, bit_order=bit_order, ans=ans
        )
        self._loader = EntryLoader(
            self._walker.entry.shape(), symbols=symbols, width=lookup_bits, ans=ans
        )
        table = stream.Signature(self._loader.i.payload.shape())
        super().__init__({"table": In(table), **_data_ports(symbols)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.walker = walker = self._walker
        m.submodules.loader = loader = self._loader
        m.d.comb += walker.write.eq(loader.write)
        admission.in_turn(m, self.table, self.i, loader, walker.window)
        _run(m, walker, self.o, loader.usable)
        return m


class PresetDecoder(wiring.Component):
    """``core`` with ``entries`` in a ROM, and so with no port ``table``."""

    def __init__(self, core: WalkingDecoder, entries: Sequence[Entry]) -> None:
        self._walker = Walker(
            symbols=core.symbols,
            entries=entries,
            width=core.lookup_bits,
            bit_order=core.bit_order,
            ans=core.ans,
        )
        super().__init__(_data_ports(core.symbols))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.walker = walker = self._walker
        wiring.connect(m, wiring.flipped(self.i), walker.window.i)
        _run(m, walker, self.o, usable=Const(1))
        return m


def _data_ports(symbols: int) -> dict[str, Any]:
    beat = symbols_layout(symbols, 1, error=True, extra=0)
    return {"i": In(stream.Signature(word_layout())), "o": Out(stream.Signature(beat))}


def _run(m: Module, walker: Walker, o: Any, usable: Value) -> None:
    """Read code after code, up to the first that fails or ends past the input's end."""
    m.submodules.output = buffer = Skid(o.payload.shape())
    wiring.connect(m, buffer.o, wiring.flipped(o))
    output, window = buffer.i, walker.window
    unusable = walker.walking & ~usable
    ends = unusable | walker.fails | (walker.walking & window.overruns)
    m.d.comb += [
        walker.advance.eq(window.fed & output.ready),
        walker.start.eq(window.opening | walker.found),
        walker.root.bits.eq(window.width),
        window.close.eq(walker.advance & ends),
    ]

    # A beat waits a cycle behind the loop, for the verdict.
    stepped, found, bad_table = Signal(), Signal(reset_less=True), Signal(reset_less=True)
    symbol = Signal.like(walker.entry.symbol, name="symbol", reset_less=True)
    with m.If(output.ready):
        m.d.sync += [
            stepped.eq(window.fed & walker.walking),
            found.eq(walker.found),
            bad_table.eq(unusable),
            symbol.eq(walker.entry.symbol),
        ]
    failed = walker.failed | bad_table
    m.d.comb += [
        output.valid.eq(stepped & (found | failed)),
        output.p.symbol[0].eq(symbol),
        output.p.count.eq(~failed),
        output.p.last.eq(failed),
        output.p.error.eq(Mux(bad_table, Error.BAD_TABLE, walker.error)),
    ]
