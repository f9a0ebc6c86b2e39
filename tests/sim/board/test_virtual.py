"""The virtual board with the designs that get built."""

import gzip
import os
import random
import subprocess
import sys

import pytest
import serial

from icehuff.boards.images import configure
from icehuff.host import Codec
from icehuff.host.formats import containers
from icehuff.host.formats.format import Settings
from icehuff.host.link import Link
from icehuff.sim.board.virtual import VirtualBoard
from icehuff.sim.board.wire import Wire
from icehuff.sim.simulators.verilate import find_tools
from tests.sim.serving import serving

pytestmark = pytest.mark.skipif(not find_tools(), reason="no Verilator or compiler")

TEXT = bytes(random.Random(0).choices(b"etaoin shrdlu\n\r\x03\x11\x13\x1d", k=40_000))


def round_trip(board, data, level=None):
    """The member that the board makes, and the time at which it has also read it back."""
    with Link(board) as link:
        member = b"".join(containers.compress(link, [data], settings=Settings(level=level)))
        assert b"".join(containers.decompress(link, [member])) == gzip.decompress(member) == data
        return member, board.now()


def test_it_runs_the_design_that_gets_built():
    with Link(VirtualBoard()) as link:
        assert link.info == configure("codec", "icebreaker").design().info


def test_the_garbage_in_its_rams_changes_nothing():
    def runs(level):
        return [round_trip(VirtualBoard(wire=Wire(seed=n)), TEXT[:5000], level) for n in range(4)]

    assert len(set(runs(0))) == 1
    # The matcher spends a little time on stale links, but takes nothing from them.
    assert len({member for member, _ in runs(6)}) == 1


def test_the_pins_give_the_same_bytes_at_the_lines_pace():
    member, quick = round_trip(VirtualBoard(), TEXT[:3000])
    through_pins, slow = round_trip(VirtualBoard(uart=True), TEXT[:3000])
    assert through_pins == member
    assert quick < 2 * 3000 * 10 / 3_000_000 < slow


def test_amaranths_simulator_runs_the_whole_board_in_the_same_cycles():
    data = b"ab" * 40
    slow = round_trip(VirtualBoard(engine="amaranth"), data)
    assert slow == round_trip(VirtualBoard(), data)


def test_a_warm_start_does_not_elaborate():
    VirtualBoard().close()
    program = (
        "import sys; from icehuff.sim.board.virtual import VirtualBoard; VirtualBoard();"
        "print([name for name in sys.modules if name.startswith(('amaranth', 'numpy'))])"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[]\n", "")


def test_serve_takes_one_host_after_another_through_pyserial():
    with serving() as path:
        with serial.Serial(path, 3_000_000) as stray:
            stray.write(b"not a frame")
        with Codec(path) as codec:
            member = codec.compress(TEXT)
            assert codec.stats.port == path
        with Codec(path) as codec:
            assert codec.decompress(member) == gzip.decompress(member) == TEXT


def test_a_waveform_that_cannot_be_written_is_an_error(tmp_path):
    with pytest.raises(FileNotFoundError):
        VirtualBoard(vcd=tmp_path / "absent" / "board.vcd")


@pytest.mark.slow
def test_serve_writes_a_waveform_of_the_uart_pins(tmp_path):
    vcd = tmp_path / "board.vcd"
    with serving("--board", "icestick", "--uart", "--vcd", vcd) as path, Codec(path) as codec:
        assert gzip.decompress(codec.compress(b"wave")) == b"wave"
    with vcd.open() as file:
        header = file.read(1 << 20).partition("$enddefinitions")[0]
    assert all(f" {name} " in header for name in ("rx", "tx", "clk"))
    assert os.path.getsize(vcd) > len(header) + 10_000
