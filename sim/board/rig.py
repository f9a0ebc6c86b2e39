"""An image's design, ready to run behind a virtual board."""

import json
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from icehuff.boards.errors import ToolError
from icehuff.boards.images import Configuration, configure
from icehuff.boards.toolchain.cache import cached

from ..simulators.choice import choose_tools, log, named_engine
from ..simulators.compiled import CompiledModel, compile_incremental, compile_model
from ..simulators.engine import Model
from ..simulators.verilate import LIBRARY


@dataclass(frozen=True)
class Rig:
    """A model with byte streams ``i`` and ``o``. With a ``baud``, they pass through a UART.

    ``clock_hz`` is the simulator's clock, and ``ticks`` of its cycles make one of the engines'.
    """

    model: Model
    clock_hz: int
    baud: int | None
    ticks: int = 1


def _harness(design: Any, through_uart: bool, plain: bool) -> Any:
    from ..simulators.harness import Harness
    from .adapter import Adapter

    return Harness(Adapter(design) if through_uart else design, rests_idle_engines=not plain)


def design_rig(
    design: Any,
    clock_hz: int,
    baud: int | None = None,
    *,
    engine: str | None = None,
    trace: bool = False,
    sources: Sequence[str] = (),
    flags: Sequence[str] = (),
) -> Rig:
    """Any design with byte streams ``i`` and ``o``, or with a ``baud``, pins ``rx`` and ``tx``.

    ``sources`` is Verilog for the design's instances, and ``flags`` are more for Verilator.
    """
    from ..simulators.interpreted import InterpretedModel

    tools = choose_tools("verilator" if sources else engine)
    plain = bool(tools is None or named_engine(engine) or trace or sources)
    harness = _harness(design, baud is not None, plain)
    if tools is None:
        return Rig(InterpretedModel(harness), clock_hz, baud)
    if plain:
        folder = compile_model(tools, harness, trace=trace, sources=sources, flags=flags)
    else:
        folder = compile_incremental(tools, harness)
    return Rig(CompiledModel(folder), clock_hz, baud)


def image_rig(chosen: Configuration, *, uart: bool, engine: str | None, trace: bool) -> Rig:
    """The design that gets built. Once it is in the cache, Amaranth is not even imported."""
    baud = chosen.baud if uart else None
    ticks = 2 if uart and chosen.fast_hz else 1
    clock_hz = ticks * chosen.clock_hz
    tools = choose_tools(engine)
    if tools is None:
        rig = design_rig(_design(chosen, uart), clock_hz, baud, engine="amaranth")
        return replace(rig, ticks=ticks)
    plain = trace or bool(named_engine(engine))
    request = json.dumps([chosen.image.name, chosen.board.name, chosen.baud, uart, trace, plain])

    def make(folder: Path) -> None:
        log.warning(
            f"compiling the virtual board's {chosen.image.name} image; "
            "this happens once and takes under a minute"
        )
        # The key is the sources on disk, which may be newer than what this process has imported.
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__, request],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        if child.returncode:
            cause = child.stderr.strip().rpartition("\n")[2]
            raise ToolError(cause or f"compiling the virtual board ended with {child.returncode}")
        for name in (LIBRARY, "pins.json"):
            shutil.copy(Path(json.loads(child.stdout)) / name, folder)

    folder = cached("board", [tools.identity, request, *_sources()], make)
    return Rig(CompiledModel(folder), clock_hz, baud, ticks)


def _design(chosen: Configuration, uart: bool) -> Any:
    from icehuff.hdl.link.device import SerialDevice

    from .clocks import TwoClocks

    if not uart:
        return chosen.design()
    serial = SerialDevice(chosen.design(), divisor=chosen.divisor)
    return TwoClocks(serial) if chosen.fast_hz else serial


def _sources() -> list[bytes]:
    """Every file that has a say in an image's model."""
    files = []
    for package in ("icehuff.hdl", "icehuff.boards", "icehuff.sim", "amaranth"):
        spec = find_spec(package)
        assert spec and spec.origin
        found = Path(spec.origin).parent.rglob("*")
        files += sorted(file for file in found if file.suffix in (".py", ".h", ".cpp"))
    return [file.read_bytes() for file in files]


def _compile_image(image: str, board: str, baud: int, uart: bool, trace: bool, plain: bool) -> Path:
    tools = choose_tools("verilator")
    assert tools
    harness = _harness(_design(configure(image, board, baud), uart), uart, plain)
    if plain:
        return compile_model(tools, harness, trace=trace)
    return compile_incremental(tools, harness)


if __name__ == "__main__":
    try:
        print(json.dumps(str(_compile_image(*json.loads(sys.argv[1])))))
    except ToolError as error:
        sys.exit(str(error))
