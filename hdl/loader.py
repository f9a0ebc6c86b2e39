"""Code lengths in, canonical codes out: the front of every core's table."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from .streams import check_range, length_layout


class TableLoader(wiring.Component):
    """Sorts a table's symbols by code length and counts out their canonical codes.

    While the entries arrive, each is appended to the linked list of its length. A walk over the
    lists, shortest first, then meets the symbols in code order, so one counter gives every code.

    An entry takes one cycle in and, if it has a code, two out. Each possible length adds three.
    After reset the loader is busy for one silent walk that empties the lists.

    Members
    -------
    i : the entries, as ``length_layout``.
    o : a beat for each symbol that has a code, with ``code`` left-aligned; then an empty closing
        beat with ``last``, where ``code`` is the first unused code, ``bad`` marks a table that is
        over-subscribed or too large, and ``complete`` a good one that leaves no code unused.
    busy : high from the cycle after a table's first entry to the cycle after its closing beat.
    walking : the part of ``busy`` after the last entry.
    length_done : high for a cycle once all codes of ``o.p.length`` are out, also if it has none.
    """

    def __init__(
        self, *, symbols: int = 288, max_length: int = 15, tables: int = 1, named: bool = False
    ) -> None:
        check_range("symbols", symbols, 2, 4096)
        check_range("max_length", max_length, 1, 32)
        check_range("tables", tables, 1, 16)
        self.symbols = symbols
        self.max_length = max_length
        self.named = named
        code = data.StructLayout(
            {
                "symbol": range(symbols),
                "length": range(max_length + 1),
                "code": max_length,
                "table": range(tables),
                "last": 1,
                "bad": 1,
                "complete": 1,
            }
        )
        super().__init__(
            {
                "i": In(stream.Signature(length_layout(symbols, max_length, tables, named))),
                "o": Out(stream.Signature(code)),
                "busy": Out(1, init=1),
                "walking": Out(1, init=1),
                "length_done": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o = self.i, self.o
        length = Signal(range(self.max_length + 1), reset_less=True)
        bad, closing = Signal(), Signal()
        table = Signal.like(i.p.table, reset_less=True)
        m.d.comb += [o.p.length.eq(length), o.p.table.eq(table)]
        m.d.comb += [o.p.bad.eq(bad), o.p.last.eq(closing)]

        # Nodes are numbered by arrival. The lists' heads take the highest numbers.
        node_bits = ceil_log2(self.symbols + 2 ** len(length))
        head = Cat(length, Const(-1, node_bits - len(length)))
        m.submodules.links = links = memory.Memory(shape=node_bits, depth=2**node_bits, init=[])
        list_end = data.StructLayout({"node": node_bits, "empty": 1})
        m.submodules.tails = tails = memory.Memory(
            shape=list_end, depth=2 ** len(length), init=[], attrs={"ram_style": "block"}
        )
        link_write, link_read = links.write_port(), links.read_port()
        tail_write, tail_read = tails.write_port(), tails.read_port()

        # Each of these is high for one step of its phase.
        listening, append, start_walk = Signal(), Signal(), Signal(init=1)
        open_list, offer, follow = Signal(), Signal(), Signal()

        entry, cursor, tail = (
            Signal(node_bits, name=name, reset_less=True) for name in ("entry", "cursor", "tail")
        )
        tail_is_stale = Signal()
        m.d.sync += [
            tail.eq(Mux(tail_is_stale, cursor, tail_read.data.node)),
            link_write.en.eq(append),
        ]
        m.d.comb += [
            tail_read.addr.eq(Mux(listening, i.p.length, length)),
            tail_read.en.eq(listening | open_list),
            tail_write.addr.eq(length),
            tail_write.data.eq(Cat(Mux(append, entry, head), ~append)),
            tail_write.en.eq(append | self.length_done),
            link_write.addr.eq(tail),
            link_write.data.eq(cursor),
            link_read.addr.eq(cursor),
        ]

        # Listing: one cycle finds the tail of the entry's list, the next replaces it, and the third
        # links the two. A tail that is read while it is being replaced comes from the cursor.
        accepted = i.valid & i.ready
        full = Signal()
        unfit = full | (i.p.length > self.max_length) | (i.p.symbol >= self.symbols)
        m.d.comb += i.ready.eq(listening)
        m.d.sync += [
            append.eq(accepted & (i.p.length != 0) & ~unfit),
            tail_is_stale.eq(append & (i.p.length == length)),
            start_walk.eq(accepted & i.p.last),
        ]
        with m.If(listening):
            m.d.sync += length.eq(i.p.length)
        with m.If(listening | start_walk):
            m.d.sync += cursor.eq(entry)
        with m.If(~listening | i.valid):
            m.d.sync += entry.eq(Mux(listening, entry + 1, -1))
        with m.If(accepted):
            m.d.sync += [
                table.eq(i.p.table),
                full.eq(full | (entry == self.symbols - 2)),
                bad.eq(bad | unfit),
                listening.eq(~i.p.last),
                self.busy.eq(1),
                self.walking.eq(i.p.last),
            ]

        # Walking: `offer` presents the node under the cursor and `follow` moves on from it.
        silent = Signal(init=1)
        at_tail, on_symbol, longest, finished = Signal(), Signal(), Signal(), Signal()
        code = Signal(self.max_length + 1, reset_less=True)  # the top bit: no codes are left
        weight = Signal(self.max_length, reset_less=True)
        taken = ~o.valid | o.ready
        m.d.comb += [
            o.p.code.eq(code),
            o.p.complete.eq(code[-1] & ~bad),
            self.length_done.eq(follow & at_tail),
        ]
        m.d.sync += [
            at_tail.eq(Mux(on_symbol, cursor == tail, tail_read.data.empty | silent)),
            longest.eq(length == self.max_length),
            open_list.eq(start_walk | (self.length_done & ~longest)),
            offer.eq(open_list | (follow & ~at_tail) | (offer & ~taken)),
            follow.eq(offer & taken),
            finished.eq(closing & taken & ~finished),
        ]
        with m.If(o.ready):
            m.d.sync += o.valid.eq(0)
        with m.If(open_list):
            m.d.sync += [cursor.eq(head), on_symbol.eq(0)]
        with m.If(follow):
            m.d.sync += [cursor.eq(link_read.data), on_symbol.eq(1), o.valid.eq(~at_tail)]
            with m.If(on_symbol):
                m.d.sync += bad.eq(bad | code[-1])
        with m.If(self.length_done):
            m.d.sync += length.eq(length + 1)
            with m.If(longest):
                m.d.sync += [closing.eq(1), o.valid.eq(~silent)]
        with m.If(start_walk):
            m.d.sync += length.eq(1)

        # The two wide registers take their enables straight from flip-flops.
        first_list, code_moves = Signal(), Signal(init=1)
        m.d.sync += [
            first_list.eq(start_walk),
            code_moves.eq((offer & taken & on_symbol) | (accepted & i.p.last)),
        ]
        with m.If(open_list):
            m.d.sync += weight.eq(Cat(weight[1:], first_list))
        with m.If(code_moves):
            m.d.sync += code.eq(Mux(start_walk, 0, code + weight))
        with m.If(finished):
            m.d.sync += listening.eq(1)
            for flag in (closing, bad, full, silent, self.busy, self.walking):
                m.d.sync += flag.eq(0)

        if self.named:
            self._name_symbols(m, entry, append, link_read.data, follow)
        else:
            m.d.comb += o.p.symbol.eq(cursor)
        return m

    def _name_symbols(
        self, m: Module, entry: Value, store: Value, node: Value, fetch: Value
    ) -> None:
        """Remember each entry's symbol, and give it back in place of the node's number."""
        m.submodules.names = names = memory.Memory(
            shape=range(self.symbols), depth=self.symbols, init=[]
        )
        write, read = names.write_port(), names.read_port()
        m.d.sync += write.data.eq(self.i.p.symbol)
        m.d.comb += [
            write.addr.eq(entry),
            write.en.eq(store),
            read.addr.eq(node),
            read.en.eq(fetch),
            self.o.p.symbol.eq(read.data),
        ]
