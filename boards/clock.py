"""The PLL, and a reset that outlasts the chip's start-up."""

import math
from typing import Any

from amaranth import ClockDomain, ClockSignal, Elaboratable, Instance, Module, ResetSignal, Signal
from amaranth.hdl import IOValue
from amaranth.lib import cdc

# Block RAM reads as zero for about 3 us after configuration, whether or not the PLL has locked.
RESET_SECONDS = 15e-6


def pll_settings(input_hz: int, output_hz: int) -> dict[str, int]:
    """The PLL parameters that give exactly ``output_hz``, with the simple feedback path."""
    for divr in range(16):
        detector_hz = input_hz / (divr + 1)
        for divq in range(1, 7):
            oscillator_hz = output_hz << divq
            multiplier, rest = divmod(oscillator_hz * (divr + 1), input_hz)
            if (
                not rest
                and 10e6 <= detector_hz <= 133e6
                and 533e6 <= oscillator_hz <= 1066e6
                and 16e6 <= output_hz <= 275e6
            ):
                band = 1 + sum(detector_hz >= mhz * 1e6 for mhz in (17, 26, 44, 66, 101))
                return {"DIVR": divr, "DIVF": multiplier - 1, "DIVQ": divq, "FILTER_RANGE": band}
    raise ValueError(f"the PLL cannot make {output_hz / 1e6:g} MHz from {input_hz / 1e6:g} MHz")


class ClockAndReset(Elaboratable):
    """Drives the ``sync`` domain from ``pin``. Reset holds until 15 us past PLL lock, at least.

    With ``fast`` it also drives the domain of that name, at twice ``output_hz``. That is the only
    ratio that the PLL's two outputs offer with the simple feedback path.
    """

    def __init__(
        self, pin: IOValue, *, input_hz: int, output_hz: int, takes_pad: bool, fast: bool = False
    ) -> None:
        self._pin = pin
        self._takes_pad = takes_pad
        self._fast = fast
        self._settings = pll_settings(input_hz, 2 * output_hz if fast else output_hz)
        self._reset_cycles = math.ceil(RESET_SECONDS * output_hz)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lock = Signal()
        reference = "i_PACKAGEPIN" if self._takes_pad else "i_REFERENCECLK"
        outputs: dict[str, Any] = {"o_PLLOUTGLOBAL": ClockSignal()}
        if self._fast:
            outputs = {
                "p_PLLOUT_SELECT_PORTA": "GENCLK",
                "p_PLLOUT_SELECT_PORTB": "GENCLK_HALF",
                "o_PLLOUTGLOBALA": ClockSignal("fast"),
                "o_PLLOUTGLOBALB": ClockSignal(),
            }
            m.submodules.fast_reset = cdc.FFSynchronizer(
                ResetSignal(), ResetSignal("fast"), o_domain="fast", init=1
            )
        m.submodules.pll = Instance(
            f"SB_PLL40_{'2F_' * self._fast}{'PAD' if self._takes_pad else 'CORE'}",
            p_FEEDBACK_PATH="SIMPLE",
            **{f"p_{name}": value for name, value in self._settings.items()},
            **{reference: self._pin},
            i_RESETB=1,
            i_BYPASS=0,
            **outputs,
            o_LOCK=lock,
        )

        m.domains.startup = startup = ClockDomain(reset_less=True, local=True)
        locked = Signal()
        m.submodules.lock = cdc.FFSynchronizer(lock, locked, o_domain="startup")
        # Counting to a power of two needs no comparator.
        waited = Signal(self._reset_cycles.bit_length() + 1)
        m.d.comb += [startup.clk.eq(ClockSignal()), ResetSignal().eq(~waited[-1])]
        with m.If(~locked):
            m.d.startup += waited.eq(0)
        with m.Elif(~waited[-1]):
            m.d.startup += waited.eq(waited + 1)
        return m
