"""`info` and its self-test. The only ports are mocks."""

import re

import pytest
from click.testing import CliRunner

from icehuff.boards.images import IMAGES
from icehuff.hdl.link.protocol import Job
from icehuff.host import self_test
from icehuff.host.cli import cli, info
from icehuff.host.link import Link, ports
from icehuff.sim.board.virtual import VirtualBoard
from icehuff.sim.simulators import choice
from tests import loopback


@pytest.fixture(autouse=True)
def no_usb(monkeypatch):
    monkeypatch.delenv("ICEHUFF_PORT", raising=False)
    monkeypatch.setattr(ports.list_ports, "comports", list)


def icehuff(line, status=0):
    result = CliRunner().invoke(cli, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def rows_of(line, status=0):
    return dict(re.findall(r"^  (.+?)  +(.*)$", icehuff(line, status).stdout, re.MULTILINE))


def test_the_report_on_the_virtual_board():
    rows = rows_of("info --self-test")
    assert (rows["port"], rows["image"], rows["clock"]) == ("virtual board", "codec", "30 MHz")
    assert re.fullmatch("[0-9a-f]{8}", rows["build ID"])
    assert {"yosys", "nextpnr-ice40", "simulator", "iceprog"} < rows.keys()
    assert "INFLATE" in rows["jobs"]
    assert {rows[job] for job in rows["jobs"].split(", ")} == {"ok"}
    assert rows["Zstandard"] == rows["Brotli"] == "ok" and rows["result"] == "passed"
    assert "result" not in rows_of("info")


def test_with_no_board_the_tools_are_still_listed():
    result = icehuff("info --port auto", status=3)
    assert "yosys" in result.stdout and "no board found" in result.stderr


@pytest.mark.parametrize(
    ("variable", "value", "shown"),
    [("ICEHUFF_ENGINE", "amaranth", "Amaranth's"), ("CXX", '"g++', "CXX is not a command")],
)
def test_the_simulator_shown_is_the_one_that_would_run(variable, value, shown, monkeypatch):
    monkeypatch.delenv("ICEHUFF_ENGINE", raising=False)
    monkeypatch.setenv(variable, value)
    monkeypatch.setattr(choice, "find_tools", choice.find_tools.__wrapped__)
    assert rows_of("info --port auto", status=3)["simulator"].startswith(shown)


def test_engines_that_answer_wrongly_fail(monkeypatch):
    monkeypatch.setattr(info, "open_port", lambda port: loopback.connect())
    rows = rows_of("info --port mock --self-test", status=3)
    assert rows["INFO"] == rows["COUNTERS"] == "ok"
    assert rows["GZIP"].startswith("FAILED") and rows["GUNZIP"] == "FAILED: wrong answer"
    assert rows["result"] == "FAILED"


def test_every_job_has_a_known_answer():
    assert self_test._CHECKS.keys() == set(Job)


@pytest.mark.slow
@pytest.mark.parametrize("image", sorted(IMAGES.keys() - {"codec"}))
def test_every_other_image_passes(image):
    board = "icestick" if image == "encode" else "icebreaker"
    with Link(VirtualBoard(image, board=board)) as link:
        results = dict(self_test.self_test(link))
        assert results.keys() >= {job.name for job in link.info.jobs}
        assert set(results.values()) == {None}
