"""The walking decoder and the tANS encoder. Only their lost cycles are counted."""

from amaranth import Module, Mux

from icehuff.sim.driver.probes import Part, Probe

from .. import following as f


def attach(m: Module, core: Part) -> Probe:
    """The pace is that of the loop. Each further lookup of a code costs a cycle."""
    walker, window = core.walker, core.walker.window
    steps = walker.advance & core.loader.usable & ~window.overruns
    return Probe(
        work=steps & walker.found,
        causes={
            "table": ~window.active & (core.loader.busy | core.table.valid),
            "output_stall": window.active & ~core.output.i.ready,
            "input_stall": window.active & ~window.fed,
            "long_code": steps & walker.continues,
            "pipeline": 1,
        },
    )


def attach_to_ans_encoder(m: Module, core: Part) -> Probe:
    """The pace is that of the input port."""
    i = core.i
    return Probe(
        work=Mux(i.valid & i.ready, i.p.count, 0),
        causes={
            "output_stall": ~core.go,
            "table": core.loading | core.table.valid,
            "input_stall": ~i.valid & f.in_stream(m, i),
            "pipeline": 1,
        },
    )
