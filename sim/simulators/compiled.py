"""The compiled engines: the cycle loop runs in C++, and Python only passes buffers."""

import ctypes
import json
import os
from array import array
from collections.abc import Sequence
from ctypes import c_bool, c_char_p, c_int, c_int64, c_size_t, c_uint, c_uint64, c_void_p
from pathlib import Path
from typing import TYPE_CHECKING, Any

from icehuff.boards.errors import ToolError
from icehuff.boards.toolchain.cache import cached

from .engine import Channel, Log, Pin, Stop, garbage_seed
from .verilate import HERE, LIBRARY, Tools, build_library, build_translated, for_verilator

if TYPE_CHECKING:
    from .harness import Harness

PROTOTYPES: dict[str, tuple[Any, list[Any]]] = {
    "open": (c_void_p, [c_uint, c_char_p, c_int]),
    "close": (None, [c_void_p]),
    "pin": (c_void_p, [c_void_p, c_int]),
    "cycle": (c_uint64, [c_void_p]),
    "quiet": (c_uint64, [c_void_p]),
    "tick": (None, [c_void_p]),
    "add": (
        None,
        [c_void_p] * 4 + [c_size_t, c_bool, c_bool, c_int64, c_int64, c_char_p, c_size_t, c_char_p],
    ),
    "push": (None, [c_void_p, c_int, c_char_p, c_size_t, c_uint64]),
    "run": (c_int, [c_void_p, c_uint64, c_uint64, c_uint64]),
    "logged": (c_size_t, [c_void_p, c_int]),
    "take": (None, [c_void_p, c_int, c_void_p, c_void_p, c_void_p]),
}
SLICE = 100_000  # cycles between returns to Python, which lets Ctrl-C through


def compile_model(
    tools: Tools,
    harness: "Harness",
    *,
    trace: bool = False,
    sources: Sequence[str] = (),
    flags: Sequence[str] = (),
) -> Path:
    """The cache folder of the compiled design. ``sources`` is Verilog for its instances."""
    from icehuff.boards.toolchain.verilog import to_rtlil, to_verilog

    ports = harness.ports()
    pins = json.dumps(harness.pins)

    def make(folder: Path) -> None:
        verilog = for_verilator(to_verilog(harness.fragment, ports=ports))
        build_library(tools, folder, [*sources, verilog], list(ports), trace=trace, flags=flags)
        (folder / "pins.json").write_text(pins)

    design = to_rtlil(harness.fragment, ports=ports)
    return cached("model", [tools.identity, design, pins, str(trace), *sources, *flags], make)


def compile_incremental(tools: Tools, harness: "Harness") -> Path:
    """Like ``compile_model``, for a model that skips the logic whose inputs have not changed.

    A design that cannot be translated gets Verilator's model.
    """
    from .incremental.operators import Unsupported
    from .incremental.source import translate

    try:
        source = translate(harness)
    except Unsupported:
        return compile_model(tools, harness)
    pins = json.dumps(harness.pins)

    def make(folder: Path) -> None:
        build_translated(tools, folder, source)
        (folder / "pins.json").write_text(pins)

    included = ((HERE / "incremental" / name).read_bytes() for name in ("words.h", "design.cpp"))
    return cached("model", [tools.identity, source, pins, *included], make)


class CompiledModel:
    """The ``Model`` in a folder from ``compile_model`` or ``compile_incremental``."""

    def __init__(self, folder: Path) -> None:
        try:
            pins = json.loads((folder / "pins.json").read_text())
            self.library = ctypes.CDLL(str(folder / LIBRARY))
        except (OSError, ValueError) as error:
            raise ToolError(f"cannot load the simulation ({error}); delete {folder}") from error
        self.pins = {name: Pin(*fields) for name, fields in pins.items()}
        for name, (result, arguments) in PROTOTYPES.items():
            function = getattr(self.library, f"engine_{name}")
            function.restype, function.argtypes = result, arguments

    def start(self, channels: Sequence[Channel], seed: int, vcd: Path | None) -> "CompiledEngine":
        return CompiledEngine(self, channels, seed, vcd)


class CompiledEngine:
    """The ``Engine`` whose work is done by engine.cpp."""

    def __init__(
        self, model: CompiledModel, channels: Sequence[Channel], seed: int, vcd: Path | None
    ) -> None:
        self._library = library = model.library
        self._pins = model.pins
        self._sizes = [model.pins[channel.payload].size for channel in channels]
        names = list(model.pins)
        seed = garbage_seed(seed)
        self._handle = library.engine_open(seed, os.fsencode(vcd or ""), names.index("clk"))
        self._addresses: dict[str | None, int] = {
            name: library.engine_pin(self._handle, index) for index, name in enumerate(names)
        }
        for name, pin in model.pins.items():
            if pin.is_input:
                self.set(name, pin.init)
        self.set("seed", seed)
        library.engine_tick(self._handle)  # the reset

        for c, size in zip(channels, self._sizes, strict=True):
            wires = map(self._addresses.get, (c.payload, c.valid, c.ready))
            rules = (c.is_input, c.ordered, c.last_bit, c.lasts, c.willing, len(c.willing))
            filler = b"".join(value.to_bytes(size, "little") for value in c.filler)
            library.engine_add(self._handle, *wires, size, *rules, filler)

    @property
    def cycle(self) -> int:
        return int(self._library.engine_cycle(self._handle))

    @property
    def quiet(self) -> int:
        return int(self._library.engine_quiet(self._handle))

    def set(self, pin: str, value: int) -> None:
        size = self._pins[pin].size
        ctypes.memmove(self._addresses[pin], value.to_bytes(size, "little"), size)

    def push(self, channel: int, payloads: bytes, after: int = 0) -> None:
        self._library.engine_push(self._handle, channel, payloads, len(payloads), after)

    def run(self, until: int, linger: int, patience: int) -> int:
        while True:
            limit = min(until, self.cycle + SLICE)
            stop = self._library.engine_run(self._handle, limit, linger, patience)
            if stop != Stop.LIMIT or limit == until:
                return int(stop)

    def take(self, channel: int) -> Log:
        count = self._library.engine_logged(self._handle, channel)
        payloads = array("B", bytes(count * self._sizes[channel]))
        offered, cycles = array("q", bytes(8 * count)), array("q", bytes(8 * count))
        if count:
            buffers = (buffer.buffer_info()[0] for buffer in (payloads, offered, cycles))
            self._library.engine_take(self._handle, channel, *buffers)
        return Log(payloads.tobytes(), offered, cycles)

    def close(self) -> None:
        if self._handle:
            self._library.engine_close(self._handle)
            self._handle = None
