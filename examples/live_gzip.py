"""A sensor's or a log's serial bytes in, gzip out, with no host: a design for the iCEBreaker.

    python examples/live_gzip.py build live.bin    # then: iceprog live.bin
    python examples/live_gzip.py follow PORT

Bytes come in at 115,200 baud on pin 1 of PMOD 1A, and gzip goes out on the USB serial port. The red
LED lights once a byte has been lost.
"""

import shutil
import sys
import time
import zlib

import serial
from amaranth import Elaboratable, Module, ResetInserter, Signal
from amaranth.build import Attrs, Pins, Resource
from amaranth.lib import fifo, io, wiring
from amaranth.lib.wiring import In, Out

from icehuff.boards.bitstream import build_design
from icehuff.boards.catalog import BOARDS
from icehuff.hdl import Gzip
from icehuff.hdl.link.uart import UartReceiver, UartTransmitter

CLOCK_HZ = 12_000_000  # the board's own oscillator
SENSOR_BAUD, USB_BAUD = 115_200, 1_000_000
PAUSE_SECONDS = 0.05


class LiveGzip(wiring.Component):
    """One endless gzip member, flushed whenever the input has paused for ``pause`` cycles.

    The divisors are clock cycles a bit. A byte from the host stops the design if it is even, and
    starts a new member if it is odd, so that a reader can join at any time.
    """

    sensor: In(1, init=1)
    usb_rx: In(1, init=1)
    usb_tx: Out(1, init=1)
    overran: Out(1)

    def __init__(self, *, sensor_divisor, usb_divisor, pause, block_size=16384):
        self.sensor_divisor, self.usb_divisor = sensor_divisor, usb_divisor
        self.pause, self.block_size = pause, block_size
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        stopped = Signal()
        m.submodules.commands = commands = UartReceiver(self.usb_divisor)
        m.d.comb += [commands.rx.eq(self.usb_rx), commands.o.ready.eq(1)]
        with m.If(commands.o.valid):
            m.d.sync += stopped.eq(~commands.o.payload[0])

        m.submodules.receiver = receiver = UartReceiver(self.sensor_divisor)
        queue = fifo.SyncFIFOBuffered(width=8, depth=1024)
        gzip = Gzip(level=6, flush=True, block_size=self.block_size)
        transmitter = UartTransmitter(self.usb_divisor)
        m.submodules += map(ResetInserter(stopped), (queue, gzip, transmitter))

        # The line cannot wait, so a byte that finds the queue full is lost.
        m.d.comb += [receiver.rx.eq(self.sensor), receiver.o.ready.eq(1)]
        m.d.comb += [queue.w_data.eq(receiver.o.payload), queue.w_en.eq(receiver.o.valid)]
        m.d.sync += self.overran.eq(~stopped & (self.overran | (queue.w_en & ~queue.w_rdy)))

        # `quiet` starts with each byte, and stays at its end until the flush has been taken.
        quiet = Signal(range(self.pause + 2))
        due = quiet == 1
        m.d.comb += [
            gzip.i.valid.eq(queue.r_rdy | due),
            gzip.i.p.data.eq(queue.r_data),
            gzip.i.p.keep.eq(~due),
            gzip.i.p.flush.eq(due),
            queue.r_en.eq(gzip.i.ready & ~due),
        ]
        with m.If(stopped | (due & gzip.i.ready)):
            m.d.sync += quiet.eq(0)
        with m.Elif(queue.r_rdy & ~due):
            m.d.sync += quiet.eq(self.pause + 1)
        with m.Elif(quiet > 1):
            m.d.sync += quiet.eq(quiet - 1)

        m.d.comb += [transmitter.i.payload.eq(gzip.o.p.data), transmitter.i.valid.eq(gzip.o.valid)]
        m.d.comb += [gzip.o.ready.eq(transmitter.i.ready), self.usb_tx.eq(transmitter.tx)]
        return m


class Top(Elaboratable):
    """The design on the iCEBreaker's pins."""

    def elaborate(self, platform):
        m = Module()
        m.submodules.live = live = LiveGzip(
            sensor_divisor=round(CLOCK_HZ / SENSOR_BAUD),
            usb_divisor=CLOCK_HZ // USB_BAUD,
            pause=round(CLOCK_HZ * PAUSE_SECONDS),
        )
        pin = Pins("1", dir="i", conn=("pmod", 0))
        platform.add_resources(
            [Resource("sensor", 0, pin, Attrs(IO_STANDARD="SB_LVCMOS", PULLUP=1))]
        )
        uart = platform.request("uart", 0, dir="-")
        m.submodules.sensor = sensor = io.Buffer("i", platform.request("sensor", dir="-"))
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.submodules.led = led = io.Buffer("o", platform.request("led_r", dir="-"))
        m.d.comb += [live.sensor.eq(sensor.i), live.usb_rx.eq(rx.i)]
        m.d.comb += [tx.o.eq(live.usb_tx), led.o.eq(live.overran)]
        return m


def build(path):
    built = build_design(Top(), BOARDS["icebreaker"], CLOCK_HZ)
    shutil.copy(built.path, path)
    print(f"{path}: {built.placement.logic_cells} cells, {built.placement.fmax_mhz} MHz at most")


def follow(port):
    """Start a new member, and print its text as it comes."""
    with serial.serial_for_url(port, USB_BAUD) as line:
        line.write(b"\0")
        time.sleep(0.1)
        line.reset_input_buffer()
        line.write(b"\1")
        reader = zlib.decompressobj(31)
        while True:
            sys.stdout.buffer.write(reader.decompress(line.read(line.in_waiting or 1)))
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    commands = {"build": build, "follow": follow}
    if len(sys.argv) != 3 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    try:
        commands[sys.argv[1]](sys.argv[2])
    except KeyboardInterrupt:
        sys.exit(130)
    except (OSError, zlib.error) as error:
        sys.exit(f"live_gzip: {error}")
