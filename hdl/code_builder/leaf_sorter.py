"""The first half of the code builder: symbols sorted by count."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import register, select

DIGIT_BITS = 2
BUCKETS = 2**DIGIT_BITS


def leaves_signature(symbols: int, count_bits: int) -> wiring.Signature:
    """A sorted list, as its holder sees it. Each command shows its effect in the next cycle.

    While ``valid``, the list has ``others`` leaves besides its first, and one leaf is on show.
    ``advance`` shows the next lighter one, or with ``rewind`` the heaviest. ``release`` gives the
    list up. ``advance`` is the RAMs' read enable, so it must be high while ``valid`` is low.
    """
    leaf = data.StructLayout({"symbol": range(symbols), "count": count_bits, "last": 1})
    return wiring.Signature(
        {
            "valid": Out(1),
            "others": Out(range(symbols)),
            "leaf": Out(leaf),
            "rewind": In(1),
            "advance": In(1),
            "release": In(1),
        }
    )


class LeafSorter(wiring.Component):
    """A radix sort of a linked list in block RAM, at one leaf a cycle in each pass.

    A pass deals the list into buckets by two bits of the count, then joins the buckets end to
    end. Only links are rewritten, so a leaf stays at the address of its symbol.

    Members
    -------
    i : leaves, each symbol at most once. A beat with ``keep`` low holds none.
    o : the sorted list, which must have at least two. Equal counts keep their order of arrival.
    """

    def __init__(self, *, symbols: int, count_bits: int) -> None:
        self.symbols = symbols
        self.count_bits = count_bits
        entry = {"symbol": range(symbols), "count": count_bits, "keep": 1, "last": 1}
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout(entry))),
                "o": Out(leaves_signature(symbols, count_bits)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o = self.i, self.o
        symbol = range(self.symbols)
        m.submodules.counts = counts = memory.Memory(
            shape=self.count_bits, depth=self.symbols, init=[]
        )
        m.submodules.links = links = memory.Memory(shape=symbol, depth=self.symbols, init=[])
        count_write, count_read = counts.write_port(), counts.read_port()
        link_write, link_read = links.write_port(), links.read_port()

        # Walking: the link RAM's output is its own next address.
        first, final = Signal(symbol, reset_less=True), Signal(symbol, reset_less=True)
        restart = Signal()
        to_first = restart | o.rewind
        target = Mux(to_first, first, link_read.data)
        to_final = ~to_first & (link_read.data == final)
        for port in (count_read, link_read):
            m.d.comb += [port.addr.eq(target), port.en.eq(o.advance)]
        m.d.comb += [
            o.leaf.count.eq(count_read.data),
            o.leaf.symbol.eq(register(m, "shown", target, o.advance)),
            o.leaf.last.eq(register(m, "is_final", to_final, o.advance)),
        ]

        # Dealing: a leaf goes on the end of its bucket, a cycle after it was on show.
        dealing, joining = Signal(), Signal()
        dealt = Signal(symbol, reset_less=True)
        bucket = Signal(DIGIT_BITS, reset_less=True)
        fills = Signal(BUCKETS)
        heads, tails = [], []
        for n in range(BUCKETS):
            heads.append(register(m, f"head{n}", dealt, ~fills[n]))
            tails.append(register(m, f"tail{n}", dealt, dealing & (bucket == n)))
            m.d.sync += fills[n].eq(Mux(bucket == n, dealing | (fills[n] & ~joining), fills[n]))
        head, tail, filled = (select(bucket, list(each)) for each in (heads, tails, fills))
        m.d.sync += dealing.eq(0)

        # Joining: each bucket in turn, from the highest, goes on the end of the list.
        joined = Signal(reset_less=True)
        m.d.sync += joined.eq(joining & (joined | filled))
        with m.If(joining & ~joined):
            m.d.sync += first.eq(head)
        with m.If(joining & filled):
            m.d.sync += final.eq(tail)
        m.d.comb += [
            link_write.addr.eq(Mux(joining, final, tail)),
            link_write.data.eq(Mux(joining, head, dealt)),
            link_write.en.eq(filled & (dealing | (joining & joined))),
        ]

        some, another = Signal(), Signal()
        m.d.sync += another.eq(0)
        with m.If(another):
            m.d.sync += o.others.eq(o.others + 1)

        passes = -(-self.count_bits // DIGIT_BITS)
        digit = Signal(range(passes))
        final_pass = register(m, "final_pass", digit == passes - 1)
        m.d.comb += [count_write.addr.eq(i.p.symbol), count_write.data.eq(i.p.count)]
        with m.FSM():
            with m.State("LOAD"):  # which is also the first pass
                keep = i.valid & i.p.keep
                m.d.comb += [i.ready.eq(1), count_write.en.eq(1)]
                m.d.sync += [dealing.eq(keep), dealt.eq(i.p.symbol), bucket.eq(i.p.count)]
                m.d.sync += [some.eq(some | keep), another.eq(some & keep), digit.eq(0)]
                with m.If(i.valid & i.p.last):
                    m.next = "SETTLE"

            with m.State("DEAL"):
                m.d.sync += [dealing.eq(1), dealt.eq(o.leaf.symbol)]
                m.d.sync += bucket.eq(o.leaf.count.word_select(digit, DIGIT_BITS))
                with m.If(o.leaf.last):
                    m.next = "SETTLE"

            with m.State("SETTLE"):
                m.d.sync += [bucket.eq(BUCKETS - 1), joining.eq(1)]
                m.next = "JOIN"

            with m.State("JOIN"):
                m.d.sync += bucket.eq(bucket - 1)
                with m.If(bucket == 0):
                    m.d.sync += [joining.eq(0), restart.eq(1)]
                    m.next = "RESTART"

            with m.State("RESTART"):
                m.d.sync += [restart.eq(0), digit.eq(digit + 1)]
                with m.If(final_pass):
                    m.d.sync += o.valid.eq(1)
                    m.next = "SORTED"
                with m.Else():
                    m.next = "DEAL"

            with m.State("SORTED"), m.If(o.release):
                m.d.sync += [o.valid.eq(0), o.others.eq(0), some.eq(0)]
                m.next = "LOAD"
        return m
