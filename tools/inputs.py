"""The public files that the figures are measured on. They live beside the checkout."""

import gzip
from functools import cache
from pathlib import Path

from icehuff.host.bench.workloads import Workload

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@cache
def shared(name: str) -> Workload:
    return Workload(Path(name).name, (DATA / name).read_bytes())


def corpus() -> list[Workload]:
    return [shared(f"corpus/{path.name}") for path in sorted((DATA / "corpus").iterdir())]


def gzip_6(workload: Workload) -> Workload:
    return Workload(f"{workload.name}, gzip -6", gzip.compress(workload.data, 6, mtime=0))
