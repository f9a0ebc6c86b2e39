"""Write the fixtures with whichever icehuff is imported."""

import json
import pkgutil
import re
import sys
import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

from amaranth.hdl import UnusedElaboratable
from amaranth.lib import wiring

from icehuff.host import CodeTable
from icehuff.host.cli import cli

from . import samples, surface

# Beside each core's defaults, the parameters that bring out its other ports and fields.
CORES = [
    'Encoder {"symbols": 256, "lanes": 4}',
    'Encoder {"tables": 2, "max_extra": 13, "named": true}',
    'Encoder {"preload": true, "max_extra": 13, "join_extra": true}',
    'Encoder {"explicit": true, "tables": 2, "named": true}',
    'Decoder {"tables": 2, "max_extra": 13, "named": true}',
    'Decoder {"preload": true, "stride": 1}',
    'WideDecoder {"symbols": 256}',
    'WideDecoder {"symbols": 256, "bits": 16}',
    'WalkingDecoder {"entries": 2048, "lookup_bits": 11, "ans": true}',
    'Matcher {"effort": null, "compact": true, "flush": true}',
    'Gzip {"level": 6, "flush": true}',
    'CodeBuilder {"symbols": 19, "max_length": 7, "count_bits": 9}',
]
EXPORTS = [
    "encoder --symbols 256 --lanes 4",
    "encoder --tables 2 --max-extra 13 --named",
    "encoder --preload --max-extra 13 --join-extra",
    "encoder --explicit --tables 2 --named",
    "encoder --table hpack",
    "decoder --tables 2 --max-extra 13 --named",
    "decoder --preload --stride 1",
    "decoder --table hpack",
    "wide-decoder --symbols 256 --bits 16",
    "walking-decoder --entries 2048 --lookup-bits 11 --ans",
    "walking-decoder --table hpack",
    "matcher --compact --flush",
    "gzip --level 6 --flush",
]


def public_names(page: str) -> list[str]:
    """The names in the table of docs/api.md that says where to import each from."""
    names, module = [], ""
    for row in re.search(r"(?m)^\| Import from.*\n.*\n((?:\|.*\n)+)", page)[1].splitlines():
        _, home, listed, *_ = row.split("|")
        module = home.strip(" `") or module
        names += [f"{module}:{name}" for name in re.findall(r"`([\w.]+)`", listed)]
    return names


def record(checkout: Path, folder: Path) -> None:
    names = public_names((checkout / "docs" / "api.md").read_text("utf-8"))
    things = [pkgutil.resolve_name(name) for name in names]
    cores = [one.__name__ for one in things if wiring.Component in getattr(one, "__mro__", ())]
    commands = ["icehuff", *(f"icehuff {name}" for name in cli.list_commands(None))]
    exports = surface.command("icehuff export")["argument 1"]["value"]["takes"]
    gzip_run = samples.through_gzip()
    with tempfile.TemporaryDirectory() as scratch:
        documents = {line: make(Path(scratch)) for line, make in samples.DOCUMENTS.items()}
    parts = {
        "names": {name: surface.name(name) for name in names},
        "results": samples.results(gzip_run),
        "cores": {line: surface.core(line) for line in (*cores, *CORES)},
        "commands": {line: surface.command(line) for line in commands},
        "exports": {line: surface.export(line) for line in (*exports, *EXPORTS)},
        "keys": {line: surface.keys(document) for line, document in documents.items()},
        "wire": surface.wire(),
    }

    folder.mkdir(parents=True, exist_ok=True)
    with chdir(folder):
        for part, facts in parts.items():
            Path(f"{part}.json").write_text(_lines(facts) + "\n")
        Path("core.gz").write_bytes(gzip_run["o"].data())
        for name, options in samples.TABLES.items():
            printed = surface.run("table", "-f", *options, input=samples.message())
            if name not in options:
                Path(name).write_bytes(printed)
        for name in samples.EXPLICIT_TABLES:
            CodeTable.from_codes(samples.EXPLICIT_CODE).save(name)
        for name, table in samples.STREAMS.items():
            surface.run("encode", "--table", table, "-f", "-o", name, input=samples.message())

    # An editable install would supply any module that the checkout lacks.
    for name, module in sys.modules.items():
        if name.startswith("icehuff.") and checkout not in Path(module.__file__).parents:
            raise SystemExit(f"{name} did not come from the release; discard {folder}")


def _lines(facts: object, margin: str = "") -> str:
    """JSON in which whatever fits a line has one."""
    flat = json.dumps(facts)
    if not isinstance(facts, dict) or len(margin + flat) <= 120:
        return flat
    inner = margin + " "
    rows = (f"{inner}{json.dumps(key)}: {_lines(fact, inner)}" for key, fact in facts.items())
    return "{\n" + ",\n".join(rows) + f"\n{margin}}}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", UnusedElaboratable)
    record(*map(Path, sys.argv[1:]))
