"""The UART against a line that is timed independently of the clock."""

import itertools

import pytest
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator

from icehuff.hdl.link.uart import UartReceiver, UartTransmitter, receiver_for

BYTES = [0x00, 0xFF, 0x55, 0xAA, 0x80, 0x01, 0x7F, 0xFE, 0xA7, 0x00]
DIVISORS = [4, 5, 8, 10, 20]
PHASES = 20


def levels(data):
    return [bit for byte in data for bit in (0, *(byte >> n & 1 for n in range(8)), 1)]


def run(design, bench):
    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


def receive(divisor, samples):
    """What comes out of a line with these levels, taken in every fourth cycle as the link does."""
    uart = UartReceiver(divisor)
    received = []

    async def bench(ctx):
        for cycle, level in enumerate([1] * 3 + samples + [1] * 12 * divisor):
            ctx.set(uart.rx, level)
            ctx.set(uart.o.ready, cycle % 4 == 0)
            if cycle % 4 == 0 and ctx.get(uart.o.valid):
                received.append(ctx.get(uart.o.payload))
            await ctx.tick()

    run(uart, bench)
    return received


@pytest.mark.parametrize("error", [-0.02, 0, 0.02])
@pytest.mark.parametrize("divisor", DIVISORS)
def test_bytes_back_to_back_at_a_mismatched_rate(divisor, error):
    bits = levels(BYTES)
    for phase in (0.01, 0.99):
        places = (int((cycle + phase) * (1 + error) / divisor) for cycle in itertools.count())
        samples = [bits[place] for place in itertools.takewhile(lambda n: n < len(bits), places)]
        assert receive(divisor, samples) == BYTES


def receive_at_every_phase(divisor, error, skew=0.0):
    """A burst of ``BYTES`` for each of ``PHASES`` places in a cycle, from a line in real time.

    With two clocks, ``sync`` lags ``fast`` by ``skew`` of its own cycle.
    """
    m = Module()
    m.domains += [ClockDomain("sync"), ClockDomain("fast")]
    m.submodules.uart = uart = receiver_for(divisor)
    cycle = 1e-6
    received = []

    async def send(ctx):
        for phase in range(PHASES):
            await ctx.tick().repeat(4 * divisor)
            await ctx.delay(cycle * (phase + 0.01) / PHASES)
            for level in levels(BYTES):
                ctx.set(uart.rx, level)
                await ctx.delay(cycle * divisor / (1 + error))
        await ctx.tick().repeat(12 * divisor)

    async def take(ctx):
        for turn in itertools.cycle([1, 0, 0, 0]):
            ctx.set(uart.o.ready, turn)
            *_, valid, byte = await ctx.tick().sample(uart.o.valid, uart.o.payload)
            if turn and valid:
                received.append(byte)

    simulator = Simulator(m)
    simulator.add_clock(cycle, phase=cycle * (1 + skew))
    if divisor < 4:
        simulator.add_clock(cycle / 2, phase=cycle, domain="fast")
    simulator.add_testbench(send)
    simulator.add_testbench(take, background=True)
    simulator.run()
    return received


@pytest.mark.parametrize("error", [-0.02, 0.02])
@pytest.mark.parametrize(
    ("divisor", "skew"),
    [(2, 0), (5, 0), *(pytest.param(2, skew, marks=pytest.mark.slow) for skew in (0.1, 0.4))],
)
def test_the_fastest_line_at_every_phase(divisor, skew, error):
    assert receive_at_every_phase(divisor, error, skew) == PHASES * BYTES


@pytest.mark.slow
@pytest.mark.parametrize(
    ("error", "heard"), [(-0.04, False), (-0.03, True), (0.05, True), (0.06, False)]
)
def test_the_limits_of_four_samples_a_bit(error, heard):
    assert (receive_at_every_phase(2, error) == PHASES * BYTES) == heard


def test_a_glitch_is_not_a_byte():
    byte = [level for level in levels([0x5A]) for _ in range(10)]
    assert receive(10, [0, 0, 0] + [1] * 8 + byte) == [0x5A]


@pytest.mark.parametrize("divisor", [2, *DIVISORS])
def test_the_transmitter_leaves_no_gaps(divisor):
    uart = UartTransmitter(divisor)
    line = []

    async def bench(ctx):
        left, rest = list(BYTES), 0
        for _ in range((10 * len(BYTES) + 5) * divisor):
            # The link takes up to four cycles to offer its next byte, and has under two bits.
            ctx.set(uart.i.valid, bool(left) and rest <= 0)
            ctx.set(uart.i.payload, left[0] if left and rest <= 0 else 0x33)
            line.append(ctx.get(uart.tx))
            rest -= 1
            if ctx.get(uart.i.valid & uart.i.ready):
                left, rest = left[1:], min(4, 2 * divisor - 1)
            await ctx.tick()

    run(uart, bench)
    expected = [level for level in levels(BYTES) for _ in range(divisor)]
    sent = line[line.index(0) :]
    assert sent == expected + [1] * (len(sent) - len(expected))


@pytest.mark.parametrize(("uart", "divisor"), [(UartReceiver, 3), (UartTransmitter, 1)])
@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_too_few_clocks_a_bit(uart, divisor):
    with pytest.raises(ValueError, match="divisor"):
        uart(divisor)
