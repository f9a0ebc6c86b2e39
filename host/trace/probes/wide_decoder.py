"""The wide decoder's pace is that of the split, where the codes that end in a word get lanes."""

from typing import Any

import numpy as np
from amaranth import Module, Mux, Signal

from icehuff.hdl.wide_decoder.lanes import ByteLanes
from icehuff.sim.driver.probes import Part, Probe
from icehuff.sim.driver.simulator import Run

from .. import following as f
from ..following import EMPTY, Beats, Pipeline, Stage

_DEALING = 2  # of a lane's stages


def attach(m: Module, core: Part) -> Probe:
    lanes, marked = core.lanes, core.marked
    beat, advance = lanes.i.p.shape()(lanes.beat), lanes.output.i.ready
    valid = lanes.valid[0]
    between_streams = Signal(init=1)
    with m.If(advance & valid):
        m.d.sync += between_streams.eq(beat.last)
    return Probe(
        work=Mux(advance & valid, sum(beat.ends), 0)[: core.component.lanes.bit_length()],
        causes={
            "output_stall": ~advance,
            "narrow_output": valid & beat.dense.any(),
            "narrow_input": valid & ~beat.last,
            "input_stall": ~valid & ~between_streams,
            "table": ~valid & (core.writer.busy | (core.table.valid & core.table.ready)),
            "pipeline": 1,
        },
        signals={
            "i": f.handshake(core.i),
            "pads": core.padding[-1],
            "push": core.push,
            "lengths": core.lookup.lengths,
            "picks": core.finder.pick,
            "entry": core.finder.entry,
            "starts": core.finder.starts,
            "judged": f.handshake(marked.i),
            "ends": marked.i.p.ends,
            "marked": f.handshake(marked.o),
            "last": beat.last,
            "beat": f.handshake(lanes.output.i),
            "o": f.handshake(core.o),
        },
    )


def follow(core: Part, run: Run, s: Any) -> Pipeline:
    advance, accepted = s.judged[:, 1], f.moved(s.i)
    # After a stream's last word, if that is full, comes an empty one in which the final code ends.
    enters = accepted | (s.pads & advance)
    number = f.before(enters)
    sizes = np.zeros(enters.sum(), np.int64)
    sizes[accepted[enters]] = run["i"]["count"]
    words = Beats(f.edges(sizes), ~accepted[enters])

    stages = [Stage("in", "words come in", "word", f.only(s.i[:, 0], number))]
    stages += _window(core, s, f.only(enters, number), advance)
    lookup, finder = core.lookup.component, core.finder.component
    f.extend(stages, advance, "lengths", "a length at every offset", lookup.LATENCY)
    guessed = (stages[-1].row != EMPTY) & advance
    f.extend(stages, advance, "join", "a walk from every offset", finder.latency - 1)
    f.agree(stages[-1], s.picks)
    stages[-1] = stages[-1]._replace(signals={"entry": s.entry})
    f.extend(stages, advance, "pick", "the walk from the true entry")
    picked = (stages[-1].row != EMPTY) & advance
    f.extend(stages, advance, "judge", "where codes end")
    f.agree(stages[-1], s.judged[:, 0])
    stages += f.buffered("word", stages[-1].row, s.judged, s.marked, "buffer", "waits for lanes")

    offsets = np.arange(core.component.bits)
    word, offset = np.nonzero(s.ends[f.moved(s.judged), None] >> offsets & 1)
    codes = np.append(0, words.edges[word] + offset)
    lanes, symbols = _lanes(core, s, stages[-1].row, codes)
    return Pipeline(
        stages + lanes,
        pace="split",
        beats={"word": words, "symbols": symbols},
        unit="bit",
        stream=f.bits_of(run["i"], core.component.bit_order),
        codes=codes,
        meanings={"symbol": run["o"].symbols()},
        guesses={"lengths": s.lengths[guessed], "picked": s.starts[picked, None] >> offsets & 1},
    )


def _window(core: Part, s: Any, entering: np.ndarray, advance: np.ndarray) -> list[Stage]:
    """The window shifts only when a word comes up behind, and shows each word once."""
    rows = [f.behind(entering, advance)]
    for _ in core.signals(r"window_\d+")[1:]:
        rows.append(f.behind(rows[-1], advance & s.push))
    rows.append(f.behind(f.only(s.push, rows[-1]), advance))
    does = "joined by the bits after it"
    return [Stage(f"window {n}", does, "word", row) for n, row in enumerate(rows, 1)]


def _lanes(core: Part, s: Any, words: np.ndarray, codes: np.ndarray) -> tuple[list[Stage], Beats]:
    """From the split on, a beat is the codes of a word, or of half a dense one."""
    advance = s.beat[:, 1]
    groups = f.numbered(f.behind(words, advance) != EMPTY, advance)
    kept = f.only((s.work > 0) | s.last, groups)
    stages = [Stage("split", "at most four codes a byte", "symbols", kept)]
    f.extend(stages, advance, "deal", "a lane for each code", _DEALING)
    looking_up = ByteLanes.LAST_STAGE - _DEALING - 1
    f.extend(stages, advance, "lanes", "each code's symbol is read", looking_up)
    f.extend(stages, advance, "merge", "two bytes' symbols close up", core.component.bits // 16)
    f.agree(stages[-1], s.beat[:, 0])
    stages += f.buffered("symbols", stages[-1].row, s.beat, s.o, "out", "symbols go out")
    stages[0] = stages[0]._replace(row=groups)  # one in which no code ends goes no further
    leaves = (groups != EMPTY) & advance
    return stages, f.of_codes(codes, s.work[leaves], s.last[leaves])
