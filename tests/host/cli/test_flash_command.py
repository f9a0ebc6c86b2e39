"""What `flash` checks after the write. Every port here is a mock or a pseudo-terminal."""

import re

import pytest

from icehuff.host.cli import flash
from icehuff.host.link import Link, session
from icehuff.sim.board.virtual import VirtualBoard
from tests import loopback
from tests.boards.toolchain.stand_ins import bench_fixture  # noqa: F401
from tests.host.link.fake_ports import FTDI, ICELINK, on_terminal, usb


def serve(virtual):
    build_id = Link(virtual).info.build_id
    with on_terminal(virtual) as (path, _):
        yield path, build_id


@pytest.fixture(scope="module")
def good():
    """The default image's path and build ID."""
    yield from serve(VirtualBoard())


@pytest.fixture(scope="module")
def faulty():
    """A board whose engine only echoes, whatever job it is given."""
    yield from serve(loopback.board())


@pytest.fixture(scope="module")
def at_6_mbaud():
    return loopback.board("small")


def run(bench, status, *options):
    """The last line that `flash` says."""
    bench.install("iceprog")
    result = bench.flash("--board", "icebreaker", *options)
    assert (result.exit_code, bench.record.exists()) == (status, True), result.stderr
    return result.stderr.splitlines()[-1]


def test_it_finds_the_boards_port_among_others_and_checks_the_image(good, bench):
    path, bench.build_id = good
    bench.ports = [
        usb("mock/channel-a", FTDI, "1-2:1.0"),
        usb(path, FTDI, "1-2:1.1"),
        usb("mock/icesugar", ICELINK, "1-5:1.1"),
    ]
    assert run(bench, 0) == f"icehuff: {path} runs build {good[1]}, and passed the self-test"


@pytest.mark.parametrize("through_environment", [False, True])
def test_another_build_on_the_named_port_fails(good, bench, monkeypatch, through_environment):
    path, running = good
    monkeypatch.setenv("ICEHUFF_PORT", path if through_environment else "mock/elsewhere")
    line = run(bench, 3, *([] if through_environment else ["--port", path]))
    assert f"build ID is wrong: {path} runs {running} (the codec image" in line
    assert "not 00000000" in line


def test_wrong_answers_from_the_right_build_fail(faulty, bench):
    path, bench.build_id = faulty
    line = run(bench, 3, "--port", path)
    assert re.search(f"self-test failed for GZIP, GUNZIP .*info --port {path} --self-test", line)


def test_an_older_protocol_fails(faulty, bench, monkeypatch):
    monkeypatch.setattr(session, "VERSION", 99)
    assert re.search("is written, but .* protocol version", run(bench, 3, "--port", faulty[0]))


def test_the_same_build_at_another_rate_does_not_pass(at_6_mbaud, bench, monkeypatch):
    bench.build_id = Link(at_6_mbaud).info.build_id
    monkeypatch.setattr(flash, "SerialTransport", lambda name: at_6_mbaud)
    monkeypatch.setattr(flash, "GREETINGS", 1)
    assert "does not answer at 3,000,000 baud" in run(bench, 3, "--port", "mock")


@pytest.mark.parametrize(("options", "status"), [((), 0), (("--port", "auto"), 3)])
@pytest.mark.parametrize(
    ("listed", "cause"), [(0, "no board found"), (1, "no board at"), (2, "several boards")]
)
def test_with_no_usable_port_the_image_is_unchecked(bench, listed, cause, options, status):
    bench.ports = [usb(str(bench.folder / f"gone{n}"), FTDI, f"1-{n}:1.1") for n in range(listed)]
    assert f"the image is written but unchecked: {cause}" in run(bench, status, *options)
