"""Each iCEBreaker image as synthesized, reached only through its UART pins."""

import io
import random
import zlib
from contextlib import closing

import pytest
from amaranth import ClockDomain, Module, Signal
from amaranth.hdl import IOBufferInstance, IOPort
from amaranth.lib import memory
from PIL import Image

from icehuff.boards import Spram
from icehuff.boards.clock import ClockAndReset
from icehuff.boards.devices import DEVICES
from icehuff.boards.images import IMAGES, configure
from icehuff.boards.toolchain.flow import synthesize
from icehuff.boards.toolchain.verilog import to_rtlil
from icehuff.hdl.link.protocol import Job
from icehuff.hdl.link.uart import UartTransmitter
from icehuff.hdl.ram import SinglePortRam
from icehuff.host import CodeTable
from icehuff.host.bench.board import CORES, time_core
from icehuff.host.formats import containers
from icehuff.host.formats.deflate import standalone
from icehuff.host.formats.jpeg import optimize, reader
from icehuff.host.formats.mp3 import frames
from icehuff.host.formats.mp3.optimize import optimize as optimize_mp3
from icehuff.host.link import Link
from icehuff.host.link.frames import FrameFinder, host_frame
from icehuff.host.self_test import self_test
from icehuff.host.tables import coding
from icehuff.sim.board.virtual import VirtualBoard
from icehuff.sim.board.wire import Wire
from tests.boards import netlist
from tests.hdl.walker.codes import random_code
from tests.host.formats.mp3.files import random_file
from tests.host.samples import noise, pack, text
from tools.mp3_figures import ffmpeg

# A run of one byte makes a RAM read what was only just written.
CONTENT = text(2500) + bytes(700) + noise(300)


def compress(link):
    packed = b"".join(containers.compress(link, [CONTENT], format="gzip"))
    assert zlib.decompress(packed, wbits=31) == CONTENT
    return packed


def codec(link):
    members = compress(link) + pack(CONTENT) + pack(b"fixed codes") + pack(b"stored", level=0)
    unpacked = b"".join(containers.decompress(link, [members]))
    assert unpacked == 2 * CONTENT + b"fixed codes" + b"stored"
    [coded] = coding.encode_batch(link, [bytes(range(256))], "hpack")
    assert coding.decode_batch(link, [coded], "hpack") == [bytes(range(256))]
    return members, coded


def explicit(link):
    table = CodeTable.from_codes(random_code(random.Random(1), range(256), 30))
    [coded] = coding.encode_batch(link, [CONTENT], table)
    assert coding.decode_batch(link, [coded], table) == [CONTENT]
    return coded


def bench(link):
    return [time_core(link, core, CONTENT) for core in CORES]


def gzip(link):
    content = 10 * CONTENT  # three blocks, so the buffer wraps
    packed = b"".join(standalone.run(link, Job.GZIP, [content]))
    assert zlib.decompress(packed, wbits=31) == content
    return packed


def gunzip(link):
    content = 10 * CONTENT + b"ab" * 50 + b"abc" * 50  # longer than the window
    unpacked = b"".join(standalone.run(link, Job.GUNZIP, [pack(content)]))
    assert unpacked == content
    return unpacked


def jpeg(link):
    file = io.BytesIO()
    Image.frombytes("RGB", (40, 24), random.Random(1).randbytes(2880)).save(file, "JPEG")
    optimized = optimize.optimize(link, reader.read(file.getvalue()))
    assert len(optimized) < len(file.getvalue())
    assert Image.open(io.BytesIO(optimized)).tobytes() == Image.open(file).tobytes()
    file = io.BytesIO()
    Image.open(io.BytesIO(optimized)).save(file, "JPEG", progressive=True)
    refined = optimize.optimize(link, reader.read(file.getvalue()))
    assert len(refined) < len(file.getvalue())
    assert Image.open(io.BytesIO(refined)).tobytes() == Image.open(file).tobytes()
    return optimized, refined


def mp3(link):
    source = random_file(random.Random(1), 44100, frames=6)
    optimized = optimize_mp3(link, frames.read(source)).data
    assert len(optimized) < len(source) and ffmpeg(optimized) == ffmpeg(source)
    return optimized


WORK = {
    "codec": codec,
    "encode": compress,
    "explicit": explicit,
    "bench": bench,
    "gzip": gzip,
    "gunzip": gunzip,
    "jpeg": jpeg,
    "mp3": mp3,
}


@pytest.mark.parametrize(
    "image",
    [
        pytest.param(name, marks=pytest.mark.slow if name == "codec" else pytest.mark.exhaustive)
        for name in IMAGES
    ],
)
def test_the_netlist_does_what_the_source_does_whatever_its_rams_return(image):
    chosen = configure(image, "icebreaker")
    with Link(VirtualBoard(image)) as link:
        expected = link.info, WORK[image](link)
    rig = netlist.image_rig(chosen)
    for seed in (1, 2):
        board = VirtualBoard(rig, wire=Wire(seed=seed))
        board.sleep(2 * netlist.LOCK_CYCLE / chosen.clock_hz)
        with Link(board) as link:
            assert (link.info, WORK[image](link)) == expected
            if seed == 1:
                assert [result for result in self_test(link) if result.failure] == []
            assert link.retries == 0

    def answers(seconds_past_lock):
        with closing(VirtualBoard(rig)) as board:
            board.sleep(netlist.LOCK_CYCLE / chosen.clock_hz + seconds_past_lock)
            board.write(host_frame(reset=1) + host_frame(b""))
            board.sleep(0.001)
            return any(frame.session for frame in FrameFinder().feed(board.read(0)))

    # The chip is deaf to a frame that starts within 15 us of lock, and then hears.
    assert not any(answers(microseconds * 1e-6) for microseconds in (0, 5, 10, 15))
    assert answers(25e-6)


def careless_chip():
    """Sends in turn a byte of unwritten SPRAM, and one that it reads from RAM as it writes it."""
    m = Module()
    m.domains.sync = ClockDomain()
    pins = [IOPort(1, name=f"{pin}__io") for pin in ("clk12_0", "uart_0__rx", "uart_0__tx")]
    m.submodules.clock = ClockAndReset(
        pins[0], input_hz=12_000_000, output_hz=30_000_000, takes_pad=True
    )
    m.submodules.uart = uart = UartTransmitter(10)
    m.submodules.spram = spram = SinglePortRam()
    m.submodules.ram = ram = memory.Memory(shape=8, depth=512, init=[])
    m.submodules.pin = IOBufferInstance(pins[2], o=uart.tx)
    write, read = ram.write_port(), ram.read_port()
    sent = Signal(9)
    m.d.sync += sent.eq(sent + uart.i.ready)
    m.d.comb += [write.addr.eq(sent), write.data.eq(sent), write.en.eq(1), read.addr.eq(sent)]
    m.d.comb += [spram.address.eq(sent), uart.i.valid.eq(1), uart.i.payload.eq(spram.read_data)]
    with m.If(sent[0]):
        m.d.comb += uart.i.payload.eq(read.data)
    return to_rtlil(m, platform=Spram(), ports=pins)


@pytest.mark.slow
def test_a_design_that_relies_on_undefined_data_would_be_caught():
    rig = netlist.rig_for(synthesize(careless_chip(), DEVICES["up5k"]), 30_000_000, 3_000_000)
    heard = []
    for seed in (1, 2):
        with closing(VirtualBoard(rig, wire=Wire(seed=seed))) as board:
            board.sleep(0.0005)
            heard.append(board.read(0)[-40:])
    for parity in (0, 1):
        pairs = zip(heard[0][parity::2], heard[1][parity::2], strict=True)
        assert sum(one != other for one, other in pairs) > 15
