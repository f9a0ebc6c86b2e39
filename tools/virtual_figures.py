"""The virtual board's speed, by itself and beside that of release 0.1.0."""

import gzip
import io
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import matplotlib
from PIL import Image

from icehuff.host.tables.code_table import CodeTable

from .inputs import photograph, shared
from .page import markdown
from .release.checkout import checkout

RELEASE = "e596f6b"
RUNS = 3


class Run(NamedTuple):
    output: bytes
    seconds: float
    cpu_seconds: float


class Case(NamedTuple):
    """A command and its input. Its rate is that of ``size``, and ``right`` judges its output."""

    command: str
    subject: str
    data: bytes
    size: int
    right: Callable[[bytes], bool]
    in_release: str | None = None  # the command there, if it is compared
    options: tuple[str, ...] = ()


def _run(line: list[str], data: bytes, variables: Mapping[str, str]) -> Run:
    """What an icehuff command makes of ``data`` on the virtual board."""
    unset = ("ICEHUFF_PORT", "ICEHUFF_ENGINE", "PYTHONDONTWRITEBYTECODE")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    program = [sys.executable, "-m", "icehuff.host.cli", *line, "-q"]

    def clocks() -> tuple[float, float]:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.perf_counter(), children.ru_utime + children.ru_stime

    before = clocks()
    output = subprocess.check_output(program, input=data, env=environment | dict(variables))
    return Run(output, *(end - start for start, end in zip(before, clocks(), strict=True)))


def _start_up(today: Mapping[str, str]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        empty = {**today, "ICEHUFF_CACHE": folder, "XDG_CACHE_HOME": folder}
        first, later = (_run(["compress"], b"tiny", empty).seconds for _ in range(2))
    return f"`compress` of 4 bytes takes {first:.0f} s on first use, and {later:.2f} s after that."


def _recoding(name: str, picture: bytes) -> Case:
    def recoded(file: bytes) -> bool:
        after, before = (Image.open(io.BytesIO(one)).tobytes() for one in (file, picture))
        return after == before and len(file) <= len(picture)

    subject = f"{name}, {len(picture) / 1e3:.0f} kB"
    return Case("jpeg", subject, picture, len(picture), recoded, "jpeg", ("-",))


def _cases(folder: Path, today: Mapping[str, str]) -> Iterator[Case]:
    name, text = "`plrabn12.txt`", shared("corpus/plrabn12.txt").data
    table = "--table", str(folder / "table.json")
    CodeTable.from_data(text).save(table[1])

    def holds_text(member: bytes) -> bool:
        return gzip.decompress(member) == text

    def packs(command: str, in_release: str | None = None) -> Case:
        return Case(command, name, text, len(text), holds_text, in_release)

    def unpacks(command: str, maker: str, in_release: str | None = None) -> Case:
        packed = _run(maker.split(), text, today).output
        return Case(command, f"from `{maker}`", packed, len(text), text.__eq__, in_release)

    yield packs("compress --huffman-only", "compress")
    yield packs("compress", "compress")
    yield unpacks("decompress", "compress --huffman-only", "decompress")
    yield unpacks("decompress", "compress", "decompress")

    sample = Path(matplotlib.get_data_path(), "sample_data", "grace_hopper.jpg")
    yield _recoding(f"matplotlib's `{sample.name}`", sample.read_bytes())
    yield _recoding("a seeded picture", photograph(1280, 960))

    yield packs("compress --standalone")
    yield unpacks("decompress --standalone", "compress --standalone")
    coded = _run(["encode", *table], text, today).output
    yield Case("encode", name, text, len(text), coded.__eq__, options=table)
    yield Case("decode", "from `encode`", coded, len(text), text.__eq__, options=table)


def _row(case: Case, today: Mapping[str, str], release: Mapping[str, str]) -> list[str]:
    """The two versions take turns. The first round compiles what they need, and does not count."""
    versions = [(case.command, today), *([(case.in_release, release)] if case.in_release else [])]
    rounds = [
        [_run([*command.split(), *case.options], case.data, env) for command, env in versions]
        for _ in range(1 + RUNS)
    ]
    if not all(case.right(run.output) for runs in rounds for run in runs):
        raise SystemExit(f"the output of `{case.command}` is wrong")
    by_version = list(zip(*rounds[1:], strict=True))
    wall = [statistics.median(run.seconds for run in runs) for runs in by_version]
    cpu = [statistics.median(run.cpu_seconds for run in runs) for runs in by_version]
    figures = [f"{case.size / seconds / 1e3:,.0f}" for seconds in wall]
    figures += [f"{t[1] / t[0]:.2f}" for t in (wall, cpu)] if case.in_release else [""] * 3
    return [f"`{case.command}`", case.subject, *figures]


def virtual() -> str:
    with checkout(RELEASE) as old, tempfile.TemporaryDirectory() as folder:
        # Both start from Python's bytecode, as an installed package does.
        today = {"PYTHONPYCACHEPREFIX": folder}
        release = today | {"PYTHONPATH": str(old.parent)}
        rows = [_row(case, today, release) for case in _cases(Path(folder), today)]
        start_up = _start_up(today)
    header = ["Command", "Data", "kB/s", "Release 0.1.0, kB/s", "Ratio", "Ratio by CPU time"]
    return f"{markdown(header, rows, labels=2)}\n\n{start_up}"
