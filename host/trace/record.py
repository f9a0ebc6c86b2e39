"""Run a probed core, and keep a window of its cycles as plain data. docs/trace.md has the keys."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from icehuff.sim.driver.simulator import Hang, Simulator

from .causes import CAUSES, in_cycles
from .following import EMPTY, Beats, Pipeline, Stage, samples_of
from .inputs import feed
from .probes import TRACED

Record = dict[str, Any]

# The beats in the window's last cycle get this many unstalled cycles to show what they hold.
_RUN_ON = 100


def trace(
    sim: Simulator,
    data: bytes,
    lengths: Sequence[int] | None = None,
    *,
    codes: Mapping[int, str] | None = None,
    block_size: int | None = None,
    stall: float = 0.0,
    start: int = 0,
    cycles: int,
) -> Record:
    """``cycles`` cycles from ``start`` on, where 0 is the cycle of the first input beat.

    ``sim`` has a probed core. If the run ends before ``start``, the record has no cycles.
    """
    probed: Any = sim.design
    needed = start + cycles + int(_RUN_ON / (1 - stall))
    fed = feed(probed.core, data, lengths, block_size, needed, codes)
    try:
        run = sim.run(
            fed.script,
            lasts={"o": fed.streams},
            stall={"i": stall, "o": stall},
            alongside=fed.alongside,
            watch=["sample"],
            patience=fed.lead + needed,
            max_cycles=fed.lead + needed,
        )
    except Hang as cut_short:
        run = cut_short.run

    first = int(run["i"].offered[0])
    samples = samples_of(run["sample"], first)
    pipeline = TRACED[type(probed.core)].follow(probed.inside, run, samples)
    finished = run["o"]["last"].sum() == fed.streams
    total = int(run["o"].cycles[-1]) + 1 - first if finished else None
    window = slice(start, max(start, min(start + cycles, total or needed)))
    return {
        "lanes": probed.lanes,
        "start": start,
        "cycles": window.stop - start,
        "total_cycles": total if total is not None and total <= window.stop else None,
        **_losses(probed, samples.work[window].astype(int), samples.cause[window]),
        "pace": pipeline.pace,
        "stages": [_stage(stage, window) for stage in pipeline.stages],
        **_contents(pipeline, window),
    }


def _where(when: np.ndarray, values: np.ndarray) -> list[Any]:
    return [value if kept else None for kept, value in zip(when, values.tolist(), strict=True)]


def _losses(probed: Any, work: np.ndarray, cause: np.ndarray) -> Record:
    names = np.array(probed.causes, object)[cause.astype(int)]
    lost = {name: int((probed.lanes - work)[names == name].sum()) for name in probed.causes}
    return {
        "work": work.tolist(),
        "cause": _where(work < probed.lanes, names),
        "lost_cycles": in_cycles(lost, probed.lanes),
        "causes": {name: CAUSES[name].why for name in CAUSES if lost.get(name)},
    }


def _stage(stage: Stage, window: slice) -> Record:
    holds = stage.row[window] != EMPTY

    return {
        "name": stage.name,
        "does": stage.does,
        "kind": stage.kind,
        "beats": _where(holds, stage.row[window]),
        "signals": {
            name: _where(holds, column[window].astype(int))
            for name, column in (stage.signals or {}).items()
        },
    }


def _contents(pipeline: Pipeline, window: slice) -> Record:
    """The beats that show in the window, and the codes and the stream that they span."""
    beats = {}
    for kind, known in pipeline.beats.items():
        rows = [stage.row[window] for stage in pipeline.stages if stage.kind == kind]
        numbers = np.setdiff1d(np.concatenate(rows), [EMPTY]).tolist()
        beats[kind] = [_beat(known, number) for number in numbers]
    for name, by_word in pipeline.guesses.items():
        for word in beats["word"]:
            if word["number"] < len(by_word):
                word[name] = by_word[word["number"]][: word["end"] - word["start"]].tolist()

    spans = [beat for found in beats.values() for beat in found]
    low = min((beat["start"] for beat in spans), default=0)
    high = max((beat["end"] for beat in spans), default=0)
    edges, meanings = pipeline.codes, pipeline.meanings
    known_codes = min(len(edges) - 1, len(meanings["symbol"]))
    codes = [
        {"start": int(edges[n]), "end": int(edges[n + 1])}
        | {name: values[n] for name, values in meanings.items() if values[n] >= 0}
        for n in np.flatnonzero((edges[1:] > low) & (edges[:-1] < high)).tolist()
        if n < known_codes
    ]
    if codes:
        low, high = min(low, codes[0]["start"]), max(high, codes[-1]["end"])
    stream = {"unit": pipeline.unit, "start": low, "values": pipeline.stream[low:high].tolist()}
    return {"beats": beats, "codes": codes, "stream": stream}


def _beat(known: Beats, number: int) -> Record:
    """A beat that the run did not see through has an empty span."""
    start, end = known.edges[np.minimum([number, number + 1], len(known.edges) - 1)].tolist()
    last = number < len(known.last) and bool(known.last[number])
    return {"number": number, "start": start, "end": end, "last": last}
