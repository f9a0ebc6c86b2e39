"""One workload's pass through one core, and where its cycles went."""

from dataclasses import dataclass, replace

from icehuff.host.errors import BoardError
from icehuff.host.trace.causes import CAUSES, in_cycles
from icehuff.sim.driver.probes import ProbeError
from icehuff.sim.driver.simulator import Run

KINDS = ("input_cycles", "output_cycles", "long_code_cycles", "table_cycles", "other_cycles")


@dataclass(frozen=True)
class Trial:
    """``cycles`` runs from the first input beat to the last output beat.

    It is ``symbols / lanes``, rounded up, plus the ``lost_cycles``. The first table has been loaded
    beforehand, in ``load_cycles``.
    """

    symbols: int
    coded_bits: int
    entropy_bits: float  # for each symbol
    cycles: int
    load_cycles: int
    latency_cycles: int
    port_limit: float  # the symbols a cycle at which one of the ports would be busy all the time
    lost_cycles: dict[str, int]  # by the names in `CAUSES`, and none of them 0
    huffman_bits: int | None = None  # of a plain coder: what a Huffman core makes of its symbols

    @property
    def symbols_per_cycle(self) -> float:
        return self.symbols / self.cycles

    @property
    def full_cycles(self) -> int:
        return self.cycles - sum(self.lost_cycles.values())

    @property
    def lost_by_kind(self) -> dict[str, int]:
        """The lost cycles, gathered into the five ``KINDS``."""
        lost = self.lost_cycles.items()
        return {kind: sum(n for name, n in lost if CAUSES[name].key == kind) for kind in KINDS}

    def with_first_load(self) -> "Trial":
        """The same, but charged for the first table too, as a steady run of blocks would be."""
        load, lost = self.load_cycles, self.lost_cycles
        lost = lost | {"table": lost.get("table", 0) + load}
        return replace(self, cycles=self.cycles + load, lost_cycles=lost)


def account(
    run: Run,
    *,
    symbols: int,
    coded_bits: int,
    entropy_bits: float,
    lanes: int = 1,
    fewest_output_beats: int | None = None,
    load_cycles: int = 0,
    latency_cycles: int | None = None,
    huffman_bits: int | None = None,
) -> Trial:
    """The figures of ``run``. Its lost cycles have the causes that the core's probes counted.

    Of a core with no probes, only the ports' beats are known.
    """
    start = int(run["i"].offered[0])
    cycles = int(run["o"].cycles[-1]) - start + 1
    beats_in = len(run["i"])
    beats_out = len(run["o"]) if fewest_output_beats is None else fewest_output_beats
    if "tally" in run.ports:
        lost = _counted(run, symbols, cycles, lanes)
    else:
        lost = _at_the_ports(-(-symbols // lanes), beats_in, beats_out, cycles)
    if latency_cycles is None:
        latency_cycles = int(run["o"].cycles[0]) - start
    return Trial(
        symbols=symbols,
        coded_bits=coded_bits,
        entropy_bits=entropy_bits,
        cycles=cycles,
        load_cycles=load_cycles,
        latency_cycles=latency_cycles,
        port_limit=symbols / max(beats_in, beats_out),
        lost_cycles=lost,
        huffman_bits=huffman_bits,
    )


def _counted(run: Run, symbols: int, cycles: int, lanes: int) -> dict[str, int]:
    tally = run["tally"]
    lost = {name: int(tally[name][-1]) for name, _ in tally.shape if name in CAUSES}
    if (tally["work"][-1], sum(lost.values())) != (symbols, cycles * lanes - symbols):
        raise ProbeError("the probes did not count the symbols and cycles that the ports show")
    return in_cycles(lost, lanes)


def _at_the_ports(full: int, beats_in: int, beats_out: int, cycles: int) -> dict[str, int]:
    """Each beat beyond those of the full rate took a cycle. The rest have no known cause."""
    taking = max(full, beats_in)
    giving = max(taking, beats_out)
    lost = {"narrow_input": taking - full, "narrow_output": giving - taking}
    return in_cycles(lost | {"unknown": cycles - giving}, 1)


def check(got: object, expected: object) -> None:
    """Refuse to report a figure for a core whose output is wrong."""
    if got != expected:
        raise BoardError("the core's output differs from the reference")
