"""The second half of the code builder: optimal limited lengths for sorted counts."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from .leaf_sorter import leaves_signature


class PackageMerge(wiring.Component):
    """The package-merge algorithm, run from the heavy end at one item a cycle.

    There is a list for each level of the code tree, with level 0 just below the root. The deepest
    holds the leaves. Each other one merges the leaves with *packages*: the pairs of the list below
    it, less that list's heaviest item if their number is odd.

    An optimal code leaves out the heavy end of each list: the odd item, and both halves of each
    package left out of the level above. A leaf's length is the first level that leaves it out. So
    only the first ``2 ** (level + 1) - 1`` items of a list matter, and of those only whether they
    are packages.

    Members
    -------
    leaves : at least two, and at most ``2 ** max_length``.
    o : a beat for each leaf, heaviest first.
    """

    def __init__(self, *, symbols: int, max_length: int, count_bits: int) -> None:
        self.symbols = symbols
        self.max_length = max_length
        self.count_bits = count_bits
        result = {
            "symbol": range(symbols),
            "count": count_bits,
            "length": range(max_length + 1),
            "last": 1,
        }
        super().__init__(
            {
                "leaves": In(leaves_signature(symbols, count_bits)),
                "o": Out(stream.Signature(data.StructLayout(result), always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        leaves, leaf = self.leaves, self.leaves.leaf
        level = Signal(range(self.max_length + 1))
        items = range(2 * self.symbols)

        # A list's length is 2 * size - 1 less (size - 1) halved once for each level below it.
        halved = Signal(self.max_length, reset_less=True)
        m.d.sync += halved.eq(leaves.size - 1)
        odd = ~halved[::-1].bit_select(level, 1)

        # One bit an item says whether it is a package. The levels are interleaved.
        m.submodules.kinds = kinds = memory.Memory(
            shape=1, depth=self.max_length * (2 * self.symbols - 1), init=[]
        )
        kind_write, kind_read = kinds.write_port(), kinds.read_port()
        place = Signal(range(kinds.depth), reset_less=True)
        m.d.comb += [kind_write.addr.eq(place), kind_read.addr.eq(place)]
        m.d.sync += place.eq(place + self.max_length)

        start, merging = Signal(), Signal()
        is_package = self._merge(m, level, odd, start, merging)
        m.d.comb += [kind_write.data.eq(is_package), kind_write.en.eq(merging)]

        left = Signal(items, reset_less=True)  # items still to merge, or to trace
        traced = Signal()
        traced_packages = Signal(range(self.symbols), reset_less=True)
        traced_leaves = Signal(range(self.symbols), reset_less=True)
        assigned = Signal(range(self.symbols), reset_less=True)
        assign = Signal()
        m.d.sync += [left.eq(left - 1), traced.eq(0)]

        with m.FSM():
            with m.State("IDLE"):
                m.d.sync += [level.eq(self.max_length - 1), traced_packages.eq(0), assigned.eq(0)]
                with m.If(leaves.valid):
                    m.next = "OPEN_LIST"

            with m.State("OPEN_LIST"):
                m.d.comb += [start.eq(1), leaves.rewind.eq(1)]
                m.d.sync += [place.eq(level), left.eq(Cat(level >= n for n in range(len(left))))]
                m.next = "MERGE"

            with m.State("MERGE"):
                m.d.comb += [merging.eq(1), leaves.advance.eq(~is_package)]
                with m.If((left == 1) | (leaf.last & ~is_package)):
                    m.next = "CLOSE_LIST"

            with m.State("CLOSE_LIST"):
                m.d.comb += leaves.rewind.eq(1)
                with m.If(level == 0):
                    m.next = "OPEN_TRACE"
                with m.Else():
                    m.d.sync += level.eq(level - 1)
                    m.next = "OPEN_LIST"

            with m.State("OPEN_TRACE"):
                m.d.sync += [place.eq(level), left.eq(Cat(odd, traced_packages))]
                m.d.sync += [traced_packages.eq(0), traced_leaves.eq(0)]
                with m.If(level == self.max_length):
                    m.next = "LONGEST"
                with m.Else():
                    m.next = "TRACE"

            with m.State("TRACE"):
                m.d.sync += traced.eq(left != 0)
                with m.If(traced & kind_read.data):
                    m.d.sync += traced_packages.eq(traced_packages + 1)
                with m.Elif(traced):
                    m.d.sync += traced_leaves.eq(traced_leaves + 1)
                    m.d.comb += assign.eq(traced_leaves == assigned)
                with m.If(assign & leaf.last):
                    m.next = "RELEASE"
                with m.Elif(left == 0):
                    m.d.sync += level.eq(level + 1)
                    m.next = "OPEN_TRACE"

            with m.State("LONGEST"):
                m.d.comb += assign.eq(1)
                with m.If(leaf.last):
                    m.next = "RELEASE"

            with m.State("RELEASE"):
                m.d.comb += leaves.release.eq(1)
                m.next = "IDLE"

        with m.If(assign):
            m.d.comb += leaves.advance.eq(1)
            m.d.sync += assigned.eq(assigned + 1)
        m.d.comb += [
            self.o.valid.eq(assign),
            self.o.p.symbol.eq(leaf.symbol),
            self.o.p.count.eq(leaf.count),
            self.o.p.length.eq(level),
            self.o.p.last.eq(leaf.last),
        ]
        return m

    def _merge(self, m: Module, level: Value, odd: Value, start: Value, merging: Value) -> Value:
        """Take the heavier of the next leaf and the next package, and pair up what is taken.

        Returns whether that is the package.
        """
        leaf = self.leaves.leaf
        index = range(self.symbols - 1)
        written, taken = Signal(index, reset_less=True), Signal(index, reset_less=True)
        m.submodules.packages = packages = memory.Memory(
            shape=self.count_bits, depth=2 << len(written), init=[]
        )
        write, read = packages.write_port(), packages.read_port()

        # Packages are only ever compared with leaves and win a tie, so their weight can saturate.
        is_package, have_package = Signal(), Signal()
        m.d.comb += is_package.eq(have_package & (read.data >= leaf.count))

        # Alternate levels use alternate halves of the RAM.
        final = Signal(index, reset_less=True)
        wrote = Signal()
        m.d.comb += [
            read.addr.eq(Cat(~level[0], Mux(start, 0, taken + 1))),
            read.en.eq(start | (merging & is_package)),
        ]
        with m.If(merging & is_package):
            m.d.sync += [taken.eq(taken + 1), have_package.eq(taken != final)]

        item = Signal(self.count_bits, reset_less=True)
        partner = Signal(self.count_bits, reset_less=True)
        paired, second, skip = Signal(), Signal(), Signal()
        weight = item + partner
        m.d.sync += [
            item.eq(Mux(is_package, read.data, leaf.count)),
            partner.eq(item),
            paired.eq(merging & second & ~skip),
            second.eq(~second),
            skip.eq(0),
        ]
        m.d.comb += [
            write.addr.eq(Cat(level[0], written)),
            write.data.eq(weight | weight[-1].replicate(self.count_bits)),
            write.en.eq(paired),
        ]
        with m.If(paired):
            m.d.sync += [written.eq(written + 1), wrote.eq(1)]

        with m.If(start):
            m.d.sync += [taken.eq(0), final.eq(written - 1), have_package.eq(wrote)]
            m.d.sync += [written.eq(0), wrote.eq(0), second.eq(odd), skip.eq(odd)]
        with m.If(~self.leaves.valid):
            m.d.sync += wrote.eq(0)
        return is_package
