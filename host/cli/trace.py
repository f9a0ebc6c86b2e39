"""`icehuff trace`: a core's pipeline, cycle by cycle, as a page or as JSON."""

import json
import logging
import math
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import PurePath
from typing import Any

import click

from icehuff.boards.export.cores import CORES, defaults, flag
from icehuff.host.cli import console, export
from icehuff.host.cli.build import starts_with
from icehuff.host.cli.coding import read_table
from icehuff.host.cli.files import Input, Output, open_input, open_output
from icehuff.host.cli.names import Derived
from icehuff.host.cli.options import choose_output, force_option, quiet_option
from icehuff.host.errors import DataError

NAMES = ("encoder", "decoder", "wide-decoder", "matcher")
MOST_CYCLES = 10_000
LATEST_START = 1_000_000
MOST_BYTES = 4 << 20

log = logging.getLogger("icehuff.trace")


@click.command("trace")
@click.argument("file", required=False)
@click.option(
    "--core", "name", type=click.Choice(NAMES), default="decoder", help="Default: decoder."
)
@click.option("-o", "--output", metavar="PAGE", help="Default: trace.html; - is stdout.")
@click.option("--json", "as_json", is_flag=True, help="Print the record; no page without -o.")
@click.option("--table", metavar="TABLE", help="A table file, or hpack. Default: FILE's own.")
@click.option(
    "--stall",
    type=click.FloatRange(0, 0.9),
    default=0.0,
    metavar="SHARE",
    help="The share of cycles in which the source and the sink each hold back.",
)
@click.option(
    "--block-size",
    type=click.IntRange(min=1),
    metavar="BYTES",
    help="Start a new stream, behind a new table, this often.",
)
@click.option(
    "--start",
    type=click.IntRange(0, LATEST_START),
    default=0,
    metavar="CYCLE",
    help="The first cycle to show.",
)
@click.option(
    "--cycles",
    type=click.IntRange(1, MOST_CYCLES),
    default=1000,
    metavar="N",
    help="How many to show. Default: 1000.",
)
@force_option
@quiet_option
def command(
    file: str | None,
    name: str,
    output: str | None,
    as_json: bool,
    table: str | None,
    stall: float,
    block_size: int | None,
    start: int,
    cycles: int,
    force: bool,
    **options: Any,
) -> None:
    """Show a core's pipeline, cycle by cycle, as a web page.

    With no FILE the core gets a short sample; - is stdin. The options after --quiet are the
    cores' parameters. An earlier page is replaced; any other file only with -f.
    """
    from icehuff.host.trace import inputs, page
    from icehuff.host.trace.probes import probed
    from icehuff.host.trace.record import trace
    from icehuff.sim import Simulator

    target = choose_output(output, False) or (None if as_json else Derived("trace.html"))
    if as_json and target == "-":
        raise click.UsageError("--json and -o - both want standard output")
    if math.isnan(stall):
        raise click.BadParameter("nan is not a share", param_hint="'--stall'")
    if name == "matcher" and (table or block_size):
        raise click.UsageError("matcher has no table, so it takes no --table or --block-size")
    lengths, codes = (None, None) if table is None else _table(table, target, name)
    parameters = {key: value for key, value in options.items() if value is not None}
    if codes:
        parameters["explicit"] = True
    core = _build(name, parameters, lengths)
    if block_size and getattr(core, "steered", False):
        raise click.UsageError("a steered decoder is traced with one table, so no --block-size")
    if file is None:
        source, (data, lengths) = None, inputs.sample(core, lengths)
    else:
        source, data = _read(file)
    label = source.label if source else None

    with _open_page(target, page.MARK, source, force) as out:
        sim = Simulator(probed(core))
        try:
            run: dict[str, Any] = {"block_size": block_size, "stall": stall}
            found = trace(sim, data, lengths, codes=codes, start=start, cycles=cycles, **run)
        except DataError as error:
            raise DataError(f"{label}: {error}" if label else str(error)) from None
        if not found["cycles"]:
            raise DataError(
                f"--start is {start:,}, but the run has {found['total_cycles']:,} cycles"
            )
        names = {"file": _short(label), "table": _short(table)}
        record = {"core": name, **names, "parameters": parameters, **run, **found}
        if out:
            out.write(page.render(record).encode())
    if as_json:
        click.echo(json.dumps(record))
    _summarize(record, out)


_PARAMETERS = {key for name in NAMES for key in defaults(name)}
command.params += [option for option in export.command.params if option.name in _PARAMETERS]


def _table(
    name: str, target: str | None, core: str
) -> tuple[Sequence[int] | None, dict[int, str] | None]:
    """A table's lengths, and its codes if the core cannot derive them."""
    from icehuff.host.tables.coding import codes_of, lengths_of

    table = read_table(name, target)
    lengths, codes = lengths_of(table), codes_of(table)
    if not any(lengths):
        raise DataError(f"{name}: no symbol has a code")
    if codes and core != "encoder":
        raise DataError(f"{name}: {core} takes only canonical codes; --core encoder takes any")
    return lengths, codes or None


def _build(name: str, parameters: dict[str, Any], lengths: Sequence[int] | None) -> Any:
    """The core. Unless it is given, ``max_length`` grows to suit the table, and is then listed."""
    export.check_parameters(name, parameters)
    if lengths and max(lengths) > parameters.get("max_length", defaults(name)["max_length"]):
        if "max_length" in parameters or name == "wide-decoder":
            limit = flag("max_length") if "max_length" in parameters else name
            raise DataError(f"the table has codes of {max(lengths)} bits, too long for {limit}")
        parameters["max_length"] = max(lengths)
    try:
        return CORES[name](**parameters)
    except ValueError as error:
        raise click.UsageError(str(error)) from None


def _read(name: str) -> tuple[Input, bytes]:
    with open_input(name) as source:
        data = source.read(MOST_BYTES + 1)
    if not data:
        raise DataError(f"{source.label}: is empty, so there is nothing to trace")
    if len(data) > MOST_BYTES:
        log.warning(f"{source.label}: taking only the first {MOST_BYTES >> 20} MiB")
    return source, data[:MOST_BYTES]


def _short(name: str | None) -> str | None:
    return name and console.printable(PurePath(name).name)


def _open_page(
    name: str | None, mark: str, source: Input | None, force: bool
) -> AbstractContextManager[Output | None]:
    """An earlier page is replaced without `force`. It holds the input, so it is as private."""
    if name is None:
        return nullcontext()
    force = force or starts_with(name, mark.encode())
    return open_output(name, force=force, terminal_ok=True, source=source)


def _summarize(record: dict[str, Any], out: Output | None) -> None:
    first, last = record["start"], record["start"] + record["cycles"] - 1
    words = f"cycles {first:,} to {last:,}, {sum(record['lost_cycles'].values()):,} of them lost"
    if record["total_cycles"] is None:
        words += "; the run goes on, so see --start and --cycles"
    log.info(f"{out.label}: {words}" if out else words)
