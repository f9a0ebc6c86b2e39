"""From an image to a bitstream that meets timing."""

import logging
import pkgutil
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from amaranth import ClockDomain, Elaboratable, Module
from amaranth.lib import io

from icehuff.hdl.link.device import SerialDevice

from .board import Board
from .clock import ClockAndReset
from .errors import DoesNotFit, ToolError
from .images import Configuration
from .rams import image_rams_of
from .toolchain.flow import Placement, pack, place, synthesize

log = logging.getLogger(__name__)

SEEDS = range(1, 7)


class Top(Elaboratable):
    """The virtual board's design, with a real board's clock, pins and LEDs.

    The first LED is lit if the last job failed. The second is lit from the end of reset, and dark
    while a job runs.
    """

    def __init__(self, configuration: Configuration) -> None:
        self._configuration = configuration
        self.device = configuration.design()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        chosen = self._configuration
        m.domains.sync = sync = ClockDomain()
        if chosen.fast_hz:
            m.domains.fast = ClockDomain()
        m.submodules.clock = ClockAndReset(
            platform.request(platform.default_clk, dir="-").io,
            input_hz=round(platform.default_clk_frequency),
            output_hz=chosen.clock_hz,
            takes_pad=chosen.board.pll_takes_pad,
            fast=bool(chosen.fast_hz),
        )
        m.submodules.serial = serial = SerialDevice(self.device, divisor=chosen.divisor)

        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.d.comb += [serial.rx.eq(rx.i), tx.o.eq(serial.tx)]

        for number, lit in enumerate([serial.fault, ~sync.rst & ~serial.busy]):
            led = io.Buffer("o", platform.request("led", number, dir="-"))
            m.submodules[f"led{number}"] = led
            m.d.comb += led.o.eq(lit)
        return m


@dataclass(frozen=True)
class Netlist:
    """A synthesized image, the chip's package, and the text of the PCF file that names its pins."""

    path: Path
    package: str
    pins: str
    build_id: str


@dataclass(frozen=True)
class Bitstream:
    """A bitstream in the cache, and the placement that it came from."""

    path: Path
    placement: Placement
    build_id: str


def netlist(configuration: Configuration) -> Netlist:
    """Synthesize an image for its board."""
    top = Top(configuration)
    return _synthesize(top, configuration.board, top.device.info.build_id)


def _synthesize(top: Elaboratable, board: Board, build_id: str = "") -> Netlist:
    platform = type(
        "Platform", (image_rams_of(board.device), pkgutil.resolve_name(board.platform)), {}
    )()
    files = platform.prepare(top, "top", emit_src=False).files
    path = synthesize(files["top.il"], board.device)
    return Netlist(path, platform.package.lower(), files["top.pcf"], build_id)


def build(configuration: Configuration) -> Bitstream:
    """Build an image, with the first seed that meets timing. Raises if none does."""
    log.info("building %s; unless it is cached, this takes a minute or more", configuration)
    name = f"the {configuration.image.name} image"
    design, board = netlist(configuration), configuration.board
    return _place(design, board, configuration.clock_hz, name, configuration.fast_hz)


def build_design(top: Elaboratable, board: Board, clock_hz: int) -> Bitstream:
    """The same for any design that asks the board's platform for its pins."""
    return _place(_synthesize(top, board), board, clock_hz, "the design")


def _place(
    design: Netlist, board: Board, clock_hz: int, name: str, fast_hz: int | None = None
) -> Bitstream:
    device = replace(board.device, package=design.package)
    missed: list[Placement] = []
    for seed in SEEDS:
        try:
            placement = place(design.path, device, seed, clock_hz / 1e6, design.pins)
        except DoesNotFit as error:
            raise DoesNotFit(f"{name} does not fit the {board.title}: {error}") from None
        if not (fault := timing_fault(placement, clock_hz, fast_hz)):
            return Bitstream(pack(placement), placement, design.build_id)
        log.info("seed %d %s", seed, fault)
        missed.append(placement)

    best = max(missed, key=lambda placement: placement.fmax_mhz)
    raise ToolError(
        f"timing is not met: the best of {len(missed)} seeds "
        f"{timing_fault(best, clock_hz, fast_hz)}; "
        f"the critical path is in {best.folder / 'nextpnr.log'}"
    )


def timing_fault(placement: Placement, clock_hz: int, fast_hz: int | None) -> str | None:
    """How a placement misses timing, if it does."""
    if placement.fmax_mhz * 1e6 < clock_hz:
        return f"reaches {placement.fmax_mhz:.1f} MHz, and the clock is {clock_hz / 1e6:g} MHz"
    if fast_hz and placement.fast_fmax_mhz * 1e6 < fast_hz:
        return (
            f"reaches {placement.fast_fmax_mhz:.1f} MHz in the UART's receiver, "
            f"whose clock is {fast_hz / 1e6:g} MHz"
        )
    # A byte has four of these cycles to cross, so a limit of one leaves plenty for clock skew.
    if fast_hz and placement.crossing_ns > 1e9 / fast_hz:
        return (
            f"takes {placement.crossing_ns:.1f} ns from one clock to the other, "
            f"and the limit is {1e9 / fast_hz:.1f} ns"
        )
    return None
