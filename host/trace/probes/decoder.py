"""The decoder's pace is that of its loop: the window, the lookup and the length search."""

from typing import Any

import numpy as np
from amaranth import Const, Module, Mux, Value

from icehuff.sim.driver.probes import Part, Probe
from icehuff.sim.driver.simulator import Run

from .. import following as f
from ..following import Beats, Pipeline, Stage


def attach(m: Module, core: Part) -> Probe:
    reader, window = core.reader, core.reader.window
    steered = core.component.steered
    paused = core.steering.at_pause if steered else Const(0)
    fetching = core.steering.fetched if steered else Const(0)
    found = reader.short | reader.long
    # Past a stream's end the loop reads zeros, and what it finds in them is no symbol.
    past_end = Mux(reader.looking_up, window.at_end, reader.began_at_end)
    waits_for_table = window.waiting & ~window.may_open if core.component.preload else None
    return Probe(
        work=reader.advance & found & ~reader.fails & ~window.overruns,
        causes={
            **_waits(core, waits_for_table),
            "long_code": reader.advance & (reader.search.searching | fetching) & ~past_end,
            **({"step": reader.advance & paused} if steered else {}),
            "pipeline": 1,
        },
        signals={
            "i": f.handshake(core.i),
            "word": f.handshake(window.words.o),
            "active": window.active,
            "advance": reader.advance,
            "amount": window.amount,
            "looking_up": reader.looking_up,
            "searching": reader.search.undecided | reader.long,
            "ends": found | reader.fails,
            "fetching": fetching,
            "pausing": paused & core.steering.holds_symbol if steered else paused,
            "beat": f.handshake(core.output.i),
            "count": core.output.i.p.count,
            "last": core.output.i.p.last,
            "o": f.handshake(core.o),
        },
    )


def attach_to_scans(m: Module, core: Part) -> Probe:
    """JPEG's scan decoder runs the same loop. Only its lost cycles are counted."""
    reader = core.reader
    return Probe(
        work=reader.advance & core.whole,
        causes={
            **_waits(core),
            "long_code": reader.advance & (reader.search.searching | reader.long),
            "raw_bits": reader.advance & reader.short,
            "pipeline": 1,
        },
    )


def _waits(core: Part, for_table: Value | None = None) -> dict[str, Value]:
    """What keeps the loop from moving."""
    window = core.reader.window
    if for_table is None:
        for_table = ~window.active & (core.reader.loader.busy | core.table.valid)
    return {
        "table": for_table,
        "output_stall": window.active & ~core.output.i.ready,
        "input_stall": window.active & ~window.fed,
    }


def follow(core: Part, run: Run, s: Any) -> Pipeline:
    words = f.numbered(*s.i.T)
    stages = [Stage("in", "words of 16 bits come in", "word", words)]
    stages += f.buffered("word", words, s.i, s.word, "buffer", "the next word waits")
    newest = f.only(s.active, f.behind(stages[-1].row, f.moved(s.word)))

    looking_up, searching = s.looking_up & s.active, s.searching & s.active
    moves = (looking_up | searching) & s.advance
    ends = moves & s.ends
    code, drops = f.before(ends), {"drops": s.amount}
    longest = core.component.lookup_bits
    beats = f.numbered(*s.beat.T)
    stages += [
        Stage("window", "the newest word in the shifter", "word", newest),
        Stage("lookup", f"codes of up to {longest} bits", "code", f.only(looking_up, code), drops),
        Stage("search", "longer codes", "code", f.only(searching, code), drops),
    ]
    if core.component.steered:
        stages += [
            Stage("fetch", "a long code's symbol", "code", f.only(s.fetching, code - 1)),
            Stage("pause", "a symbol waits for a step", "code", f.only(s.pausing, code - 1)),
        ]
    stages.append(Stage("verdict", "a symbol, or the stream's end", "symbols", beats))
    stages += f.buffered("symbols", beats, s.beat, s.o, "out", "symbols go out")

    real = s.work[ends]
    sizes = np.diff(np.append(0, np.cumsum(s.amount * moves)[ends])) * real
    codes, given = f.edges(sizes[real]), f.moved(s.beat)
    return Pipeline(
        stages,
        pace="lookup",
        beats={
            "word": f.of_bits(run["i"]),
            "code": Beats(f.edges(sizes), ~real),
            "symbols": f.of_codes(codes, s.count[given], s.last[given]),
        },
        unit="bit",
        stream=f.bits_of(run["i"], core.component.bit_order),
        codes=codes,
        meanings={"symbol": run["o"].symbols()},
    )
