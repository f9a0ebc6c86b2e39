"""Counts in, optimal code lengths out."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import register
from ..streams import check_range, length_layout
from .cost_adder import CostAdder
from .leaf_sorter import LeafSorter
from .package_merge import PackageMerge


def count_layout(count_bits: int) -> data.StructLayout:
    """How often one symbol occurs. Counts come in symbol order, from symbol 0."""
    return data.StructLayout({"count": count_bits, "last": 1})


class CodeBuilder(wiring.Component):
    """Finds the cheapest complete prefix code with no code over ``max_length`` bits.

    Where the limit does not bind, that costs exactly what Huffman's algorithm costs. A symbol
    with count 0 gets no code, except that a complete code needs two: the highest symbols make up
    the number. Of two symbols with one count, the lower never has the longer code.

    One table is built at a time. With 257 symbols and the other defaults, it takes under 10,000
    cycles from the first count to the last length.

    Parameters
    ----------
    symbols : the size of the alphabet, at most ``2 ** max_length``.
    max_length : the longest code.
    count_bits : the width of a count. Their sum may be any size.

    Members
    -------
    i : the counts. Symbols after ``last`` count as 0, and counts past the alphabet are dropped.
    o : a length for every symbol of the alphabet, as an encoder's or decoder's ``table`` takes.
    cost : the sum of count times length, while ``o`` is valid.
    """

    def __init__(self, *, symbols: int = 288, max_length: int = 15, count_bits: int = 16) -> None:
        check_range("max_length", max_length, 1, 32)
        check_range("symbols", symbols, 2, min(4096, 2**max_length))
        check_range("count_bits", count_bits, 1, 32)
        self.symbols = symbols
        self.max_length = max_length
        self.count_bits = count_bits
        # An optimal code is no dearer than one of fixed width.
        dearest = symbols * (2**count_bits - 1) * (symbols - 1).bit_length()
        super().__init__(
            {
                "i": In(stream.Signature(count_layout(count_bits))),
                "o": Out(stream.Signature(length_layout(symbols, max_length))),
                "cost": Out(range(dearest + 1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, o = self.i, self.o
        m.submodules.sorter = sorter = LeafSorter(symbols=self.symbols, count_bits=self.count_bits)
        m.submodules.merge = merge = PackageMerge(
            symbols=self.symbols, max_length=self.max_length, count_bits=self.count_bits
        )
        m.submodules.lengths = lengths = memory.Memory(
            shape=range(self.max_length + 1), depth=self.symbols, init=[]
        )
        m.submodules.adder = adder = CostAdder(
            symbols=self.symbols, count_bits=self.count_bits, cost_bits=len(self.cost)
        )
        wiring.connect(m, sorter.o, merge.leaves)
        write, read = lengths.write_port(), lengths.read_port()

        # One counter steps through the alphabet, first to load and then to send.
        symbol = Signal(range(self.symbols))
        next_highest, highest = Signal(init=self.symbols == 2), Signal()
        step = Signal()
        with m.If(step):
            m.d.sync += [symbol.eq(Mux(highest, 0, symbol + 1)), highest.eq(next_highest)]
            m.d.sync += next_highest.eq(symbol == (self.symbols - 3) % self.symbols)

        ended = Signal()
        m.d.comb += i.ready.eq(~ended)
        with m.If(i.valid & i.p.last):
            m.d.sync += ended.eq(1)
        arrived = register(m, "arrived", i.valid | ended, control=True)
        count = register(m, "count", Mux(ended, 0, i.p.count))
        occurs = register(m, "occurs", ~ended & i.p.count.any())

        # A symbol that only makes up the number gets one bit whatever its count, which the merge
        # needs to be above 0.
        one_used, two_used = Signal(), Signal()
        needed = (highest & ~two_used) | (next_highest & ~one_used)
        with m.If(sorter.i.valid & sorter.i.p.keep):
            m.d.sync += [one_used.eq(1), two_used.eq(one_used)]
        m.d.comb += [
            sorter.i.p.symbol.eq(symbol),
            sorter.i.p.count.eq(count | needed),
            sorter.i.p.keep.eq(occurs | needed),
            sorter.i.p.last.eq(highest),
        ]

        m.d.comb += [
            adder.enter.eq(sorter.i.valid),
            adder.entering.eq(count),
            adder.leave.eq(merge.o.valid),
            adder.leaving.eq(merge.o.p.count),
            adder.deeper.eq(merge.deeper),
            self.cost.eq(adder.cost),
        ]
        m.d.sync += adder.clear.eq(0)

        m.d.comb += [read.addr.eq(symbol), read.en.eq(0), o.p.length.eq(read.data)]
        with m.If(o.ready):
            m.d.sync += o.valid.eq(0)

        with m.FSM():
            with m.State("LOAD"):
                m.d.comb += [step.eq(arrived), sorter.i.valid.eq(step)]
                m.d.comb += [write.addr.eq(symbol), write.data.eq(0), write.en.eq(1)]
                with m.If(step & highest):
                    m.next = "BUILD"

            with m.State("BUILD"):
                m.d.comb += [write.addr.eq(merge.o.p.symbol), write.data.eq(merge.o.p.length)]
                m.d.comb += write.en.eq(merge.o.valid)
                with m.If(merge.o.valid & merge.o.p.last):
                    m.next = "SEND"

            with m.State("SEND"):
                m.d.comb += [step.eq(~o.valid | o.ready), read.en.eq(step)]
                with m.If(step):
                    m.d.sync += [o.valid.eq(1), o.p.last.eq(highest)]
                    with m.If(highest):
                        m.next = "FINISH"

            with m.State("FINISH"):
                with m.If(ended & ~o.valid):
                    m.d.sync += [ended.eq(0), arrived.eq(0), one_used.eq(0), two_used.eq(0)]
                    m.d.sync += adder.clear.eq(1)
                    m.next = "LOAD"
        return m
