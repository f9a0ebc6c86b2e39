"""The first half of the code builder: symbols sorted by count."""

from typing import Any

from amaranth import Array, Module, Mux, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

DIGIT_BITS = 2
BUCKETS = 2**DIGIT_BITS


def leaves_signature(symbols: int, count_bits: int) -> wiring.Signature:
    """A sorted list, as its holder sees it. Each command shows its effect in the next cycle.

    While ``valid``, the list has ``size`` leaves, and one of them is on show. ``rewind`` shows
    the heaviest, ``advance`` the next lighter one, and ``release`` gives the list up.
    """
    leaf = data.StructLayout({"symbol": range(symbols), "count": count_bits, "last": 1})
    return wiring.Signature(
        {
            "valid": Out(1),
            "size": Out(range(symbols + 1)),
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
    o : the sorted list, which must not be empty. Equal counts keep their order of arrival.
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
        restart, follow = Signal(), Signal()
        target = Mux(restart, first, link_read.data)
        for port in (count_read, link_read):
            m.d.comb += [port.addr.eq(target), port.en.eq(restart | follow)]
        m.d.comb += o.leaf.count.eq(count_read.data)
        with m.If(restart | follow):
            m.d.sync += [o.leaf.symbol.eq(target), o.leaf.last.eq(target == final)]

        # Dealing: a leaf goes on the end of its bucket, a cycle after it was on show.
        heads = Array(Signal(symbol, name=f"head{n}", reset_less=True) for n in range(BUCKETS))
        tails = Array(Signal(symbol, name=f"tail{n}", reset_less=True) for n in range(BUCKETS))
        filled = Array(Signal(name=f"filled{n}") for n in range(BUCKETS))
        dealing = Signal()
        dealt = Signal(symbol, reset_less=True)
        bucket = Signal(DIGIT_BITS, reset_less=True)
        m.d.sync += dealing.eq(0)
        m.d.comb += [link_write.addr.eq(tails[bucket]), link_write.data.eq(dealt)]
        with m.If(dealing):
            m.d.comb += link_write.en.eq(filled[bucket])
            m.d.sync += [tails[bucket].eq(dealt), filled[bucket].eq(1)]
            with m.If(~filled[bucket]):
                m.d.sync += heads[bucket].eq(dealt)

        passes = -(-self.count_bits // DIGIT_BITS)
        digit = Signal(range(passes))
        joined = Signal()
        m.d.comb += [count_write.addr.eq(i.p.symbol), count_write.data.eq(i.p.count)]
        with m.FSM():
            with m.State("LOAD"):  # which is also the first pass
                keep = i.valid & i.p.keep
                m.d.comb += [i.ready.eq(1), count_write.en.eq(keep)]
                m.d.sync += [dealing.eq(keep), dealt.eq(i.p.symbol), bucket.eq(i.p.count)]
                m.d.sync += [o.size.eq(o.size + keep), digit.eq(0)]
                with m.If(i.valid & i.p.last):
                    m.next = "SETTLE"

            with m.State("DEAL"):
                m.d.comb += follow.eq(~o.leaf.last)
                m.d.sync += [dealing.eq(1), dealt.eq(o.leaf.symbol)]
                m.d.sync += bucket.eq(o.leaf.count.word_select(digit, DIGIT_BITS))
                with m.If(o.leaf.last):
                    m.next = "SETTLE"

            with m.State("SETTLE"):
                m.d.sync += [bucket.eq(BUCKETS - 1), joined.eq(0)]
                m.next = "JOIN"

            with m.State("JOIN"):
                m.d.comb += [link_write.addr.eq(final), link_write.data.eq(heads[bucket])]
                m.d.sync += [bucket.eq(bucket - 1), filled[bucket].eq(0)]
                with m.If(filled[bucket]):
                    m.d.comb += link_write.en.eq(joined)
                    m.d.sync += [final.eq(tails[bucket]), joined.eq(1)]
                    with m.If(~joined):
                        m.d.sync += first.eq(heads[bucket])
                with m.If(bucket == 0):
                    m.next = "RESTART"

            with m.State("RESTART"):
                m.d.comb += restart.eq(1)
                m.d.sync += digit.eq(digit + 1)
                with m.If(digit == passes - 1):
                    m.next = "SORTED"
                with m.Else():
                    m.next = "DEAL"

            with m.State("SORTED"):
                m.d.comb += [o.valid.eq(1), restart.eq(o.rewind), follow.eq(o.advance)]
                with m.If(o.release):
                    m.d.sync += o.size.eq(0)
                    m.next = "LOAD"
        return m
