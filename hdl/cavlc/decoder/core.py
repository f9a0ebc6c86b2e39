"""The CAVLC decoder: its stages, and how a stream ends."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...decoder.window import word_layout
from ...errors import Error
from ...logic import register
from ...streams import Skid
from ...walker.loop import Walker
from ..beats import DECODED, LANES, STEP, CavlcKind
from .parser import Parser
from .placer import PLACE, Placer
from .rom import LEAF, WIDTH, rom
from .values import Values


class CavlcDecoder(wiring.Component):
    """Reads the residual blocks of an H.264 slice, and the fields between them.

    Members
    -------
    i : the slice's bits, the highest of each byte first.
    step : what comes next: its ``kind``, and a block's ``nc`` or a plain field's ``bits``. Each
        stream has one step of kind ``END``, its last, even if it has failed.
    o : a block's coefficients other than 0, each with its ``index``, from the highest down; a
        single 0 if it has none; or a field's value. A step's final beat has ``end``. The stream
        ends with no error at ``END``, or if the input ends where a step would begin.
    total_coeff, counted : the last block's TotalCoeff, ahead of its coefficients, for the next
        one's nC. ``counted`` is high in the first cycle of each.
    """

    def __init__(self) -> None:
        self.lanes = LANES
        super().__init__(
            {
                "i": In(stream.Signature(word_layout())),
                "step": In(stream.Signature(STEP)),
                "o": Out(stream.Signature(DECODED)),
                "total_coeff": Out(5),
                "counted": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        walker = Walker(symbols=2**LEAF.size, entries=rom().entries, width=WIDTH, bit_order="msb")
        m.submodules.walker = walker
        m.submodules.parser = parser = Parser(walker)
        m.submodules.values = values = Values()
        m.submodules.places = places = Skid(PLACE)
        m.submodules.placer = placer = Placer()
        wiring.connect(m, wiring.flipped(self.i), walker.window.i)
        wiring.connect(m, wiring.flipped(self.step), parser.step)
        wiring.connect(m, places.o, placer.i)
        wiring.connect(m, placer.o, wiring.flipped(self.o))
        for name in ("enable", "discard", "reports", "report", "leaf", "size"):
            m.d.comb += getattr(values, name).eq(getattr(parser, name))
        m.d.comb += [
            placer.gives.eq(values.gives),
            placer.value.eq(values.value),
            self.total_coeff.eq(parser.total_coeff),
            self.counted.eq(parser.counted),
        ]
        _place(m, walker, parser, values, places.i)

        # After a last beat, wait for it to leave and for the stream's last step.
        closing, delivered = Signal(), Signal()
        m.d.comb += [
            parser.enable.eq(places.i.ready & ~closing),
            parser.discard.eq(closing),
            walker.window.close.eq(delivered & parser.ended),
            placer.clear.eq(delivered),
        ]
        with m.If(places.i.valid & places.i.ready & places.i.p.last):
            m.d.sync += closing.eq(1)
        with m.If(self.o.valid & self.o.ready & self.o.p.last):
            m.d.sync += delivered.eq(1)
        with m.If(walker.window.close):
            m.d.sync += [closing.eq(0), delivered.eq(0)]
        return m


def _place(m: Module, walker: Walker, parser: Parser, values: Values, o: Any) -> None:
    """Turn reports into places, and the first one that failed into a last beat."""
    report, overran = parser.report, walker.window.overran
    place, valid = Signal(PLACE, reset_less=True), Signal()
    cut_short = Mux(parser.at_end, Error.NONE, Error.TRUNCATED)
    stops = walker.failed | report.finish
    with m.If(parser.enable):
        may_be_outside = (report.kind == CavlcKind.BLOCK_15) & ~stops
        may_be_outside = register(m, "may_be_outside", may_be_outside)
        has_signs = register(m, "has_signs", parser.reports & report.token)
        m.d.sync += [
            valid.eq(parser.reports & (report.place | report.ends | stops)),
            place.index.eq(Mux(report.place, report.zeros + report.below, 0)),
            place.fills.eq(report.place & (report.zeros == 0) & ~stops),
            place.ends.eq(report.ends),
            place.empty.eq(report.token),
            place.last.eq(stops),
            place.error.eq(Mux(overran, cut_short, walker.error)),
        ]
        with m.If(parser.reports & (report.token | report.field)):
            m.d.sync += place.ones.eq(Mux(report.token, parser.leaf.detail, 0))
        with m.If(has_signs):
            m.d.sync += place.signs.eq(values.recent)
    with m.If(parser.discard):
        m.d.sync += valid.eq(0)

    m.d.comb += [o.valid.eq(valid & ~parser.discard), o.p.eq(place)]
    with m.If(may_be_outside & (place.index == 15)):
        m.d.comb += [o.p.fills.eq(0), o.p.last.eq(1), o.p.error.eq(Error.NO_SYMBOL)]
