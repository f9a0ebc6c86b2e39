"""What the cores are fed: a user's files, or seeded distributions."""

import json
import random
import string
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icehuff.host.errors import DataError

SIZE = 1 << 16  # of a built-in distribution
LIMIT = 4 << 20  # of a file: every transfer is kept in memory, and checked in plain Python


@dataclass(frozen=True)
class Workload:
    """Bytes to code. Unless ``lengths`` is given, they get their optimal 15-bit-limited table."""

    name: str
    data: bytes
    lengths: tuple[int, ...] | None = None
    is_cut: bool = False  # whether `data` is only the start of a file
    keeps_tables: bool = False  # whether a JPEG file is coded again with its own, not optimal ones

    @property
    def whole(self) -> bytes:
        """The data, for a core that cannot do with a part of its file."""
        if self.is_cut:
            raise DataError(f"is over the {LIMIT >> 20} MiB that bench takes")
        return self.data

    @property
    def is_jpeg(self) -> bool:
        return self.data.startswith(b"\xff\xd8\xff")

    @property
    def is_gzip(self) -> bool:
        return self.data.startswith(b"\x1f\x8b\x08")

    @cached_property
    def story(self) -> list[bytes]:
        """The header names and values, if this is a story of the hpack-test-case collection."""
        try:
            headers = [
                header for case in json.loads(self.data)["cases"] for header in case["headers"]
            ]
            return [text.encode() for header in headers for pair in header.items() for text in pair]
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            return []

    @property
    def strings(self) -> list[bytes]:
        """The workload as HPACK strings: those of a story, or else one for each line."""
        return [text for text in self.story or self.data.splitlines() if text] or [self.data]


def counts_of(data: bytes) -> list[int]:
    """How often each byte value occurs."""
    return list(np.bincount(np.frombuffer(data, np.uint8), minlength=256).tolist())


def entropy(counts: list[int]) -> float:
    """The order-0 entropy, in bits a symbol."""
    shares = np.array([count for count in counts if count]) / max(sum(counts), 1)
    return float((shares * np.log2(1 / shares)).sum())


def _drawn(name: str, weights: list[float]) -> Workload:
    rng = random.Random(name)
    return Workload(name, bytes(rng.choices(range(len(weights)), weights, k=SIZE)))


def distributions() -> list[Workload]:
    """Independent bytes, from about 1 to 8 bits of entropy. The first is the most like text."""
    return [
        _drawn("zipf-1.5", [rank**-1.5 for rank in range(1, 257)]),
        *(_drawn(f"zipf-{power}", [rank**-power for rank in range(1, 257)]) for power in (2, 1)),
        *(
            _drawn(f"geometric-{ratio}", [ratio**rank for rank in range(256)])
            for ratio in (0.25, 0.7, 0.9)
        ),
        _drawn("uniform", [1.0] * 256),
    ]


def header_strings() -> list[Workload]:
    """Lines with the lengths and characters of HTTP header fields."""
    rng = random.Random("headers")
    alphabet = 4 * string.ascii_lowercase + 2 * string.digits + string.ascii_uppercase + "-./=_;%?"
    lines = (
        "".join(rng.choices(alphabet, k=3 + int(rng.expovariate(1 / 20)))) for _ in range(1000)
    )
    return [Workload("header-strings", "\n".join(lines).encode())]
