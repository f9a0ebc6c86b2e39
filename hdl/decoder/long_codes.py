"""What a table has to say about its long codes, for ``LengthSearch`` to read."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ..logic import tabulate


class LongCodes(wiring.Component):
    """Watches the loader, and keeps three lists of the codes of over ``lookup_bits`` bits.

    Their lengths are dealt out to rounds of ``stride`` lanes. A length's *limit* is the value that
    would follow its last code. Each list answers a cycle after ``read``.

    Members
    -------
    code, offered, taken : the loader's beat, and its handshake.
    length_done, walking : the loader's.
    limits_at, limits : by round and slot, the low bits of each lane's limit, negated.
    total_at, total : by lane, round and slot, how many long codes are no longer than that.
    symbol_at, symbol : by rank and slot, the symbols in code order.
    """

    def __init__(
        self, code: data.StructLayout, *, tables: int, lookup_bits: int, stride: int, rounds: int
    ) -> None:
        self._tables, self._shortest, self._stride = tables, lookup_bits + 1, stride
        rank_bits = code["symbol"].width
        row = {"round": range(rounds), "slot": range(tables)}
        super().__init__(
            {
                "code": In(code),
                "offered": In(1),
                "taken": In(1),
                "length_done": In(1),
                "walking": In(1),
                "read": In(1),
                "limits_at": In(data.StructLayout(row)),
                "limits": Out(data.ArrayLayout(rank_bits + 2, stride)),
                "total_at": In(data.StructLayout({"lane": range(stride), **row})),
                "total": Out(rank_bits),
                "symbol_at": In(data.StructLayout({"rank": rank_bits, "slot": range(tables)})),
                "symbol": Out(rank_bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        code, stride, shortest = self.code, self._stride, self._shortest

        # The counting runs a cycle behind the loader, whose length stands before its first code.
        long, counted, done = Signal(), Signal(), Signal()
        place = Signal.like(self.total_at, name="place", reset_less=True)
        m.d.sync += [
            long.eq(code.length >= shortest),
            counted.eq(self.taken),
            done.eq(self.length_done),
            place.lane.eq(tabulate(code.length, lambda n: (n - shortest) % stride)),
            place.round.eq(tabulate(code.length, lambda n: max(n - shortest, 0) // stride)),
        ]
        limit = Signal.like(self.limits[0], name="limit", reset_less=True)
        rank = Signal.like(self.total, name="rank", reset_less=True)
        with m.If(~self.walking):
            m.d.sync += [limit.eq(0), rank.eq(0)]
        with m.Else():
            with m.If(counted | done):
                m.d.sync += limit.eq(Mux(done, limit << 1, limit - 1))
            with m.If(counted & long):
                m.d.sync += rank.eq(rank + 1)

        symbols = self._list(m, "symbols", self.symbol_at, self.symbol)
        totals = self._list(m, "totals", self.total_at, self.total)
        m.d.comb += [
            symbols.addr.eq(Cat(rank, code.table)),
            symbols.data.eq(code.symbol),
            symbols.en.eq(self.offered & long & ~code.last),
            totals.addr.eq(Cat(place.lane, place.round, code.table)),
            totals.data.eq(rank),
            totals.en.eq(done & long),
        ]
        lanes = Cat(done & long & (place.lane == lane) for lane in range(stride))
        self._keep_limit(m, limit, Cat(place.round, code.table), lanes)
        return m

    def _keep_limit(self, m: Module, limit: Value, row: Value, lanes: Value) -> None:
        if len(row):
            port = self._list(m, "rows", self.limits_at, self.limits, granularity=1)
            m.d.comb += [port.addr.eq(row), port.data.eq(limit.replicate(len(lanes)))]
            m.d.comb += port.en.eq(lanes)
            return
        only_row = Signal.like(self.limits, name="only_row", reset_less=True)
        m.d.comb += self.limits.eq(only_row)
        for lane, write in enumerate(lanes):
            with m.If(write):
                m.d.sync += only_row[lane].eq(limit)

    def _list(
        self, m: Module, name: str, at: Any, word: Any, granularity: int | None = None
    ) -> Any:
        """Add the RAM that gives ``word``, and return its write port."""
        depth = max(self._tables << at.shape()["slot"].offset, 2)
        m.submodules[name] = ram = memory.Memory(
            shape=word.shape(), depth=depth, init=[], attrs={"ram_style": "block"}
        )
        port = ram.read_port()
        m.d.comb += [port.addr.eq(at), port.en.eq(self.read), word.eq(port.data)]
        return ram.write_port(granularity=granularity)
