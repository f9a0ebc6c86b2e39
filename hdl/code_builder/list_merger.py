"""The weights of package-merge: one list at a time, at one item a cycle."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import kept, register


class ListMerger(wiring.Component):
    """Merges the leaves with the packages of the previous list, and pairs up what it takes.

    Both come straight from block RAM, heaviest first. The loop that limits the clock is RAM,
    comparison, read enable, so one carry chain makes both enables and no logic follows it.

    Members
    -------
    count, last : the leaf on show, whose count is not 0.
    advance : take that leaf. Between lists it is ``walk`` or ``forget``.
    walk : must be low from ``start`` until the list is over. While it is low, packages go by.
    forget : there are no leaves yet, and the next list has no packages.
    start : begin a list, no sooner than the third cycle in which ``merging`` is low.
    odd : the list's first item has no partner. Read in the cycle after ``start``.
    merging : an item is being taken. It rises two cycles after ``start``.
    stop : make this item the last, even if leaves remain.
    o : whether each item was a package, a cycle after it was taken.
    """

    def __init__(self, *, symbols: int, count_bits: int) -> None:
        self.symbols = symbols
        self.count_bits = count_bits
        super().__init__(
            {
                "count": In(count_bits),
                "last": In(1),
                "advance": Out(1),
                "walk": In(1),
                "forget": In(1),
                "start": In(1),
                "odd": In(1),
                "merging": Out(1),
                "stop": In(1),
                "o": Out(stream.Signature(1, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # One ring holds both lists' packages. Only leaves make it fuller, by one for every two.
        address_bits = (self.symbols * 3 // 2 + 2).bit_length()
        m.submodules.packages = packages = memory.Memory(
            shape=self.count_bits, depth=2**address_bits, init=[]
        )
        write, read = packages.write_port(), packages.read_port()
        fetch = register(m, "fetch", self.start, control=True)

        # Compare. Weights are stored inverted, so the sum carries if the leaf is the heavier.
        # Three more places AND that with `merging`, and OR it with `walk` and with `forget`. Their
        # sum bits are the opposite of the carry, so each user gets a cell of the chain to itself.
        chain = Signal(self.count_bits + 4)
        controls = Cat(self.merging, self.walk, self.forget)
        m.d.comb += chain.eq(Cat(self.count, controls) + Cat(read.data, Const(0b110, 3)))
        take_leaf = chain[-1]
        # To a Verilog simulator the sum is unknown until `forget` has made both RAMs read.
        m.d.comb += [read.en.eq(chain[-3] | self.forget), self.advance.eq(~chain[-2] | self.forget)]
        goes_on = kept(m, self.merging & ~self.stop)
        m.d.sync += self.merging.eq(fetch | (goes_on & ~(self.last & take_leaf)))

        # Take.
        item = register(m, "item", Mux(take_leaf, self.count, ~read.data))
        m.d.sync += [self.o.valid.eq(self.merging), self.o.payload.eq(~take_leaf)]

        # Pair up. The slot after the latest package holds weight 0, which loses to every leaf
        # and so marks the end.
        paired, weight = self._pair(m, item, fetch)
        m.d.comb += [write.data.eq(~Mux(paired, weight, 0)), write.en.eq(1)]

        written = Signal(address_bits)
        opened = Signal(address_bits, reset_less=True)  # where the list being written begins
        taken = Signal(address_bits, reset_less=True)
        m.d.comb += [write.addr.eq(written), read.addr.eq(taken)]
        with m.If(paired | self.start):
            m.d.sync += written.eq(written + 1)
        with m.If(fetch | self.forget):
            m.d.sync += opened.eq(written)
        with m.If(read.en):
            m.d.sync += taken.eq(Mux(self.start, opened, taken + 1))
        return m

    def _pair(self, m: Module, item: Value, fetch: Value) -> tuple[Value, Value]:
        """Add the items in twos. Returns whether a package is ready, and its weight.

        Packages are only ever compared with leaves and win a tie, so their weight can saturate.
        """
        second, whole, paired = Signal(reset_less=True), Signal(reset_less=True), Signal()
        total = Signal(self.count_bits + 1, reset_less=True)
        m.d.sync += total.eq(Mux(second, total[:-1] + item, item))
        m.d.sync += paired.eq(self.o.valid & second & whole)
        with m.If(fetch):
            m.d.sync += [second.eq(self.odd), whole.eq(0)]
        with m.Elif(self.o.valid):
            m.d.sync += [second.eq(~second), whole.eq(1)]
        return paired, total[:-1] | total[-1].replicate(self.count_bits)
