"""The inputs of a release's fixtures, and the runs whose results it has to keep."""

import json
import random
import subprocess
import sys
from collections.abc import Callable
from functools import partial, reduce
from operator import or_
from pathlib import Path
from typing import Any

from icehuff.hdl import Gzip
from icehuff.host import CodeTable
from icehuff.sim import Simulator, byte_beats, reference

from .surface import Facts, members, run

# Letters, and bytes that a table file must spell in some other way.
ALPHABET = b'eA 7,"#\n\0\xff'
# The command line that writes each kind of table file.
TABLES = {
    "table.json": ["-o", "table.json"],
    "table.csv": ["-o", "table.csv"],
    "table.tsv": ["-o", "table.tsv"],
    "report.txt": [],
    "report.json": ["--json"],
}
# 1, 01, 001 and so on, which no lengths describe.
EXPLICIT_CODE = {symbol: "0" * place + "1" for place, symbol in enumerate(ALPHABET)}
EXPLICIT_TABLES = ["explicit.json", "explicit.csv", "explicit.tsv"]
# Each stream of the message, and its table.
STREAMS = {"message.huf": "table.json", "explicit.huf": "explicit.json"}


def message(size: int = 66_000) -> bytes:
    """Bytes that code to little. By default, enough of them for two blocks of a `.huf` stream."""
    weights = [1000, 55, 34, 21, 13, 8, 5, 3, 2, 1]
    return bytes(random.Random(1).choices(ALPHABET, weights, k=size))


def through_gzip() -> Any:
    """What leaves `Gzip()` for a block that it codes and then a short one that it stores."""
    core = Gzip()
    content = message(16384) + random.Random(2).randbytes(200)
    return Simulator(core).run([("i", byte_beats(core.i, content))])


def results(gzip_run: Any) -> Facts:
    """The members of what the public functions return."""
    return {
        "Simulator.run": members(gzip_run),
        "Simulator.run[port]": members(gzip_run["o"]),
        "reference.encode": members(reference.encode([1, 1], [0])),
        "reference.decode": members(reference.decode([1, 1], b"\0")),
    }


def _table(folder: Path) -> Any:
    return json.loads(run("table", "--json", input=b"AAB "))


def _table_with_its_work(folder: Path) -> Any:
    options = ["--counts", "-", "--steps", "--message", "A"]
    return json.loads(run("table", "--json", *options, input=b"A 2, B 1, space 1"))


def _explicit_table_file(folder: Path) -> Any:
    CodeTable.from_codes({"A": "1", "B": "0"}).save(folder / "explicit.json")
    return json.loads((folder / "explicit.json").read_text())


def _table_file(folder: Path) -> Any:
    return json.loads(run("table", "-o", "-", input=b"AAB "))


def _bench(folder: Path, *options: str) -> Any:
    (folder / "message").write_bytes(message(500))
    rows = json.loads(run("bench", folder / "message", "--json", *options))
    # A faster core may lose no cycle to one of today's causes.
    return [row | {"lost_cycles": {}} if "lost_cycles" in row else row for row in rows]


def _bench_on_a_board(folder: Path) -> Any:
    serve = [sys.executable, "-m", "icehuff.host.cli", "serve", "--image", "bench"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
        try:
            return _bench(folder, "--core", "encoder", "--port", server.stdout.readline().strip())
        finally:
            server.terminate()


def _build(folder: Path, *options: str) -> Any:
    return json.loads(run("build", *options, "--json", "-f", "-o", folder / "image.bin"))


def _trace(folder: Path, core: str) -> Any:
    """A record, less what follows the gateware: the signals, the kinds of beat and the causes."""
    (folder / "message").write_bytes(b"abcd" * 4)
    record = json.loads(run("trace", folder / "message", "--core", core, "--json"))
    return record | {
        "stages": [stage | {"signals": {}, "beats": []} for stage in record["stages"]],
        "beats": [reduce(or_, (beat for kind in record["beats"].values() for beat in kind))],
        "codes": [reduce(or_, record["codes"])],
        "cause": [],
        "causes": {},
        "lost_cycles": {},
    }


# Each gives its JSON, and may write to a folder.
DOCUMENTS: dict[str, Callable[[Path], Any]] = {
    "table --json": _table,
    "table --json --steps --message": _table_with_its_work,
    "table -o -": _table_file,
    "CodeTable.save, explicit": _explicit_table_file,
    "bench --json": lambda folder: _bench(folder, "--core", "decoder", "--no-place"),
    "bench --json --port": _bench_on_a_board,
    "bench --json --format": lambda folder: _bench(folder, "--format", "zstd"),
    "build --json": lambda folder: _build(folder, "--board", "icestick"),
    "build --json, two clocks": lambda folder: _build(
        folder, "--board", "icebreaker", "--baud", "12000000"
    ),
    "trace --json --core wide-decoder": partial(_trace, core="wide-decoder"),
    "trace --json --core matcher": partial(_trace, core="matcher"),
}
