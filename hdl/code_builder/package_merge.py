"""The second half of the code builder: optimal limited lengths for sorted counts."""

from itertools import accumulate
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import register, tabulate
from .leaf_sorter import leaves_signature
from .list_merger import ListMerger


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
    leaves : at least two, and at most ``2 ** max_length``. No count is 0.
    o : a beat for each leaf, heaviest first.
    deeper : a pulse between beats, for each bit that the length grows from 0.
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
                "deeper": Out(1),
            }
        )

        # The items that matter at each level, when every symbol is used.
        self._items = [
            min(2 ** (level + 1) - 1, 2 * symbols - 1 - (symbols - 1 >> max_length - 1 - level))
            for level in range(max_length)
        ]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        leaves, leaf, o = self.leaves, self.leaves.leaf, self.o
        level = Signal(range(self.max_length + 1), reset_less=True)
        m.d.comb += [o.p.symbol.eq(leaf.symbol), o.p.count.eq(leaf.count)]
        m.d.comb += [o.p.length.eq(level), o.p.last.eq(leaf.last)]

        # A list's length is 2 * others + 1, less `others` halved once for each level below it.
        halvings = Cat(leaves.others, [0] * self.max_length)[: self.max_length]
        odd = register(m, "odd", ~halvings[::-1].bit_select(level, 1))

        # A register stands between `level` and the states, each way.
        at_top = register(m, "at_top", level == 0)
        was_deepest = register(m, "was_deepest", level == self.max_length - 1)
        climbs = Signal(reset_less=True)
        m.d.sync += climbs.eq(0)
        with m.If(climbs):
            m.d.sync += level.eq(level - 1)

        # The counters below run one or two short, so that a sign bit says when they are done.
        left = Signal(range(-4, 2 * self.symbols), reset_less=True)  # items to go, less 2
        tracing = Signal()
        m.d.sync += [left.eq(left - 1), tracing.eq(tracing & ~left[-1])]

        m.submodules.merger = merger = ListMerger(symbols=self.symbols, count_bits=self.count_bits)
        m.d.comb += [
            merger.count.eq(leaf.count),
            merger.last.eq(leaf.last),
            merger.walk.eq(leaves.rewind | o.valid),
            merger.forget.eq(~leaves.valid),
            merger.odd.eq(odd),
            merger.stop.eq(left[-1]),
            leaves.advance.eq(merger.advance),
        ]
        found_package, found_leaf = self._remember(m, level, merger.o, tracing)

        # Tracing counts a level's packages, and passes over the leaves that have their lengths.
        packages, assigned, to_pass = (
            Signal(range(-self.symbols - 1, self.symbols), name=name, reset_less=True)
            for name in ("packages", "assigned", "to_pass")  # each less 1
        )
        done = Signal(reset_less=True)
        m.d.sync += [o.valid.eq(found_leaf & to_pass[-1]), leaves.rewind.eq(0)]
        with m.If(found_package):
            m.d.sync += packages.eq(packages + 1)
        with m.If(found_leaf):
            m.d.sync += to_pass.eq(to_pass - 1)
        with m.If(o.valid):
            m.d.sync += [assigned.eq(assigned + 1), done.eq(leaf.last)]

        with m.FSM():
            with m.State("IDLE"):
                m.d.sync += [level.eq(self.max_length - 1), leaves.rewind.eq(leaves.valid)]
                m.d.sync += [packages.eq(-1), assigned.eq(-1), done.eq(0)]
                with m.If(leaves.valid):
                    m.next = "REWIND"

            with m.State("REWIND"):
                m.next = "START"

            with m.State("START"):
                m.d.comb += merger.start.eq(1)
                m.next = "FETCH"

            with m.State("FETCH"):
                limits = [(items - 2) % 2 ** len(left) for items in self._items]
                m.d.sync += left.eq(tabulate(level, limits))
                m.next = "MERGE"

            with m.State("MERGE"), m.If(~merger.merging):
                m.d.sync += leaves.rewind.eq(1)
                with m.If(at_top):
                    m.next = "TURN"
                with m.Else():
                    m.d.sync += climbs.eq(1)
                    m.next = "REWIND"

            with m.State("TURN"):
                m.next = "OPEN_TRACE"

            with m.State("OPEN_TRACE"):
                m.d.sync += [left.eq(Cat(odd, packages)), tracing.eq(odd | ~packages[-1])]
                m.d.sync += [packages.eq(-1), to_pass.eq(assigned)]
                m.next = "TRACE"

            with m.State("TRACE"), m.If(~tracing):
                m.next = "CLOSE_TRACE"

            with m.State("CLOSE_TRACE"):
                m.d.sync += level.eq(level + 1)
                m.next = "DEEPER"

            with m.State("DEEPER"):
                m.d.comb += self.deeper.eq(~done)
                with m.If(done):
                    m.d.comb += leaves.release.eq(1)
                    m.next = "IDLE"
                with m.Elif(was_deepest):
                    m.next = "LONGEST"
                with m.Else():
                    m.next = "OPEN_TRACE"

            with m.State("LONGEST"):
                with m.If(o.valid & leaf.last):
                    m.next = "DEEPER"
                with m.Else():
                    m.d.sync += o.valid.eq(1)
        return m

    def _remember(
        self, m: Module, level: Value, merged: Any, tracing: Value
    ) -> tuple[Value, Value]:
        """Keep a bit for each merged item, and play a level's bits back while ``tracing``.

        Returns whether the item of the cycle before was a package, and whether it was a leaf.
        """
        # Two items share a word, because that is the narrowest that a block RAM has.
        *starts, depth = accumulate(((items + 1) // 2 for items in self._items), initial=0)
        m.submodules.kinds = kinds = memory.Memory(shape=2, depth=depth, init=[])
        write, read = kinds.write_port(), kinds.read_port()

        place = Signal(range(2 * depth), reset_less=True)
        m.d.sync += place.eq(Mux(merged.valid | tracing, place + 1, tabulate(level, starts) << 1))
        previous = register(m, "previous", merged.payload)
        m.d.comb += [
            write.addr.eq(place[1:]),
            write.data.eq(Cat(Mux(place[0], previous, merged.payload), merged.payload)),
            write.en.eq(merged.valid),
            read.addr.eq(place[1:]),
        ]
        found = register(m, "found", tracing, control=True)
        is_package = read.data.bit_select(register(m, "half", place[0]), 1)
        return found & is_package, found & ~is_package
