"""`icehuff info`: which tools were found, and what is on the port."""

import platform
from collections.abc import Iterator
from importlib import metadata

import click

from icehuff.boards.errors import ToolError
from icehuff.boards.toolchain import flow
from icehuff.boards.toolchain.programmers import find_programmers
from icehuff.host.cli.console import printable
from icehuff.host.cli.options import port_option
from icehuff.host.errors import BoardError
from icehuff.host.link import Link, open_port
from icehuff.host.link.ports import board_ports
from icehuff.sim.board.virtual import VirtualBoard
from icehuff.sim.simulators.choice import choose_tools, named_engine

Rows = Iterator[tuple[str, str]]


@click.command("info")
@port_option
@click.option("--self-test", is_flag=True, help="Run known answers through every engine.")
def command(port: str | None, self_test: bool) -> None:
    """Show which tools were found and what is on the port, as a report to paste."""
    _section("Host", _host())
    with open_port(port) if port else Link(VirtualBoard()) as link:
        _section("Board", _board(link))
        if self_test:
            _section("Self-test", _self_test(link))


def _section(title: str, rows: Rows) -> None:
    click.echo(title)
    for name, value in rows:
        click.echo(f"  {name:<18}{printable(value)}")


def _host() -> Rows:
    yield "icehuff", metadata.version("icehuff")
    yield "Python", f"{platform.python_version()} on {platform.system()} {platform.machine()}"
    yield "Amaranth", metadata.version("amaranth")
    for tool in flow.TOOLS:
        try:
            yield tool, flow.version(tool)
        except ToolError as missing:
            yield tool, str(missing)
    yield "simulator", _simulator()
    for name, path in find_programmers().items():
        yield name, path or "not found"
    yield "boards on USB", ", ".join(board_ports()) or "none"


def _simulator() -> str:
    try:
        tools = choose_tools(None)
    except ToolError as unusable:
        return str(unusable)
    if tools is None:
        return "Amaranth's, which is slow"
    model = "Verilator" if named_engine(None) else "incremental"
    return f"{model} with {' '.join(tools.compiler)}"


def _board(link: Link) -> Rows:
    info, baud = link.info, link.transport.baud
    yield "port", f"{link.name} at {baud:,} baud" if baud else link.name
    yield "board", info.board
    yield "image", info.image
    yield "build ID", info.build_id
    yield "protocol", f"version {info.version}"
    yield "clock", f"{info.clock_hz / 1e6:g} MHz"
    yield "buffers", f"{info.slots} frames of {info.slot_bytes} bytes each way"
    yield "jobs", ", ".join(job.name for job in sorted(info.jobs))


def _self_test(link: Link) -> Rows:
    from icehuff.host.self_test import self_test

    checks = failures = 0
    for name, failure in self_test(link):
        checks += 1
        failures += failure is not None
        yield name, f"FAILED: {failure}" if failure else "ok"
    yield "link retries", str(link.retries)
    yield "result", "FAILED" if failures else "passed"
    if failures:
        raise BoardError(f"{failures} of {checks} checks failed the self-test")
