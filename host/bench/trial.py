"""One workload's pass through one core, and where its cycles went."""

from dataclasses import dataclass, replace

from icehuff.host.errors import BoardError
from icehuff.sim.driver.simulator import Run


@dataclass(frozen=True)
class Trial:
    """``cycles`` runs from the first input beat to the last output beat.

    It is ``symbols / lanes``, rounded up, plus the five kinds of lost cycle. The first table has
    been loaded beforehand, in ``load_cycles``.
    """

    symbols: int
    coded_bits: int
    entropy_bits: float  # for each symbol
    cycles: int
    load_cycles: int
    latency_cycles: int
    port_limit: float  # the symbols a cycle at which one of the ports would be busy all the time
    input_cycles: int  # the input port is too narrow to fill the lanes
    output_cycles: int  # the output port is too narrow for what a beat yields
    long_code_cycles: int
    table_cycles: int  # loading tables after the first
    other_cycles: int  # filling the pipeline, ending streams, headers and building codes

    @property
    def symbols_per_cycle(self) -> float:
        return self.symbols / self.cycles

    def with_first_load(self) -> "Trial":
        """The same, but charged for the first table too, as a steady run of blocks would be."""
        load = self.load_cycles
        return replace(self, cycles=self.cycles + load, table_cycles=self.table_cycles + load)


def account(
    run: Run,
    *,
    symbols: int,
    coded_bits: int,
    entropy_bits: float,
    lanes: int = 1,
    fewest_output_beats: int | None = None,
    busy_output_cycles: int = 0,
    long_code_cycles: int = 0,
    load_cycles: int = 0,
    table_cycles: int = 0,
    latency_cycles: int | None = None,
) -> Trial:
    """Share out the cycles of ``run`` that did not fill every lane.

    The total is measured. Each cause gets what the data says that it costs, while cycles remain.
    """
    start = int(run["i"].offered[0])
    cycles = int(run["o"].cycles[-1]) - start + 1
    full = -(-symbols // lanes)
    input_bound = max(full, len(run["i"]))
    output_bound = len(run["o"]) if fewest_output_beats is None else fewest_output_beats
    claims = {
        "input_cycles": input_bound - full,
        "output_cycles": max(input_bound, output_bound, busy_output_cycles) - input_bound,
        "long_code_cycles": long_code_cycles,
        "table_cycles": table_cycles,
        "other_cycles": cycles,
    }
    lost, shares = cycles - full, {}
    for cause, claim in claims.items():
        shares[cause] = min(claim, lost)
        lost -= shares[cause]
    if latency_cycles is None:
        latency_cycles = int(run["o"].cycles[0]) - start
    return Trial(
        symbols=symbols,
        coded_bits=coded_bits,
        entropy_bits=entropy_bits,
        cycles=cycles,
        load_cycles=load_cycles,
        latency_cycles=latency_cycles,
        port_limit=symbols / max(len(run["i"]), output_bound),
        **shares,
    )


def check(got: object, expected: object) -> None:
    """Refuse to report a figure for a core whose output is wrong."""
    if got != expected:
        raise BoardError("the core's output differs from the reference")
