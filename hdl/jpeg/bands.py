"""Where a code of a progressive scan stands, and which raw bits follow it (T.81 Annex G)."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

# A scan has ``width`` AC coefficients of each block, or with 0 the DC coefficient.
BAND = data.StructLayout({"width": 6, "refines": 1, "progressive": 1})

# So many coefficients that are still zero; then one that is not, or if ``last`` the band's end.
GAP = data.StructLayout({"zeros": 6, "last": 1})

# No AC coefficient has this size. With a run of n, it stands for n correction bits and no code.
CORRECTIONS = 15
MOST_CORRECTIONS = 8
EOB_RUN_BITS = 15

_CODE = data.StructLayout({"run": 4, "eob": 1, "value": 1})


def ends_band(symbol: Value) -> Value:
    """Whether an AC symbol is EOBn, which ends 2 ** n bands plus the value of n extra bits."""
    return (symbol[:4] == 0) & (symbol[4:] != 15)


def is_corrections(symbol: Value) -> Value:
    return (symbol[:4] == CORRECTIONS) & (symbol[4:] != 0)


def extra_bits(symbol: Value, band: Any) -> Value:
    """How many bits follow a symbol's code, in a core that may have a ``band``."""
    if band is None:
        return symbol[:4]
    counts_by_run = band.progressive & (ends_band(symbol) | is_corrections(symbol))
    return Mux(counts_by_run, symbol[4:], symbol[:4])


class BandWalker(wiring.Component):
    """Follows one restart interval's codes through the bands of its blocks.

    A symbol's run counts only the coefficients that are still zero. Each other one that it passes
    has a correction bit after the code. So a band is a series of gaps, and the walker passes one a
    cycle. In a first scan all is zero, and a band is a single gap.

    Members
    -------
    band, gaps : the kind of scan; and if it refines AC coefficients, the gaps of every block.
    final : this is the interval's last block.
    starved : the walker needs a gap, and none is there.
    advance : the enable of the walk. Only while it is not ``starved``.
    coded, symbol : a code ends in this cycle, with as many extra bits as its size; its symbol.
    bits, raw : the stream's next bits, first bit lowest; and how many of them to drop as
        corrections or as the length of an EOB run.
    yields, found, first : a beat is due; its symbol; and whether that is its block's first.
    ends : a block ends.
    start : the next code begins after this cycle.
    closes, bad : the interval is over; because of a symbol that could not stand where it did.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "band": In(BAND),
                "gaps": In(stream.Signature(GAP)),
                "final": In(1),
                "starved": Out(1),
                "advance": In(1),
                "coded": In(1),
                "symbol": In(8),
                "bits": In(EOB_RUN_BITS - 1),
                "raw": Out(4),
                "yields": Out(1),
                "found": Out(8),
                "first": Out(1),
                "ends": Out(1),
                "start": Out(1),
                "closes": Out(1),
                "bad": Out(1),
            }
        )
        self._dc, self._masked = (Signal(name=name, reset_less=True) for name in ("dc", "masked"))
        self._owed = Signal(range(MOST_CORRECTIONS + 1), name="owed")
        self._begun = Signal(name="begun")  # this block has had a code
        self._bands = Signal(EOB_RUN_BITS, name="bands")  # left in an EOB run, this one included
        self._over = Signal(name="over")
        self._code = Signal(_CODE, name="code")
        self._rest = Signal(_CODE, name="rest", reset_less=True)  # of one that has passed a gap
        self._entered = Signal(name="entered")  # a code has landed in this gap
        self._left = Signal(signed(7), name="left", reset_less=True)
        self._longest, self._spare = (Signal(signed(7), name=name) for name in ("longest", "spare"))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        band, dc, rest = self.band, self._dc, self._rest
        m.d.sync += [dc.eq(band.width == 0), self._masked.eq(band.refines & band.width.any())]

        size, run = self.symbol[:4], self.symbol[4:]
        fresh = Signal(_CODE)
        m.d.comb += [
            fresh.run.eq(Mux(dc, 0, run)),
            fresh.eob.eq(~dc & ends_band(self.symbol)),
            fresh.value.eq(size != 0),
        ]
        # The two codes of a DC refinement differ only in their run.
        bad_dc = (run != 0) & ~band.refines
        bad_ac = (size == CORRECTIONS) | (band.refines & size[1:].any())

        self._measure_gap(m)
        m.d.comb += self.found.eq(self.symbol)
        with m.FSM() as fsm:
            with m.State("BETWEEN"):
                self._correct(m)
                m.d.comb += self.start.eq(~self._over)
                with m.If(self.advance):
                    self._go(m, self._over, "CLOSE", "CODE")

            with m.State("CODE"):
                is_run = fresh.eob & (run != 0)
                m.d.comb += [self.yields.eq(self.coded & ~is_run), self.first.eq(~self._begun)]
                with m.If(self.advance & self.coded):
                    m.d.sync += rest.eq(fresh)
                    with m.If(Mux(dc, bad_dc, bad_ac)):
                        self._fail(m)
                    with m.Elif(is_run):
                        m.next = "RUN"
                    with m.Else():
                        m.d.sync += self._begun.eq(1)
                        self._walk(m)

            with m.State("RUN"):
                m.d.comb += [self.raw.eq(rest.run), self.found.eq(rest.run << 4)]
                m.d.comb += [self.yields.eq(1), self.first.eq(~self._begun)]
                with m.If(self.advance):
                    length = Cat(self.bits[::-1], 1) << rest.run
                    m.d.sync += self._bands.eq(length[len(self.bits) :])
                    m.next = "PASS"

            with m.State("PASS"):
                with m.If(self._owed[-1]):
                    self._correct(m)
                with m.Elif(self.advance):
                    self._walk(m)

            with m.State("CLOSE"):
                m.d.comb += self.closes.eq(1)

        walks = fsm.ongoing("CODE") | fsm.ongoing("PASS")
        m.d.comb += [
            self._code.eq(Mux(fsm.ongoing("PASS"), rest, fresh)),
            self.starved.eq(walks & self._masked & ~self.gaps.valid),
        ]
        return m

    def _measure_gap(self, m: Module) -> None:
        """Find the longest run that lands in what is left of the present gap; -1 if none does."""
        whole_band = Signal(6, reset_less=True)
        m.d.sync += whole_band.eq(Mux(self._dc, 0, self.band.width - 1))
        whole_gap = Mux(self._masked, self.gaps.p.zeros - 1, whole_band)
        m.d.comb += [
            self._longest.eq(Mux(self._entered, self._left, whole_gap)),
            self._spare.eq(self._longest - self._code.run),
        ]

    def _walk(self, m: Module) -> None:
        """Let the code land in the present gap, or pass it."""
        code, spare = self._code, self._spare
        last = self.gaps.p.last | ~self._masked
        lands = ~code.eob & ~spare[-1]
        with m.If(lands & ~(last & (self._longest == code.run))):
            m.d.sync += [self._entered.eq(1), self._left.eq(spare - 1)]
            self._end_code(m, over=False)
        with m.Else():
            m.d.comb += self.gaps.ready.eq(self._masked)
            m.d.sync += self._entered.eq(0)
            with m.If(~last):
                m.d.sync += [self._rest.run.eq(~spare), self._owed.eq(self._owed + 1)]
                m.next = "PASS"
            with m.Elif(code.value & ~lands):
                self._fail(m)
            with m.Else():
                self._end_band(m)

    def _end_band(self, m: Module) -> None:
        m.d.comb += self.ends.eq(1)
        m.d.sync += [self._begun.eq(0), self._over.eq(self.final)]
        with m.If(self._bands[1:].any() & ~self.final):
            m.d.sync += self._bands.eq(self._bands - 1)
            m.next = "PASS"
        with m.Else():
            self._end_code(m, over=self.final)

    def _end_code(self, m: Module, over: Any) -> None:
        """The next code follows at once, unless correction bits come first."""
        waits = self._owed.any() | over
        m.d.comb += self.start.eq(~waits)
        self._go(m, waits, "BETWEEN", "CODE")

    def _correct(self, m: Module) -> None:
        """Read the correction bits that are owed, if any."""
        owed = self._owed
        m.d.comb += [self.raw.eq(owed), self.found.eq(Cat(Const(CORRECTIONS, 4), owed))]
        m.d.comb += self.yields.eq(owed.any())
        with m.If(self.advance):
            m.d.sync += owed.eq(0)

    def _fail(self, m: Module) -> None:
        m.d.sync += self.bad.eq(1)
        m.next = "CLOSE"

    @staticmethod
    def _go(m: Module, condition: Value, state: str, otherwise: str) -> None:
        with m.If(condition):
            m.next = state
        with m.Else():
            m.next = otherwise
