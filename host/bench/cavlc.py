"""Trials of the CAVLC cores on a stream's residual blocks. A symbol is a syntax element."""

from collections import Counter
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from icehuff.hdl.cavlc.beats import SIZES
from icehuff.hdl.errors import Error
from icehuff.host.errors import DataError
from icehuff.host.formats.h264.reader import slices
from icehuff.host.formats.h264.units import container, is_annex_b
from icehuff.sim.driver.beats import bit_beats
from icehuff.sim.driver.cavlc import decoded, item_beats, item_fields, step_beats
from icehuff.sim.driver.simulator import Run, Simulator
from icehuff.sim.reference.cavlc import Item, elements

from .trial import Trial, account, check
from .workloads import Workload, entropy


class _Stream(NamedTuple):
    """A slice's blocks, and their own bits end to end."""

    blocks: list[Item]
    data: bytes
    bits: int


def may_be_video(workload: Workload) -> bool:
    """Whether the parser should have its say, if only to refuse."""
    return is_annex_b(workload.data) or bool(container(workload.data))


def is_h264(workload: Workload) -> bool:
    data = workload.data
    return b"avcC" in data or b"V_MPEG4/ISO/AVC" in data if container(data) else is_annex_b(data)


def encode(sim: Simulator, workload: Workload) -> Trial:
    """Give the encoder each block's coefficients, and require the stream's own bits."""
    core: Any = sim.design
    streams, counts = _read(workload)
    run = sim.run([("i", item_beats(core.i, each.blocks)) for each in streams], lasts=len(streams))
    check(
        [(out.data(), out.bits, out.error) for out in run["o"].streams()],
        [(each.data, each.bits, Error.NONE) for each in streams],
    )
    return _account(run, core, streams, counts)


def decode(sim: Simulator, workload: Workload) -> Trial:
    """Give the decoder each block's bits, and require the stream's own coefficients."""
    core: Any = sim.design
    streams, counts = _read(workload)
    steps = np.concatenate([step_beats(core.step, each.blocks) for each in streams])
    script = [("i", bit_beats(core.i, each.data, each.bits)) for each in streams]
    run = sim.run(script, alongside={"step": steps}, lasts=len(streams))
    for out, each in zip(run["o"].streams(), streams, strict=True):
        beats = [(beat["index"], beat["symbol"], beat["end"]) for beat in item_fields(each.blocks)]
        check((decoded(out), out.error), (beats, Error.NONE))
    return _account(run, core, streams, counts)


@lru_cache(maxsize=8)
def _read(workload: Workload) -> tuple[list[_Stream], list[int]]:
    """The slices that have blocks, and how often each value of each syntax element occurs."""
    streams = []
    counts: Counter[tuple[str, int]] = Counter()
    for found in slices(workload.data if container(workload.data) else workload.whole):
        if bits := "".join(found.words):
            blocks = [item for item in found.items if item.kind in SIZES]
            data = (int(bits, 2) << -len(bits) % 8).to_bytes(-(-len(bits) // 8))
            streams.append(_Stream(blocks, data, len(bits)))
            counts.update(element[:2] for block in blocks for element in elements(block))
    if not streams:
        raise DataError("has no residual blocks")
    return streams, list(counts.values())


def _account(run: Run, core: Any, streams: list[_Stream], counts: list[int]) -> Trial:
    bits = sum(each.bits for each in streams)
    return account(
        run, symbols=sum(counts), coded_bits=bits, entropy_bits=entropy(counts), lanes=core.lanes
    )
