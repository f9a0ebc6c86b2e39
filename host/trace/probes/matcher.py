"""The matcher's pace is that of its indexer, which stops when it is too far ahead of the search."""

from typing import Any

import numpy as np
from amaranth import Module, Mux, Value

from icehuff.hdl.matcher.rules import MIN_MATCH
from icehuff.hdl.matcher.store import POSITION
from icehuff.sim.driver.probes import Part, Probe, ProbeError
from icehuff.sim.driver.simulator import Run

from .. import following as f
from ..following import Beats, Pipeline, Stage


def attach(m: Module, core: Part) -> Probe:
    indexer, searcher, chooser = core.indexer, core.searcher, core.chooser
    store, search, listening = indexer.store, chooser.search, indexer.listening
    waiting = _in_state(chooser, "WAIT")
    starved = ~indexer.i.valid & ~core.i.valid & indexer.i.ready & f.in_stream(m, core.i)
    shut_out = (indexer.to_read & ~store.read_head & ~searcher.links_free) | (
        indexer.to_enter & ~store.enter
    )
    return Probe(
        work=indexer.i.valid & indexer.i.ready & indexer.i.p.keep,
        causes={
            "input_stall": starved,
            "ram_in_use": listening & shut_out,
            "index": listening & f.in_stream(m, indexer.i),
            "pipeline": listening | waiting | _in_state(chooser, "CLOSE"),
            "output_stall": _in_state(chooser, "DECIDE")
            & search.idle
            & core.o.valid
            & ~core.o.ready,
            "walk": searcher.walk,
            "compare": searcher.compare | searcher.judge,
            "choose": 1,
        },
        signals={
            "i": f.handshake(core.i),
            "byte": f.handshake(indexer.i),
            "to_read": indexer.to_read,
            "reads": store.read_head,
            "hash": store.hash,
            "to_enter": indexer.to_enter,
            "enters": store.enter,
            "to_link": indexer.to_link,
            "position": search.position,
            "waiting": waiting,
            "fetch": searcher.fetch,
            "walk": searcher.walk,
            "compare": searcher.compare,
            "judge": searcher.judge,
            "candidate": searcher.candidate,
            "better": search.better,
            "length": Mux(search.better, search.length + MIN_MATCH, 0),
            "held": search.lazy,
            "o": f.handshake(core.o),
        },
    )


def _in_state(machine: Part, name: str) -> Value:
    state = machine.fsm_state
    for number in range(2 ** len(state)):
        try:
            if state.decoder(number) == f"{name}/{number}":
                return state == number
        except KeyError:
            break
    raise ProbeError(f"the chooser has no state {name}")


def follow(core: Part, run: Run, s: Any) -> Pipeline:
    content = run["i"]["data"]
    taken = f.numbered(*s.byte.T)
    reading = f.behind(taken, f.moved(s.byte))
    entering = f.behind(reading, s.reads)
    linking = f.behind(entering, s.enters)
    here = np.cumsum(np.diff(s.position, prepend=0) % 2**POSITION)
    choosing = ~(s.waiting | s.fetch | s.walk | s.compare | s.judge)
    candidate = {"back": (s.position - s.candidate) % 2**POSITION}

    def stage(name: str, does: str, when: np.ndarray, row: np.ndarray, **signals: Any) -> Stage:
        return Stage(name, does, "byte", f.only(when, row), signals)

    stages = [
        Stage("in", "bytes come in", "byte", f.numbered(*s.i.T)),
        Stage("take", "a byte waits for the indexer", "byte", taken),
        stage("head", "the last four bytes' chain", s.to_read, reading, hash=s.hash),
        stage("enter", "they become its head", s.to_enter, entering),
        stage("link", "and link to the old head", s.to_link, linking),
        stage("fetch", "a search reads a link", s.fetch, here),
        stage("walk", "probes a candidate a cycle", s.walk, here, **candidate),
        stage("compare", "two bytes a cycle", s.compare, here, **candidate),
        stage("judge", "is it the best so far?", s.judge, here, better=s.better, length=s.length),
        stage("choose", "a literal, a match, or hold", choosing, here, held=s.held),
        Stage("out", "literals and matches go out", "token", f.numbered(*s.o.T)),
    ]

    out = run["o"]
    is_match, kept = out["is_match"] == 1, out["keep"] == 1
    sizes = np.where(is_match, out["data"] + MIN_MATCH, 1) * kept
    # The search ends at the position after the last byte.
    ends = np.append(np.zeros(len(content), bool), run["i"]["last"][-1:])
    return Pipeline(
        stages,
        pace="take",
        beats={
            "byte": Beats(np.append(np.arange(len(content) + 1), len(content)), ends),
            "token": Beats(f.edges(sizes), out["last"]),
        },
        unit="byte",
        stream=content,
        codes=f.edges(sizes[kept]),
        meanings={
            "symbol": np.where(is_match, -1, out["data"])[kept].tolist(),
            "distance": np.where(is_match, out["back"] + 1, -1)[kept].tolist(),
        },
    )
