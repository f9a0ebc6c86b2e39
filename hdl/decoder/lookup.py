"""Short codes: a RAM with an entry for every value of the stream's next few bits."""

from collections.abc import Callable
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import tabulate

# A block RAM has 256 rows, and writes a whole row at once however narrowly it is read.
_RAM_ROWS = 256
_MOST_LANES = 8


class Trailer(NamedTuple):
    """Raw bits that follow every code: how many a symbol has, and the most that any has."""

    size: Callable[[Value], Value]
    most: int


class Lookup(wiring.Component):
    """Gives the code that ``bits`` begin with, a cycle after ``read``.

    Parameters
    ----------
    code : the layout of the loader's beats.
    lookup_bits, tables : the longest code that an entry holds, and the number of slots.
    long_slide : the ``amount`` of a ``long`` entry.
    trailer : raw bits to count into ``amount``, as long as that stays within ``trailer.most``.

    Members
    -------
    codes, walking : from the loader.
    bits, slot, read : the stream's next bits, first bit lowest, and their table.
    entry : the code's ``symbol``, and the ``amount`` of bits to drop; ``split`` if that leaves out
        its trailer. Or else ``long``, and then ``symbol`` is odd if no code begins with the bits.
    """

    def __init__(
        self,
        code: data.StructLayout,
        *,
        lookup_bits: int,
        tables: int,
        long_slide: int,
        trailer: Trailer | None = None,
    ) -> None:
        self._tables, self._long_slide, self._trailer = tables, long_slide, trailer
        entry = {
            "amount": range(max(lookup_bits, trailer.most if trailer else 0) + 1),
            "long": 1,
            "split": 1 if trailer else 0,
            "symbol": code["symbol"].shape,
        }
        super().__init__(
            {
                "codes": In(stream.Signature(code)),
                "walking": In(1),
                "bits": In(lookup_bits),
                "slot": In(range(tables)),
                "read": In(1),
                "entry": Out(data.StructLayout(entry)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.entries = entries = memory.Memory(
            shape=self.entry.shape(), depth=self._tables << len(self.bits), init=[]
        )
        port = entries.read_port()
        m.d.comb += [
            port.addr.eq(Cat(self.bits[::-1], self.slot)),
            port.en.eq(self.read),
            self.entry.eq(port.data),
        ]
        self._fill(m, entries, self._make_entry(m))
        return m

    def _make_entry(self, m: Module) -> Any:
        """The entry of the code on offer. The closing beat's stands for all unused codes."""
        code = self.codes.p
        entry = Signal.like(self.entry, name="new_entry")
        long = Signal()  # The length stands for some cycles before its first code.
        m.d.sync += long.eq(code.length > len(self.bits))
        m.d.comb += [entry.symbol.eq(code.symbol), entry.amount.eq(code.length)]
        with m.If(long | code.last):
            m.d.comb += [entry.long.eq(1), entry.amount.eq(self._long_slide)]
            m.d.comb += entry.symbol[0].eq(code.last)
        if self._trailer:
            whole = code.length + self._trailer.size(code.symbol)
            with m.Elif(whole > self._trailer.most):
                m.d.comb += entry.split.eq(1)
            with m.Else():
                m.d.comb += entry.amount.eq(whole)
        return entry

    def _fill(self, m: Module, entries: memory.Memory, entry: Any) -> None:
        """Codes come in ascending order, so the RAM fills from the bottom, a row a cycle.

        Each write covers the rest of its row, and later codes overwrite what is theirs. Long codes
        that share a prefix move the cursor only once.
        """
        codes, bits = self.codes, len(self.bits)
        closing = codes.p.last
        lanes = min(max(entries.depth // _RAM_ROWS, 1), _MOST_LANES, 2**bits)
        lane_bits = lanes.bit_length() - 1

        cursor = Signal(bits + 1)
        full = cursor[-1]
        free_bits = Signal(bits)  # the address bits that the code does not fix
        m.d.sync += free_bits.eq(Cat(codes.p.length < bits - n for n in range(bits)))
        span = free_bits | closing.replicate(bits)
        shares_prefix = codes.p.code[:-bits].any() & ~closing
        write = codes.valid & ~full
        m.d.comb += codes.ready.eq(full | (cursor[lane_bits:bits] | ~span[lane_bits:]).all())

        for lane in range(2**lane_bits):
            port = entries.write_port()
            m.d.comb += [
                port.addr.eq(Cat(Const(lane, lane_bits), cursor[lane_bits:bits], codes.p.table)),
                port.data.eq(entry),
                port.en.eq(write & tabulate(cursor[:lane_bits], [1] * (lane + 1))),
            ]
        with m.If(write & ~shares_prefix):
            m.d.sync += cursor.eq((cursor | span[:lane_bits]) + 1)
        with m.If(~self.walking):
            m.d.sync += cursor.eq(0)
