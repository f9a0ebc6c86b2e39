"""The encoder's pace is that of its input port: a beat's codes are read as it is accepted."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux
from amaranth.lib import data

from icehuff.sim.driver.probes import Part, Probe, ProbeError
from icehuff.sim.driver.simulator import Run

from .. import following as f
from ..following import EMPTY, Beats, Pipeline, Stage


def attach(m: Module, core: Part) -> Probe:
    i, book, splitter, packer = core.i, core.codebook, core.splitter, core.packer
    loading = book.loader.busy | core.table.valid
    lengths = [Cat(code.length + 8 * code.ones, Const(0, 6))[:6] for code in book.o.p.code]
    return Probe(
        work=Mux(i.valid & i.ready, i.p.count, 0),
        causes={
            "output_stall": ~splitter.o.ready,
            "long_code": ~splitter.i.ready,
            "table": i.valid & ~book.banks.may_pass if core.component.preload else loading,
            "input_stall": ~i.valid & f.in_stream(m, i),
            "pipeline": 1,
        },
        signals={
            "i": f.handshake(i),
            "used": book.o.p.used,
            "lengths": data.ArrayLayout(6, len(lengths))(Cat(lengths)),
            "looks_up": book.o.ready,
            "advance": splitter.o.ready,
            "length": sum(piece.length for piece in splitter.o.p.piece),
            "ends": splitter.o.p.last,
            "offset": packer.offset,
            "word": f.handshake(packer.words.i),
            "o": f.handshake(core.o),
        },
    )


def follow(core: Part, run: Run, s: Any) -> Pipeline:
    accepted = f.numbered(*s.i.T)
    found = f.behind(f.only(f.moved(s.i), accepted), s.looks_up)
    held = f.behind(found, s.looks_up)
    pieces = f.numbered((f.behind(held, s.advance) != EMPTY) | s.ends, s.advance)
    stages = [
        Stage("in", "symbols come in", "symbols", accepted),
        Stage("code RAM", "each symbol's code is read", "symbols", found),
        Stage("hold", "a beat stays until all is sent", "symbols", held),
        Stage("split", "pieces of up to 16 bits a lane", "piece", pieces, {"length": s.length}),
    ]
    f.agree(stages[1], s.used != 0)
    for level, joiner in enumerate(core.parts(r"joiner\d+"), 1):
        depth = len(joiner.signals("ending"))
        f.extend(stages, s.advance, f"join {2**level}", "pairs of pieces become one", depth)
    stages[-1] = stages[-1]._replace(signals={**(stages[-1].signals or {}), "offset": s.offset})
    turns = len(core.packer.signals(r"last\d+")) - 1
    f.extend(stages, s.advance, "rotate", "turned to its offset in the word", turns)
    f.extend(stages, s.advance, "merge", "written into the word")

    sent = (pieces != EMPTY) & s.advance
    spans, words = Beats(f.edges(s.length[sent]), s.ends[sent]), f.of_bits(run["o"])
    _check_merge(stages[-1].row[f.moved(s.word)], spans, words)
    stages += f.buffered("word", f.numbered(*s.word.T), s.word, s.o, "out", "full words go out")

    looked_up = (found != EMPTY) & s.looks_up
    used = s.used[looked_up, None] >> np.arange(s.lengths.shape[1]) & 1
    codes = f.edges(s.lengths[looked_up][used == 1])
    symbols = f.of_codes(codes, run["i"]["count"], run["i"]["last"])
    return Pipeline(
        stages,
        pace="in",
        beats={"symbols": symbols, "piece": spans, "word": words},
        unit="bit",
        stream=f.bits_of(run["o"], core.component.bit_order),
        codes=codes,
        meanings={"symbol": run["i"].symbols()},
    )


def _check_merge(merged: np.ndarray, pieces: Beats, words: Beats) -> None:
    """The later stages have no valid bits, but the piece that fills a word must reach its end."""
    ends = words.edges[1:]
    merged = merged[: len(ends)]
    reaches = (pieces.edges[merged] < ends) & (ends <= pieces.edges[merged + 1])
    if not np.where(words.last, pieces.last[merged], reaches).all() or EMPTY in merged:
        raise ProbeError("the pieces followed to 'merge' are not those that fill the words")
