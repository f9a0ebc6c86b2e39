"""`icehuff bench`: cycles, clock rates and areas of the cores."""

import json
import logging
import os
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import click

from icehuff.host.cli import console
from icehuff.host.cli.files import Output, is_output, open_input, open_output
from icehuff.host.cli.options import force_option, quiet_option
from icehuff.host.errors import DataError

if TYPE_CHECKING:
    from icehuff.host.bench.cores import Core
    from icehuff.host.bench.runner import Placements, Result
    from icehuff.host.bench.tables import Table
    from icehuff.host.bench.workloads import Workload

    Plan = dict[Core, list[Workload]]

USUAL = ("encoder", "decoder", "wide-decoder")
HPACK = ("hpack-encoder", "hpack-decoder")
JPEG = ("jpeg-encoder", "jpeg-decoder")
NAMES = (*USUAL, "code-builder", "gzip", "gunzip", *HPACK, *JPEG)

log = logging.getLogger("icehuff.bench")


@click.command("bench")
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option(
    "--core",
    "names",
    type=click.Choice([*NAMES, "all"]),
    metavar="NAME",
    multiple=True,
    help=f"{', '.join(NAMES)} or all. Default: the first three, and those that a JPEG file or an "
    "HPACK story calls for.",
)
@click.option(
    "--lanes", type=click.Choice([1, 2, 4]), multiple=True, help="The encoder's. Default: 1 and 4."
)
@click.option(
    "--device", "devices", type=click.Choice(["up5k", "hx8k"]), multiple=True, help="Default: up5k."
)
@click.option(
    "--block-size",
    type=click.IntRange(min=256),
    metavar="BYTES",
    help="Give the encoder and the decoders a new table this often. Default: one for each file.",
)
@click.option("--no-place", is_flag=True, help="Count cycles only: skip place and route.")
@click.option(
    "--port",
    metavar="PORT",
    help="Time the multi-lane cores on a board with the bench image, instead of simulating.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the rows as JSON.")
@click.option("--html", metavar="REPORT", help="Also write a report with plots.")
@force_option
@quiet_option
def command(
    files: tuple[str, ...],
    names: tuple[str, ...],
    lanes: tuple[int, ...],
    devices: tuple[str, ...],
    block_size: int | None,
    no_place: bool,
    port: str | None,
    as_json: bool,
    html: str | None,
    force: bool,
) -> None:
    """Measure the cores on files, or on seeded distributions.

    Each core is simulated, checked against the reference, and placed and routed with three seeds.
    That takes minutes the first time, and is then cached. --core, --lanes and --device may be
    given more than once.
    """
    if html in ("-", ""):
        raise click.UsageError("--html needs a file's name")
    if lanes and names and not {"encoder", "all"} & set(names):
        log.warning("only the encoder has a choice of --lanes")
    if port and (devices or block_size or html):
        raise click.UsageError("--port takes none of --device, --block-size and --html")
    from icehuff.host.bench import runner, tables

    workloads = _read_all(files)
    if port:
        return _on_board(port, names, lanes, workloads, as_json)
    plan = _plan(names, lanes, workloads)
    devices = tuple(dict.fromkeys(devices)) or ("up5k",)
    with ExitStack() as stack:
        # Opened first, so that a name that will not do is refused before the long wait.
        page = html and stack.enter_context(_open_report(html, files, force))
        results = _simulate(plan, names, block_size)
        cores = list(dict.fromkeys(result.core for result in results))
        placements = {} if no_place else _place(cores, devices)
        shown = _with_short_names(results)
        if page:
            from icehuff.host.bench.report import render

            longest = max(plan[cores[0]], key=lambda workload: len(workload.data))
            sweep = _with_short_names(list(runner.sweep_block_sizes(cores, longest)))
            page.write(render(shown, sweep, devices, placements).encode())
    if as_json:
        click.echo(json.dumps(runner.json_rows(results, devices, placements), indent=2))
    else:
        _print(tables.all_tables(shown, devices, placements))


def _read_all(files: Sequence[str]) -> list["Workload"]:
    """The files that hold anything. At least one must."""
    workloads = [_read(name) for name in dict.fromkeys(files)]
    useful = [workload for workload in workloads if workload.data]
    for empty in (workload for workload in workloads if not workload.data):
        if not useful:
            raise DataError(f"{empty.name}: is empty, so there is nothing to measure")
        log.warning(f"{empty.name}: is empty, so it is left out")
    return useful


def _read(name: str) -> "Workload":
    from icehuff.host.bench.workloads import LIMIT, Workload

    with open_input(name) as source:
        data = source.read(LIMIT + 1)
    if is_cut := len(data) > LIMIT:
        log.warning(f"{source.label}: measuring only the first {LIMIT >> 20} MiB")
    return Workload(source.label, data[:LIMIT], is_cut=is_cut)


def _open_report(name: str, files: Sequence[str], force: bool) -> AbstractContextManager[Output]:
    """An earlier report is replaced without `force`, and an input not even with it."""
    from icehuff.host.cli.build import starts_with

    if starts_with(name, b"<!-- icehuff bench -->"):
        return open_output(name, force=True)
    if any(file != "-" and is_output(os.stat(file), name) for file in files):
        raise DataError(f"{name}: is the input as well as the output")
    return open_output(name, force=force)


def _plan(names: Sequence[str], lanes: Sequence[int], workloads: list["Workload"]) -> "Plan":
    """The workloads for each core."""
    from icehuff.host.bench.cores import CORES

    plan = {}
    for core in CORES:
        named = core.name in names
        if names and not named and "all" not in names:
            continue
        if core.name == "encoder" and core.lanes not in (lanes or (1, 4)):
            continue
        suitable = [workload for workload in workloads if core.takes(workload)]
        if not names and core.name not in USUAL:
            suitable = [workload for workload in suitable if _calls_for(workload, core.name)]
        elif not workloads:
            suitable = core.samples()
        if suitable:
            plan[core] = suitable
        elif named:
            raise DataError(f"{core.name} needs a JPEG file")
    return plan


def _calls_for(workload: "Workload", name: str) -> bool:
    return name in JPEG or (name in HPACK and bool(workload.story))


def _simulate(plan: "Plan", names: Sequence[str], block_size: int | None) -> list["Result"]:
    """A file that a core cannot take is an error only if that core was asked for by name."""
    from icehuff.host.bench.runner import run_trial

    results = []
    with console.progress("simulating", sum(map(len, plan.values())), unit="runs") as advance:
        for core, workloads in plan.items():
            for workload in workloads:
                try:
                    results.append(run_trial(core, workload, block_size))
                except DataError as error:
                    if core.name in names:
                        raise
                    log.warning(f"{core.label} leaves out {error}")
                advance(1)
    return results


def _place(cores: list["Core"], devices: Sequence[str]) -> "Placements":
    from icehuff.host.bench.runner import SEEDS, place_all

    runs = len(cores) * len(devices) * len(SEEDS)
    log.info(f"placing and routing {runs} times, unless cached; --no-place skips it")
    with console.progress("place and route", runs, unit="runs") as advance:
        return place_all(cores, devices, advance=advance)


def _on_board(
    port: str,
    names: Sequence[str],
    lanes: Sequence[int],
    workloads: list["Workload"],
    as_json: bool,
) -> None:
    from icehuff.host.bench import board, runner, tables
    from icehuff.host.bench.workloads import distributions
    from icehuff.host.link import open_port

    if set(names) - {*board.CORES, "all"} or set(lanes) - {4}:
        raise click.UsageError("the bench image has the four-lane encoder and the wide-decoder")
    cores = [name for name in board.CORES if name in names] or list(board.CORES)
    workloads = workloads or distributions()
    total = len(cores) * sum(len(workload.data) for workload in workloads)
    with open_port(port) as link, console.progress(link.name, total) as advance:
        rows = [
            runner.board_row(link, core, workload, advance)
            for core in cores
            for workload in workloads
        ]
    if as_json:
        click.echo(json.dumps(rows, indent=2))
    else:
        shown = [row | {"file": console.printable(row["file"])} for row in rows]
        _print([tables.on_board(shown, link.name)])


def _with_short_names(results: list["Result"]) -> list["Result"]:
    """Names fit to be shown, and without their folders if that leaves them distinct."""
    short = {result.file: PurePath(result.file).name for result in results}
    if len(set(short.values())) < len(short):
        short = {name: name for name in short}
    return [replace(result, file=console.printable(short[result.file])) for result in results]


def _print(tables: list["Table"]) -> None:
    from rich import box, table
    from rich.console import Console
    from rich.text import Text

    out = Console(highlight=False, markup=False, width=None if sys.stdout.isatty() else 160)
    for one in tables:
        grid = table.Table(box=box.SIMPLE_HEAD, show_edge=False, padding=0)
        for index, name in enumerate(one.header):
            is_label = index < one.labels
            side: Any = "left" if is_label else "right"
            heading = "\n".join(name.rsplit(" ", 1) if "Msym" in name else name.split(" ", 1))
            grid.add_column(heading, justify=side, overflow="fold", no_wrap=not is_label)
        for row in one.rows:
            grid.add_row(*map(Text, row))
        out.print(one.title, style="bold")
        out.print(grid)
        out.print(one.note + "\n", style="dim", width=min(out.width, 100))
