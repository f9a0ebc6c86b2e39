"""Each board's default image as it is flashed, reached only through the package's pins."""

import zlib
from dataclasses import replace

import pytest

from icehuff.boards import bitstream
from icehuff.boards.catalog import BOARDS
from icehuff.boards.images import configure
from icehuff.boards.toolchain import flow
from icehuff.host.formats import containers
from icehuff.host.link import Link
from icehuff.host.link.session import NoAnswer
from icehuff.host.self_test import self_test
from icehuff.sim.board.virtual import VirtualBoard
from tests.boards import netlist, unpacked
from tests.host.samples import noise, pack, text

pytestmark = unpacked.needs_icebox
slow, exhaustive = pytest.mark.slow, pytest.mark.exhaustive

# A run of one byte makes a RAM read what was only just written.
CONTENT = text(1200) + bytes(300) + noise(100)


def round_trip(link):
    packed = b"".join(containers.compress(link, [CONTENT], format="gzip"))
    assert zlib.decompress(packed, wbits=31) == CONTENT
    if link.info.image != "encode":  # which has no decoder
        assert b"".join(containers.decompress(link, [packed + pack(CONTENT)])) == 2 * CONTENT
    return link.info, packed


def check(path, chosen):
    with Link(VirtualBoard(chosen.image.name, board=chosen.board.name, baud=chosen.baud)) as link:
        expected = round_trip(link)
    rig = unpacked.rig_for(path, chosen.board, chosen.baud)
    assert rig.clock_hz == rig.ticks * chosen.clock_hz == (chosen.fast_hz or chosen.clock_hz)
    board = VirtualBoard(rig)
    board.sleep(2 * netlist.LOCK_CYCLE / rig.clock_hz)
    with Link(board) as link:
        assert round_trip(link) == expected
        # This fills the link's buffers and the matcher's window: too many cycles on a slow line.
        if chosen.baud >= 1_000_000:
            assert [result for result in self_test(link) if result.failure] == []
        assert link.retries == 0


@pytest.mark.parametrize(
    "board",
    [pytest.param(name, marks=slow if name == "icebreaker" else exhaustive) for name in BOARDS],
)
def test_the_bitstream_does_what_the_source_does(board):
    chosen = configure(board=board)
    check(bitstream.build(chosen).path, chosen)


@exhaustive
@pytest.mark.parametrize("board", ["icebreaker", "hx8k", "icestick"])
def test_so_does_the_one_for_12_mbaud(board):
    chosen = configure(board=board, baud=12_000_000)
    check(bitstream.build(chosen).path, chosen)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        pytest.param("uart_0__rx__io", "uart_0__tx__io", marks=slow),
        pytest.param("clk12_0__io", "uart_0__rx__io", marks=exhaustive),
        pytest.param("led_0__io", "led_1__io", marks=exhaustive),
    ],
)
def test_a_bitstream_with_two_pins_swapped_fails(one, other):
    chosen = configure(board="icestick")
    design = bitstream.netlist(chosen)
    swapped = design.pins.replace(one, "\0").replace(other, one).replace("\0", other)
    device = replace(chosen.board.device, package=design.package)
    placement = flow.place(design.path, device, 1, chosen.clock_hz / 1e6, swapped)
    with pytest.raises(NoAnswer):
        check(flow.pack(placement), chosen)
