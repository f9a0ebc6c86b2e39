"""examples/live_gzip.py, through its pins."""

import functools
import os
import select
import subprocess
import sys
import tty
import zlib

import numpy as np
import pytest
from amaranth import Cat, Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from examples import live_gzip
from icehuff.sim import Simulator
from tests.boards.verilog_tools import run
from tests.host.samples import noise

SENSOR, USB, PAUSE = 5, 8, 400
SETTLE = 30_000
LINES = [b"t=%d temp=21.%d ok\n" % (n, n % 10) for n in range(60)]


class Pins(wiring.Component):
    """A beat for each cycle holds the two input pins."""

    levels: In(stream.Signature(2))
    usb_tx: Out(1)
    overran: Out(1)

    def elaborate(self, platform):
        m = Module()
        m.submodules.live = live = live_gzip.LiveGzip(
            sensor_divisor=SENSOR, usb_divisor=USB, pause=PAUSE, block_size=512
        )
        m.d.comb += [self.levels.ready.eq(1), self.usb_tx.eq(live.usb_tx)]
        m.d.comb += self.overran.eq(live.overran)
        with m.If(self.levels.valid):
            m.d.comb += Cat(live.sensor, live.usb_rx).eq(self.levels.payload)
        return m


def serial(data, divisor):
    bits = [bit for byte in data for bit in (0, *(byte >> n & 1 for n in range(8)), 1)]
    return np.repeat(bits, divisor)


def sensor(data):
    return serial(data, SENSOR) | 2


def host(data):
    return serial(data, USB) << 1 | 1


def rest(cycles):
    return np.full(cycles, 3)


@functools.cache
def simulator():
    return Simulator(Pins())


def play(*parts):
    """For each part, the bytes that came out during it, and the LED at its end."""
    levels = np.concatenate([rest(20), *parts])
    watched = simulator().run([("levels", levels)], lasts=0, watch=["usb_tx", "overran"])
    line, led = watched["usb_tx"].payloads.tolist(), watched["overran"].payloads
    ends = 20 + np.cumsum([len(part) for part in parts])
    heard, at = [bytearray() for _ in parts], 1
    while at < ends[-1] - 10 * USB:
        if not line[at]:
            byte = sum(line[at + USB * (n + 1) + USB // 2] << n for n in range(8))
            heard[np.searchsorted(ends, at)].append(byte)
            at += 9 * USB + USB // 2
        at += 1
    return [bytes(part) for part in heard], [int(led[end - 1]) for end in ends]


@pytest.mark.slow
def test_all_input_can_be_read_after_each_pause_and_only_then():
    bursts = [LINES[0], LINES[1], b"".join(LINES), LINES[0]]
    heard, led = play(
        *(np.append(sensor(burst), rest(2 * SETTLE)) for burst in bursts), rest(SETTLE)
    )
    reader = zlib.decompressobj(31)
    assert [reader.decompress(part) for part in heard] == [*bursts, b""]
    assert heard[-1] == b"" and not any(led)
    assert len(heard[2]) < len(bursts[2]) / 3 and len(heard[3]) < 12


@pytest.mark.slow
def test_the_led_shows_an_overrun_until_the_host_starts_a_new_member():
    flood = noise(9000)  # which comes in faster than it can leave
    restart = np.concatenate([host(b"\0"), rest(200)])
    after = np.concatenate([host(b"\1"), rest(200), sensor(LINES[0]), rest(SETTLE)])
    heard, led = play(sensor(flood[:1000]), sensor(flood[1000:]), restart, after)
    assert led == [0, 1, 0, 0]
    assert zlib.decompressobj(31).decompress(heard[0] + heard[1])[:1500] == flood[:1500]
    assert zlib.decompressobj(31).decompress(heard[3]) == LINES[0]


def test_follow_prints_each_line_as_it_comes():
    board, port = os.openpty()
    tty.setraw(port)
    command = [sys.executable, live_gzip.__file__, "follow", os.ttyname(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as follower:
        try:
            for expected in b"\0\1":
                assert select.select([board], [], [], 60)[0] and os.read(board, 1)[0] == expected
            coder = zlib.compressobj(wbits=31)
            for line in LINES[:3]:
                os.write(board, coder.compress(line) + coder.flush(zlib.Z_SYNC_FLUSH))
                assert select.select([follower.stdout], [], [], 60)[0]
                assert follower.stdout.readline() == line
        finally:
            follower.kill()
            os.close(board)
            os.close(port)


@pytest.mark.exhaustive
def test_it_builds_for_the_icebreaker(tmp_path):
    assert "cells" in run([sys.executable, live_gzip.__file__, "build", "live.bin"], tmp_path)
    assert (tmp_path / "live.bin").stat().st_size > 100_000
