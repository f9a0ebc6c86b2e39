"""A UART: 8 data bits, no parity, one stop bit, and a whole number of clocks a bit."""

from typing import Any

from amaranth import Cat, DomainRenamer, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

from ..streams import check_range

MIN_SAMPLES = 4  # of each bit that is received
MIN_DIVISOR = 2
MAX_DIVISOR = 1 << 16


class UartReceiver(wiring.Component):
    """Samples each bit in its middle. ``divisor`` is the number of clocks a bit.

    The line cannot wait, so ``o`` must be taken within one bit's time. The stop bit is not
    checked: a frame's checksum finds every error that it would.

    With four clocks a bit, the sample falls in the bit's second quarter. That leaves room for a
    sender that is 3% slow or 5% fast.
    """

    def __init__(self, divisor: int) -> None:
        check_range("divisor", divisor, MIN_SAMPLES, MAX_DIVISOR)
        self._divisor = divisor
        super().__init__({"rx": In(1, init=1), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        line = Signal(init=1)
        m.submodules.synchronizer = cdc.FFSynchronizer(self.rx, line, init=1)

        # A one travels ahead of the data, so no bit counter is needed.
        bits = Signal(9, reset_less=True)
        timer = Signal(range(self._divisor))
        m.d.comb += self.o.payload.eq(bits[1:])
        m.d.sync += timer.eq(timer - 1)
        middle = timer == 0
        with m.If(middle):
            m.d.sync += timer.eq(self._divisor - 1)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        with m.FSM():
            with m.State("idle"):
                # The edge came half a cycle ago on average, and this state takes one more.
                m.d.sync += timer.eq((self._divisor - 3) // 2)
                with m.If(~line):
                    m.next = "start"
            with m.State("start"), m.If(middle):
                m.d.sync += bits.eq(1 << 8)
                with m.If(line):
                    m.next = "idle"
                with m.Else():
                    m.next = "data"
            with m.State("data"), m.If(middle):
                with m.If(bits[0]):
                    m.next = "idle"
                with m.Else():
                    m.d.sync += [bits.eq(Cat(bits[1:], line)), self.o.valid.eq(bits[1])]
        return m


class FastReceiver(wiring.Component):
    """A receiver for too few clocks a bit. It samples in the domain ``fast``, at twice the clock.

    The two clocks may have any phase. A byte rests in a register of ``fast`` until the next one is
    complete, ten bits later. Only a toggle announces it, through two flip-flops, so the byte has
    stood for two cycles of ``sync`` when that domain copies it.

    ``divisor`` counts cycles of ``sync``, and ``o`` must be taken within nine bits' time.
    """

    def __init__(self, divisor: int) -> None:
        self._sampler = UartReceiver(2 * divisor)
        super().__init__({"rx": In(1, init=1), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sampler = self._sampler
        m.submodules.sampler = DomainRenamer("fast")(sampler)
        m.submodules.arrival = arrival = cdc.PulseSynchronizer("fast", "sync")
        m.d.comb += [sampler.rx.eq(self.rx), sampler.o.ready.eq(1), arrival.i.eq(sampler.o.valid)]

        resting = Signal(8, reset_less=True)
        with m.If(sampler.o.valid):
            m.d.fast += resting.eq(sampler.o.payload)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(arrival.o):
            m.d.sync += [self.o.payload.eq(resting), self.o.valid.eq(1)]
        return m


def receiver_for(divisor: int) -> UartReceiver | FastReceiver:
    """The receiver for ``divisor`` clocks a bit. It needs ``fast`` only if those are too few."""
    return UartReceiver(divisor) if divisor >= MIN_SAMPLES else FastReceiver(divisor)


class UartTransmitter(wiring.Component):
    """Sends bytes with no gap between them. ``divisor`` is the number of clocks a bit.

    It reads the bits straight from ``i``, and takes the byte as the last of them goes out. The next
    byte is due two bits' time after that.
    """

    def __init__(self, divisor: int) -> None:
        check_range("divisor", divisor, MIN_DIVISOR, MAX_DIVISOR)
        self._divisor = divisor
        super().__init__({"i": In(stream.Signature(8)), "tx": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timer = Signal(range(self._divisor))
        tick = Signal()
        m.d.sync += [timer.eq(timer + 1), tick.eq(timer == self._divisor - 2)]

        # The bit that goes out next: 0 to 7 are data, and the start bit leads round to them.
        stop, start = 8, 15
        position = Signal(4, init=start)
        m.d.comb += self.i.ready.eq(tick & (position == stop - 1))
        with m.If(tick):
            m.d.sync += timer.eq(0)
            with m.If(~position[3]):
                bit = self.i.payload.bit_select(position[:3], 1)
                m.d.sync += [self.tx.eq(bit), position.eq(position + 1)]
            with m.Elif(~position[0]):
                m.d.sync += [self.tx.eq(1), position.eq(start)]
            with m.Elif(self.i.valid):
                m.d.sync += [self.tx.eq(0), position.eq(0)]
        return m
