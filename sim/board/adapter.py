"""The host's serial adapter, for simulations that go through a design's UART pins."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .wire import RATE_BITS


class Adapter(wiring.Component):
    """An 8N1 UART wired to the pins ``rx`` and ``tx`` of ``design``.

    It shares nothing with the board's UART. Its bit clock is a phase accumulator, so any rate is
    possible and edges drift against the board's clock. A reset of the board does not reach it.

    Members:
        i, o: bytes to and from the board. ``o`` does not wait for ``ready``.
        rate: bits a clock cycle, in units of ``2 ** -RATE_BITS``.
        glitch: inverts the line to the board.
    """

    i: In(stream.Signature(8))  # type: ignore[valid-type]
    o: Out(stream.Signature(8))  # type: ignore[valid-type]
    rate: In(RATE_BITS)  # type: ignore[valid-type]
    glitch: In(1)  # type: ignore[valid-type]

    def __init__(self, design: Any) -> None:
        self._design = design
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.board = self._design
        self._send(m)
        self._receive(m)
        return m

    def _send(self, m: Module) -> None:
        phase = Signal(RATE_BITS + 1, reset_less=True)
        line = Signal(init=1, reset_less=True)
        unsent = Signal(9, reset_less=True)  # the stop bit is the highest one
        tick = phase[-1]
        m.d.sync += phase.eq(phase[:-1] + self.rate)
        m.d.comb += [self._design.rx.eq(line ^ self.glitch), self.i.ready.eq(tick & (unsent == 0))]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [line.eq(0), unsent.eq(Cat(self.i.payload, 1))]
        with m.Elif(tick & (unsent != 0)):
            m.d.sync += Cat(line, unsent).eq(unsent)

    def _receive(self, m: Module) -> None:
        line = self._design.tx
        phase = Signal(RATE_BITS, reset_less=True)
        bits_left = Signal(range(11), reset_less=True)
        heard = Signal(8, reset_less=True)
        was_high = Signal(reset_less=True)
        advanced = phase + self.rate
        m.d.sync += [was_high.eq(line), phase.eq(advanced)]
        m.d.comb += self.o.payload.eq(heard)
        with m.If(bits_left == 0):
            with m.If(was_high & ~line):
                m.d.sync += [phase.eq((1 << RATE_BITS - 1) + self.rate), bits_left.eq(10)]
        with m.Elif(advanced[RATE_BITS]):
            m.d.sync += [heard.eq(Cat(heard[1:], line)), bits_left.eq(bits_left - 1)]
            # As on a real port, a byte with a bad stop bit is still delivered.
            m.d.comb += self.o.valid.eq(bits_left == 1)
