"""The inputs of a release's fixtures, and the runs whose results it has to keep."""

import json
import random
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from icehuff.hdl import Gzip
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


def _table_file(folder: Path) -> Any:
    return json.loads(run("table", "-o", "-", input=b"AAB "))


def _bench(folder: Path, *options: str) -> Any:
    (folder / "message").write_bytes(message(500))
    return json.loads(run("bench", folder / "message", "--json", *options))


def _bench_on_a_board(folder: Path) -> Any:
    serve = [sys.executable, "-m", "icehuff.host.cli", "serve", "--image", "bench"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
        try:
            return _bench(folder, "--core", "encoder", "--port", server.stdout.readline().strip())
        finally:
            server.terminate()


def _build(folder: Path) -> Any:
    return json.loads(run("build", "--board", "icestick", "--json", "-o", folder / "image.bin"))


# Each gives its JSON, and may write to a folder.
DOCUMENTS: dict[str, Callable[[Path], Any]] = {
    "table --json": _table,
    "table -o -": _table_file,
    "bench --json": lambda folder: _bench(folder, "--core", "decoder", "--no-place"),
    "bench --json --port": _bench_on_a_board,
    "build --json": _build,
}
