"""`compress` and `decompress` on the default image, over a real line's faults and delays."""

import os
import random
import re
import signal
import subprocess
import sys
from collections import Counter

import pytest
from click.testing import CliRunner

from icehuff.boards.images import configure
from icehuff.hdl.link.protocol import Job, escape
from icehuff.host import Codec
from icehuff.host.bench.line_rate import COMMANDS, measure_line_rate
from icehuff.host.cli import cli
from icehuff.host.formats import containers
from icehuff.host.link import Link, pipe
from icehuff.sim.board import virtual as board
from icehuff.sim.board.rig import image_rig
from icehuff.sim.board.wire import Wire
from tests.data import shared
from tests.host.samples import pack, text, unpack
from tests.sim.serving import serving

TEXT = text(40_000)
BYTES_A_FAULT = [600, 500, 450, 400, 350, 300, 250, 200, 150, 100, 30, 10, 1]


@pytest.fixture(scope="module")
def rig():
    return image_rig(configure(), uart=False, engine=None, trace=False)


@pytest.fixture
def run(monkeypatch, tmp_path, rig):
    """Runs a command over a wire, checks its result, and gives its status, retries and faults."""
    monkeypatch.delenv("ICEHUFF_PORT", raising=False)
    source, target = tmp_path / "in", tmp_path / "out"
    virtual_board = board.VirtualBoard

    def run(command, data, wire):
        virtual = virtual_board(rig, wire=wire)
        virtual.latency = 0.0001  # timeouts cost cycles, and most of a noisy run is timeouts
        monkeypatch.setattr(board, "VirtualBoard", lambda *_, **__: virtual)
        source.write_bytes(data if command == "compress" else pack(data, level=wire.seed % 3 * 3))
        arguments = [command, str(source), "-o", str(target)]
        result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
        assert virtual.now() < 2, wire
        if result.exit_code:
            assert (result.exit_code, os.listdir(tmp_path)) == (3, ["in"]), (wire, result.stderr)
            return result.stderr, None, virtual.faults
        output = target.read_bytes()
        target.unlink()
        assert (unpack(output) if command == "compress" else output) == data, wire
        return None, int(re.search(r"(\d+) retr", result.stderr)[1]), virtual.faults

    return run


@pytest.mark.parametrize("command", ["compress", "decompress"])
def test_faults_are_repaired_and_the_summary_counts_them(run, command):
    error, retries, faults = run(command, TEXT * 3, Wire(to_board=1 / 20_000, to_host=1 / 20_000))
    assert error is None and 0 < retries <= faults


@pytest.mark.parametrize("command", ["compress", "decompress"])
@pytest.mark.parametrize(
    ("wire", "message"),
    [
        (Wire(reset_after=5000), "was reset in mid-stream"),
        (Wire(vanish_after=5000), "lost the connection"),
        (Wire(to_host=1 / 3), "no answer|too many errors"),
    ],
)
def test_a_failed_link_is_status_3_and_leaves_no_file(run, command, wire, message):
    error, _, _ = run(command, TEXT, wire)
    assert re.search(message, error)


def test_a_host_that_stops_reading_for_a_second(run):
    error, retries, _ = run("decompress", TEXT * 3, Wire(pause_after=2000, host_buffer=4096))
    assert (error, retries) == (None, 1)


@pytest.mark.parametrize("in_bursts", [True, False])
def test_a_port_that_blocks_loses_no_reply_if_the_host_reads_between_bursts(monkeypatch, in_bursts):
    if not in_bursts:
        monkeypatch.setattr(pipe, "BURST_BYTES", 1 << 20)
    data = random.Random(0).randbytes(7000)
    with Link(board.VirtualBoard(uart=True)) as link:
        assert link.call(Job.INFO, escape(data)).data.startswith(data)
        assert (link.retries == 0, link.transport.overflowed == 0) == (in_bursts, in_bursts)


@pytest.mark.slow
@pytest.mark.parametrize(
    "wire",
    [Wire(host_delay=0.001), Wire(host_delay=0.016, send_buffer=256 + 4096)],
    ids=["prompt", "late and buffered"],
)
def test_a_clean_line_needs_no_retry(wire):
    data = result = bytes(random.Random(0).choices(range(200), k=24_000))  # barely compressible
    for job in (containers.compress, containers.decompress):
        with Link(board.VirtualBoard(uart=True, wire=wire)) as link:
            result = b"".join(job(link, [result]))
            assert (link.retries, link.transport.overflowed) == (0, 0)
    assert result == data


def test_the_next_host_works_after_one_is_killed():
    with serving() as path:
        command = [sys.executable, "-m", "icehuff.host.cli", "decompress", "--port", path]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
            first.stdin.write(pack(TEXT * 100)[:40_000])
            first.stdin.flush()
            assert first.stdout.read(100) == TEXT[:100]
            first.send_signal(signal.SIGKILL)
        with Codec(path) as codec:
            assert codec.decompress(codec.compress(TEXT)) == TEXT


@pytest.mark.slow
def test_one_fault_in_20_kb_always_finishes(run):
    totals = Counter()
    for seed in range(200):
        to_board, to_host = [(1, 1), (1, 1), (1, 0), (0, 1)][seed // 2 % 4]
        wire = Wire(seed=seed, to_board=to_board / 20_000, to_host=to_host / 20_000)
        error, retries, faults = run(["compress", "decompress"][seed % 2], TEXT, wire)
        assert error is None and retries <= faults, wire
        totals.update(runs=faults > 0, retries=retries, faults=faults)
    print(totals)
    assert totals["runs"] >= 150 and totals["retries"] > totals["faults"] / 2


@pytest.mark.slow
def test_any_rate_gives_the_right_bytes_or_status_3(run):
    totals = Counter()
    for seed in range(390):
        chance = 1 / BYTES_A_FAULT[seed % len(BYTES_A_FAULT)]
        to_board, to_host = [(1, 1), (1, 0), (0, 1)][seed // 2 % 3]
        wire = Wire(seed=seed, to_board=to_board * chance, to_host=to_host * chance)
        error, _, faults = run(["compress", "decompress"][seed % 2], TEXT[:2000], wire)
        totals.update(runs=faults > 0, failed=error is not None, faults=faults)
    print(totals)
    assert totals["runs"] >= 350 and 0 < totals["failed"] < totals["runs"] * 0.6


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_the_payload_gets_90_percent_of_the_line_or_half_if_its_tokens_cross_too(command):
    rate = measure_line_rate(shared("corpus/alice29.txt").read_bytes(), command)
    assert (0.5 if command == "compress" else 0.9) <= rate.share < 1


@pytest.mark.exhaustive
@pytest.mark.parametrize("board", ["icebreaker", "hx8k"])
@pytest.mark.parametrize("command", ["compress --huffman-only", "decompress"])
def test_12_mbaud_carries_a_megabyte_a_second_with_no_retry(command, board):
    data = shared("corpus/plrabn12.txt").read_bytes()
    rate = measure_line_rate(data, command, 12_000_000, host_delay=0.001, board=board)
    assert rate.bytes_per_second >= 1e6 and rate.retries == 0


@pytest.mark.slow
def test_serve_takes_the_rate_and_the_host_needs_none():
    with serving("--uart", "--baud", 12_000_000) as path, Codec(path) as codec:
        assert codec.decompress(codec.compress(TEXT[:3000])) == TEXT[:3000]
        assert codec.stats.retries == 0


def test_the_example_in_the_protocols_page(rig):
    with Link(board.VirtualBoard(rig)) as link:
        assert link.call(Job.ENCODE_MSB, bytes.fromhex("1D 18 01 02 82 00 01 02")).items == b"\x58"
