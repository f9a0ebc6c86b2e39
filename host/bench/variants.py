"""What the benchmark knows of a core, and of the options that tell its variants apart."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from icehuff.hdl.matcher.rules import DEFAULT_EFFORT
from icehuff.sim.driver.simulator import Simulator

from .trial import Trial
from .workloads import Workload, distributions


@dataclass(frozen=True)
class Option:
    """A parameter of some cores' constructors, and the flag of ``bench`` that chooses by it."""

    help: str
    plain: Any  # its value in a variant that leaves it out; False makes the flag a switch
    words: Callable[[Any], str]  # how a label says a value
    usual: tuple[Any, ...] = ()  # the values that run without the flag, if not just the plain one


OPTIONS = {
    "lanes": Option("Symbols a cycle", 1, lambda n: f"{n} lane{'s' * (n > 1)}", usual=(1, 4)),
    "bits": Option("Coded bits a cycle", 8, "{} bits".format),
    "stride": Option("Bits of a long code a cycle", 5, "stride {}".format),
    "preload": Option("Load the next table while coding", False, lambda _: "preload"),
    "level": Option("Find matches, as gzip -1 to -9", None, "level {}".format),
    "effort": Option("How hard to look for matches", DEFAULT_EFFORT, "effort {}".format),
}


@dataclass(frozen=True, eq=False)
class Core:
    """One configuration of a core. Variants share a ``name``, and differ in their ``options``.

    ``design`` is called with the options, whose keys are among ``OPTIONS``. ``run`` takes a
    simulator of the result, a workload, and the bytes that a table lasts.
    """

    name: str
    design: Callable[..., Any]
    run: Callable[[Simulator, Workload, int | None], Trial]
    options: Mapping[str, Any] = field(default_factory=dict)
    samples: Callable[[], list[Workload]] = distributions
    takes: Callable[[Workload], bool] = lambda workload: True
    needs: str = ""  # what `takes` asks for, in words
    called_for: Callable[[Workload], bool] = lambda workload: False  # brings it in unasked
    insists: bool = False  # a file that calls for it is refused if it does not suit
    zlib: Callable[[Workload], float] | None = None  # zlib's speed at the same job
    huff0: Callable[[Workload], float | None] | None = None  # and that of Zstandard's Huffman coder
    reloads: bool = False  # whether a block size means anything to it

    def build(self) -> Any:
        return self.design(**self.options)

    def value(self, option: str) -> Any:
        return self.options.get(option, OPTIONS[option].plain)

    @property
    def label(self) -> str:
        words = (OPTIONS[option].words(value) for option, value in self.options.items())
        return ", ".join([self.name, *words])
