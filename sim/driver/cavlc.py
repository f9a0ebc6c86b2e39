"""Blocks and fields as the beats of the CAVLC cores."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from icehuff.hdl.cavlc.beats import CavlcKind

from ..reference.cavlc import Item
from .beats import Transfers, pack


def item_fields(items: Sequence[Item]) -> list[dict[str, int]]:
    """The encoder's beats, without ``count`` and ``last``."""
    return [
        {"symbol": value % 2**16, "index": index, "end": n == len(beats), **_step(item)}
        for item in items
        for beats in [item.beats()]
        for n, (index, value) in enumerate(beats, 1)
    ]


def step_fields(items: Sequence[Item]) -> list[dict[str, int]]:
    """The decoder's steps, through ``END``."""
    return [_step(item) for item in (*items, Item(CavlcKind.END))]


def item_beats(port: Any, items: Sequence[Item]) -> np.ndarray:
    """A stream for the encoder."""
    if not items:
        return pack(port, last=1)
    beats = _packed(port, item_fields(items))
    return beats | pack(port, count=1, last=np.arange(len(beats)) == len(beats) - 1)


def step_beats(port: Any, items: Sequence[Item]) -> np.ndarray:
    """The steps for one stream of the decoder."""
    return _packed(port, step_fields(items))


def decoded(out: Transfers) -> list[tuple[int, int, bool]]:
    """Each beat's ``index``, ``symbol`` and ``end``."""
    kept = out["count"] == 1
    index, end = (out[name][kept].tolist() for name in ("index", "end"))
    return list(zip(index, out.symbols(), end, strict=True))


def _step(item: Item) -> dict[str, int]:
    return {"kind": int(item.kind), "nc": item.nc, "bits": item.bits}


def _packed(port: Any, rows: list[dict[str, int]]) -> np.ndarray:
    return pack(port, **{name: [row[name] for row in rows] for name in rows[0]})
