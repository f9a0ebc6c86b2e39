"""`icehuff bench`: cycles, clock rates and areas of the cores."""

import json
import logging
import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from typing import TYPE_CHECKING, Any

import click

from icehuff.host.bench.cores import CORES, having, variants
from icehuff.host.bench.formats import ORACLES
from icehuff.host.bench.variants import OPTIONS, Core
from icehuff.host.bench.workloads import Workload, distributions, header_strings
from icehuff.host.cli import console
from icehuff.host.cli.bench_output import print_tables, short_names, with_short_names
from icehuff.host.cli.files import Output, is_output, open_input, open_output
from icehuff.host.cli.options import Command, force_option, quiet_option
from icehuff.host.errors import DataError

if TYPE_CHECKING:
    from icehuff.host.bench.plots import Levels
    from icehuff.host.bench.runner import Placements, Result

Plan = dict[Core, list[Workload]]
Chosen = dict[str, tuple[Any, ...]]  # the values that were given for each of `OPTIONS`

USUAL = ("encoder", "decoder", "wide-decoder")
NAMES = tuple(dict.fromkeys(core.name for core in CORES))
FORMATS = tuple(ORACLES)

log = logging.getLogger("icehuff.bench")


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _values(option: str) -> list[Any]:
    return sorted({core.value(option) for core in CORES} - {None})


def _variant_options(command: Command) -> Command:
    """Adds a flag for each of `OPTIONS`, whose choices are the values in the list of cores."""
    for key, option in reversed(OPTIONS.items()):
        words = f"{option.help}, for {', '.join(having(key))}."
        if option.plain is False:
            command = click.option(_flag(key), is_flag=True, help=words)(command)
        else:
            values = click.Choice([*_values(key), "all"])
            if usual := " and ".join(map(str, filter(None, option.usual or [option.plain]))):
                words += f" Default: {usual}."
            command = click.option(_flag(key), type=values, multiple=True, help=words)(command)
    return command


@click.command("bench")
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option(
    "--core",
    "names",
    type=click.Choice([*NAMES, "all"]),
    metavar="NAME",
    multiple=True,
    help=f"{', '.join(NAMES)} or all. Default: the first three, and those that a file's format "
    "or an option calls for.",
)
@_variant_options
@click.option(
    "--format",
    "formats",
    type=click.Choice([*FORMATS, "all"]),
    multiple=True,
    help="Measure a whole file format on the codec image, at each --level, instead of the cores.",
)
@click.option("--huffman-only", is_flag=True, help="Measure --format with no matches.")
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
    help="Time the multi-lane cores on a board with the bench image, instead of simulating. "
    "With --format, use a board with the codec image.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the rows as JSON.")
@click.option("--html", metavar="REPORT", help="Also write a report with plots.")
@force_option
@quiet_option
def command(
    files: tuple[str, ...],
    names: tuple[str, ...],
    formats: tuple[str, ...],
    huffman_only: bool,
    devices: tuple[str, ...],
    block_size: int | None,
    no_place: bool,
    port: str | None,
    as_json: bool,
    html: str | None,
    force: bool,
    **options: Any,
) -> None:
    """Measure the cores on files, or on seeded distributions.

    Each core is simulated, checked against the reference, and placed and routed with three seeds.
    That takes minutes the first time, and is then cached. --core, --device and the options
    that choose among a core's variants may be given more than once. So may --format, which sets
    Zstandard and Brotli beside gzip.
    """
    if html in ("-", ""):
        raise click.UsageError("--html needs a file's name")
    chosen = {key: (True,) if given is True else given for key, given in options.items() if given}
    chosen |= {key: tuple(_values(key)) for key, given in chosen.items() if "all" in given}
    if formats:
        if names or devices or block_size or html or chosen.keys() - {"level"}:
            raise click.UsageError("--format takes only --level, --huffman-only, --port and --json")
        levels = [0] * huffman_only + [*dict.fromkeys(chosen.get("level", ()))]
        return _formats(port, formats, levels or [None], _read_all(files), as_json)
    if huffman_only:
        raise click.UsageError("--huffman-only is for --format")
    for key in chosen:
        if names and not {*having(key), "all"} & set(names):
            log.warning(f"only the {' and the '.join(having(key))} can take {_flag(key)}")
    if port and (devices or block_size or html):
        raise click.UsageError("--port takes none of --device, --block-size and --html")
    from icehuff.host.bench import runner, tables

    workloads = _read_all(files)
    if port:
        return _on_board(port, names, chosen, workloads, as_json)
    plan = _plan(names, chosen, workloads)
    devices = tuple(dict.fromkeys(devices)) or ("up5k",)
    with ExitStack() as stack:
        # Opened first, so that a name that will not do is refused before the long wait.
        page = html and stack.enter_context(_open_report(html, files, force))
        results = _simulate(plan, names, block_size)
        cores = list(dict.fromkeys(result.core for result in results))
        placements = {} if no_place else _place(cores, devices)
        shown = with_short_names(results)
        if page:
            from icehuff.host.bench.report import render

            longest = max(plan[cores[0]], key=lambda workload: len(workload.data))
            sweep = with_short_names(list(runner.sweep_block_sizes(cores, longest)))
            curves = runner.seeded_curves(cores, len(longest.data), block_size)
            seeded = list(curves) if files else None
            by_level = _levels(plan, results)
            page.write(render(shown, sweep, devices, placements, by_level, seeded).encode())
    if as_json:
        click.echo(json.dumps(runner.json_rows(results, devices, placements), indent=2))
    else:
        print_tables(tables.all_tables(shown, devices, placements))


def _levels(plan: Plan, results: list["Result"]) -> "Levels | None":
    """Gzip's levels, if any was run, on the longest file."""
    from icehuff.host.bench.plots import Levels

    found = [result for result in results if result.core.value("level")]
    if not found:
        return None
    longest = max(plan[found[0].core], key=lambda workload: len(workload.data))
    on_it = [result for result in found if result.file == longest.name]
    return Levels(longest, with_short_names(on_it))


def _read_all(files: Sequence[str]) -> list[Workload]:
    """The files that hold anything. At least one must."""
    workloads = [_read(name) for name in dict.fromkeys(files)]
    useful = [workload for workload in workloads if workload.data]
    for empty in (workload for workload in workloads if not workload.data):
        if not useful:
            raise DataError(f"{empty.name}: is empty, so there is nothing to measure")
        log.warning(f"{empty.name}: is empty, so it is left out")
    return useful


def _read(name: str) -> Workload:
    from icehuff.host.bench.workloads import LIMIT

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


def _plan(names: Sequence[str], chosen: Chosen, workloads: list[Workload]) -> Plan:
    """The workloads for each variant."""
    asked = NAMES if "all" in names else names
    asked = asked or [*USUAL, *(name for key in chosen for name in having(key))]
    plan = {}
    for name in NAMES:
        cores = variants(name, chosen)
        if not cores and name in asked:
            known = "; ".join(core.label for core in CORES if core.name == name)
            raise click.UsageError(f"no {name} has those options together; there are: {known}")
        for core in cores:
            if name in asked:
                suitable = list(filter(core.takes, workloads)) if workloads else core.samples()
            else:
                suitable = [] if names else list(filter(core.called_for, workloads))
            if suitable:
                plan[core] = suitable
            elif name in names:
                raise DataError(f"{name} needs {core.needs}")
    return plan


def _simulate(plan: Plan, names: Sequence[str], block_size: int | None) -> list["Result"]:
    """A file that a core cannot take is an error only if that core is named, or insists."""
    from icehuff.host.bench.runner import run_trial

    results = []
    with console.progress("simulating", sum(map(len, plan.values())), unit="runs") as advance:
        for core, workloads in plan.items():
            for workload in workloads:
                try:
                    results.append(run_trial(core, workload, block_size))
                except DataError as error:
                    if core.name in names or (core.insists and core.called_for(workload)):
                        raise
                    log.warning(f"{core.label} leaves out {error}")
                advance(1)
    return results


def _place(cores: list[Core], devices: Sequence[str]) -> "Placements":
    from icehuff.host.bench.runner import SEEDS, place_all

    runs = len(cores) * len(devices) * len(SEEDS)
    log.info(f"placing and routing {runs} times, unless cached; --no-place skips it")
    with console.progress("place and route", runs, unit="runs") as advance:
        return place_all(cores, devices, advance=advance)


def _on_board(
    port: str,
    names: Sequence[str],
    chosen: Chosen,
    workloads: list[Workload],
    as_json: bool,
) -> None:
    from icehuff.host.bench import board, runner, tables
    from icehuff.host.link import open_port

    held = {key: option.plain for key, option in OPTIONS.items()} | {"lanes": 4}
    if set(names) - {*board.CORES, "all"} or any({*chosen[key]} != {held[key]} for key in chosen):
        raise click.UsageError(
            "the bench image has the four-lane encoder and the 8-bit wide-decoder"
        )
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
        print_tables([tables.on_board(shown, link.name)])


def _formats(
    port: str | None,
    names: Sequence[str],
    levels: Sequence[int | None],
    workloads: list[Workload],
    as_json: bool,
) -> None:
    from icehuff.host.bench import formats, tables
    from icehuff.host.link import Link, open_port
    from icehuff.sim.board.virtual import VirtualBoard

    names = [name for name in FORMATS if {name, "all"} & set(names)]
    workloads = workloads or [*header_strings(), distributions()[0]]
    rows: list[formats.Row] = []
    with open_port(port) if port else Link(VirtualBoard()) as link:
        with console.progress(link.name, len(workloads), unit="files") as advance:
            for workload in workloads:
                rows += formats.rows(link, workload, names, levels)
                advance(1)
    if as_json:
        click.echo(json.dumps(rows, indent=2))
    else:
        short = short_names(row["file"] for row in rows)
        shown = [row | {"file": short[row["file"]]} for row in rows]
        print_tables(
            [tables.of_formats(shown, f"board at {link.name}" if port else "virtual board")]
        )
