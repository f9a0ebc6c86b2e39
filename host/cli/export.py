"""`icehuff export`: a core as Verilog."""

import os
from pathlib import Path, PurePath
from typing import Any

import click

from icehuff.boards.export.cores import CORES, defaults, flag
from icehuff.boards.export.fixed import Table
from icehuff.boards.export.module import FIRST_WORDS, Export, module_name
from icehuff.host.cli.build import starts_with
from icehuff.host.cli.coding import read_table
from icehuff.host.cli.files import is_stream, open_output
from icehuff.host.cli.names import Derived
from icehuff.host.cli.options import choose_output, force_option
from icehuff.host.whole_file import blaming
from icehuff.sim.testbench.writer import OPENING, bench_for, is_unedited


class _Unsuitable(click.ClickException):
    """A usage error that its one line explains, so the command's synopsis is left out."""

    exit_code = 2


@click.command("export")
@click.argument("core", type=click.Choice(list(CORES)))
@click.option("-o", "--output", metavar="FILE.v", help="Default: MODULE.v; - is stdout.")
@click.option("--name", metavar="MODULE", help="The module's name. Default: icehuff_CORE.")
@click.option("--table", metavar="TABLE", help="Build in a table file, or hpack; no table port.")
@click.option("--testbench", is_flag=True, help="Also write FILE_tb.v, which tests the module.")
@click.option("--symbols", type=int, metavar="N", help="The size of the alphabet.")
@click.option("--max-length", type=int, metavar="BITS", help="The longest code.")
@click.option("--bit-order", type=click.Choice(["lsb", "msb"]), help="A byte's first bit.")
@click.option("--tables", type=int, metavar="N", help="How many tables are held at once.")
@click.option("--max-extra", type=int, metavar="BITS", help="The most raw bits after a code.")
@click.option("--named", is_flag=True, default=None, help="Table entries name their symbols.")
@click.option("--lanes", type=int, metavar="N", help="encoder: symbols a cycle; 1, 2, 4 or 8.")
@click.option("--preload", is_flag=True, default=None, help="Load the next table while coding.")
@click.option("--join-extra", is_flag=True, default=None, help="encoder: raw bits go with a code.")
@click.option("--explicit", is_flag=True, default=None, help="encoder: entries give their codes.")
@click.option("--bits", type=int, metavar="BITS", help="wide-decoder: bits a cycle; 8 or 16.")
@click.option("--lookup-bits", type=int, metavar="BITS", help="The longest one-cycle code.")
@click.option("--entries", type=int, metavar="N", help="walking-decoder: the table's size.")
@click.option("--ans", is_flag=True, default=None, help="walking-decoder: entries may be tANS's.")
@click.option("--stride", type=int, metavar="BITS", help="decoder: bits of a longer code a cycle.")
@click.option("--run-below", type=int, metavar="N", help="decoder: symbols that RUN passes.")
@click.option("--count-bits", type=int, metavar="BITS", help="code-builder: a count's width.")
@click.option("--block-size", type=int, metavar="BYTES", help="gzip: the bytes in a block.")
@click.option("--level", type=int, metavar="N", help="gzip: find matches, with effort 1 to 9.")
@click.option("--effort", type=int, metavar="N", help="matcher: how hard to look; 1 to 9.")
@click.option("--compact", is_flag=True, default=None, help="matcher: two large RAMs, not three.")
@click.option("--flush", is_flag=True, default=None, help="gzip, matcher: tuser can ask for all.")
@force_option
def command(
    core: str,
    output: str | None,
    name: str | None,
    table: str | None,
    testbench: bool,
    force: bool,
    **options: Any,
) -> None:
    """Write a core as Verilog with AXI4-Stream ports.

    An earlier export of the same name is replaced, and so is a testbench that has not been edited;
    any other file only with -f.
    """
    parameters = {key: value for key, value in options.items() if value is not None}
    check_parameters(core, parameters)
    target = choose_output(output, False) or Derived(f"{name or module_name(core)}.v")
    built_in = None if table is None else _table(table, target, testbench)
    try:
        export = Export(core, name, built_in, **parameters)
    except ValueError as error:
        raise _Unsuitable(str(error)) from None

    replace = force or starts_with(target, FIRST_WORDS.encode())
    with open_output(target, force=replace, terminal_ok=True) as out:
        if not testbench:
            out.write(export.verilog.encode())
        elif is_stream(target):
            out.write(f"{export.verilog}\n{bench_for(export)}".encode())
        else:
            # Both drafts are safe on disk before either takes its name.
            out.write(export.verilog.encode())
            with blaming(target):
                os.fsync(out.file.fileno())
            _write_bench(_bench_name(target), bench_for(export), force)


def check_parameters(core: str, parameters: dict[str, Any]) -> None:
    """Refuse an option that belongs to another core."""
    known = defaults(core)
    if unknown := [key for key in parameters if key not in known]:
        takes = ", ".join(map(flag, known)) or "no parameters"
        raise _Unsuitable(f"{core} has no {flag(unknown[0])}; it takes {takes}")


def _table(name: str, target: str, testbench: bool) -> Table:
    from icehuff.host.tables.code_table import CodeTable
    from icehuff.host.tables.coding import lengths_of

    table = read_table(name, target, _bench_name(target) if testbench else None)
    lengths = lengths_of(table)
    code, order = (table, "lsb") if isinstance(table, CodeTable) else (CodeTable(lengths), "msb")
    return Table(PurePath(name).name, lengths, order, tuple(code.codes.items()), code.explicit)


def _bench_name(target: str) -> str:
    stem, suffix = os.path.splitext(target)
    return Derived(f"{stem}_tb{suffix}")


def _write_bench(name: str, bench: str, force: bool) -> None:
    replace = force or (
        starts_with(name, OPENING.encode()) and is_unedited(Path(name).read_bytes())
    )
    with open_output(name, force=replace) as out:
        out.write(bench.encode())
