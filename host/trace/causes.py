"""Why a cycle is lost. The trace and the benchmark's report share these names and colours."""

from collections.abc import Mapping
from typing import NamedTuple


class Cause(NamedTuple):
    title: str
    why: str
    colour: str
    key: str = "other_cycles"  # the key of `bench --json` that counts it


CAUSES = {
    "narrow_input": Cause(
        "Narrow input",
        "An input beat yields fewer symbols than there are lanes, so that port sets the pace.",
        "#3d8fd1",
        "input_cycles",
    ),
    "narrow_output": Cause(
        "Narrow output",
        "An input beat yields more than the lanes take at once, so it goes out in parts.",
        "#c2479b",
        "output_cycles",
    ),
    "long_code": Cause(
        "Long code",
        "The code is too long for one cycle, and all behind it wait.",
        "#d97300",
        "long_code_cycles",
    ),
    "table": Cause(
        "Table load",
        "The next table is still loading, and the stream that needs it waits.",
        "#7c5cd6",
        "table_cycles",
    ),
    "raw_bits": Cause(
        "Raw bits", "The raw bits after a code take a cycle of their own.", "#a07400"
    ),
    "step": Cause("Step", "The decoder has paused, and takes a step to go on.", "#a07400"),
    "index": Cause(
        "Indexing",
        "Entering a byte in its hash chain takes two cycles, or three if compact.",
        "#1f7a8c",
    ),
    "ram_in_use": Cause(
        "RAM in use", "The indexer waits for a single-port RAM that the search reads.", "#8d5a3b"
    ),
    "walk": Cause(
        "Walking a chain",
        "The search sets the pace, and is probing earlier positions, one a cycle.",
        "#5c7c0f",
    ),
    "compare": Cause(
        "Comparing",
        "The search sets the pace, and is measuring a candidate, two bytes a cycle.",
        "#9c8400",
    ),
    "choose": Cause(
        "Choosing",
        "The search sets the pace, and is starting afresh or making a token of its result.",
        "#4256c9",
    ),
    "input_stall": Cause(
        "Input stall", "The source held a beat back, and left a gap in the pipeline.", "#0b8f6a"
    ),
    "output_stall": Cause(
        "Output stall",
        "The sink was not ready. The output buffer is full, which stops the stages before it.",
        "#c81e55",
    ),
    "pipeline": Cause(
        "Fill/drain",
        "A stream's first beat is still on its way in, or its last on its way out.",
        "#75808c",
    ),
    "unknown": Cause(
        "Not probed", "This core has no probes, so the cause is not known.", "#c3c9d0"
    ),
}


def in_cycles(lost_lanes: Mapping[str, int], lanes: int) -> dict[str, int]:
    """Lost lanes as whole cycles, rounded so that they add up to the total, rounded down."""
    cycles = {name: count // lanes for name, count in lost_lanes.items()}
    spare = sum(lost_lanes.values()) // lanes - sum(cycles.values())
    for name in sorted(cycles, key=lambda name: -(lost_lanes[name] % lanes))[:spare]:
        cycles[name] += 1
    return {name: cycles[name] for name in CAUSES if cycles.get(name)}
