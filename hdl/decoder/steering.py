"""The steered decoder's control: it pauses at a symbol until a step says what comes next."""

import enum
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .reader import CodeReader


class Action(enum.IntEnum):
    """What a steered decoder does once a step has taken its raw bits."""

    PAUSE = 0  # wait for another step
    ONE = 1  # decode one symbol
    RUN = 2  # decode up to the first symbol that is not below `run_below`
    FINISH = 3  # end the stream, and discard the rest of its input


class Steering(wiring.Component):
    """Drives ``reader`` by steps. It is paused, or reading a code, or closing a stream.

    Members
    -------
    step, paused, recent : as in ``Decoder``.
    o : the beats, of layout ``beat``. Its ``ready`` must not depend on its ``valid``.
    delivered : every beat that ``o`` gave has left the decoder.
    """

    def __init__(self, reader: CodeReader, beat: data.StructLayout, *, run_below: int) -> None:
        self._reader, self._run_below = reader, run_below
        step = {
            "extra_bits": range(beat["extra"].width + 1),
            "table": reader.signature.members["slot"].shape,
            "action": Action,
        }
        super().__init__(
            {
                "step": In(stream.Signature(data.StructLayout(step))),
                "paused": Out(1),
                "recent": Out(reader.signature.members["long_symbol"].shape),
                "o": Out(stream.Signature(beat)),
                "delivered": In(1),
            }
        )
        self._paused = Signal(name="at_pause")
        self._closing = Signal(name="closing")
        self._running = Signal(name="running")
        self._holds_symbol = Signal(name="holds_symbol")  # the pause is at one
        # The beat that waits behind the loop for the reader's verdict.
        self._beat = Signal(beat, name="beat", reset_less=True)
        self._beat_valid = Signal(name="beat_valid")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        reader, window = self._reader, self._reader.window
        may_go = window.fed & self.o.ready & ~self._closing
        m.d.comb += [
            self.step.ready.eq(may_go & self._paused & ~reader.loader.walking),
            reader.advance.eq(may_go & (~self._paused | self.step.valid & ~reader.loader.walking)),
            self.paused.eq(self._paused & ~window.overran & ~self._closing),
            self.recent.eq(self._beat.symbol[0]),
        ]
        with m.If(self.o.ready):
            m.d.sync += self._beat_valid.eq(0)
        with m.If(reader.advance & window.opening):
            m.d.sync += [self._paused.eq(1), self._beat.last.eq(0)]

        self._take_symbol(m)
        self._take_step(m)
        self._deliver(m)
        return m

    def _take_symbol(self, m: Module) -> None:
        """Hand a symbol on, or pause at it. A long code's takes a cycle to come out of its RAM."""
        reader, beat = self._reader, self._beat
        fetched = Signal()
        found = reader.short | fetched
        symbol = Mux(fetched, reader.long_symbol, reader.entry.symbol)
        goes_on = self._running & (symbol < self._run_below)
        m.d.comb += [reader.start.eq(found & goes_on), reader.next_slot.eq(reader.slot)]
        with m.If(reader.advance):
            m.d.sync += [fetched.eq(reader.long), self._holds_symbol.eq(found)]
            m.d.sync += self._beat_valid.eq(reader.start | reader.fails)
            with m.If(found):
                m.d.sync += self._paused.eq(~goes_on)
            with m.If(~self._paused):
                m.d.sync += [beat.symbol[0].eq(symbol), beat.count.eq(1), beat.extra.eq(0)]
        with m.If(self._closing):
            m.d.sync += fetched.eq(0)

    def _take_step(self, m: Module) -> None:
        reader, step, beat = self._reader, self.step.p, self._beat
        with m.If(self._paused):
            m.d.comb += [
                reader.raw.eq(step.extra_bits),
                reader.raw_alone.eq(~self._holds_symbol),
                reader.start.eq((step.action == Action.ONE) | (step.action == Action.RUN)),
                reader.next_slot.eq(step.table),
            ]
        with m.If(self._paused & reader.advance):
            m.d.sync += [
                beat.count.eq(self._holds_symbol),
                beat.extra.eq(self._raw_bits()),
                beat.last.eq(step.action == Action.FINISH),
                self._beat_valid.eq(1),
                self._running.eq(step.action == Action.RUN),
                self._paused.eq(step.action == Action.PAUSE),
            ]

    def _raw_bits(self) -> Value:
        window, count, most = self._reader.window, self.step.p.extra_bits, len(self._beat.extra)
        if window.bit_order == "lsb":
            return window.bits[:most] & Cat(count > n for n in range(most))
        return (window.bits[:most][::-1] << count) >> most

    def _deliver(self, m: Module) -> None:
        """The first beat that failed, or that went past the input's end, is the last."""
        reader, window, o = self._reader, self._reader.window, self.o
        m.d.comb += [
            o.payload.eq(self._beat),
            o.p.error.eq(reader.error),
            o.valid.eq((self._beat_valid | (self._paused & window.overran)) & ~self._closing),
            # Until the end has been seen, `position` must stand and no step may reach a new stream.
            window.close.eq(self._closing & self.delivered),
        ]
        with m.If(reader.failed):
            m.d.comb += [o.p.count.eq(0), o.p.last.eq(1)]
        with m.If(o.valid & o.ready & o.p.last):
            m.d.sync += self._closing.eq(1)
        with m.If(self._closing):
            m.d.sync += [self._closing.eq(~self.delivered), self._paused.eq(0)]
            m.d.sync += self._beat_valid.eq(0)
