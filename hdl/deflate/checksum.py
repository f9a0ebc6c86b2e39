"""The CRC-32 and length that end a gzip member."""

from typing import Any

from amaranth import Cat, Module, ResetInserter, Signal
from amaranth.lib import data, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out


class Checksum(wiring.Component):
    """Takes ``data`` in each cycle that ``valid`` is high.

    From the next cycle, ``trailer`` holds the CRC-32 and the length modulo 2**32 of all bytes
    since ``clear`` or reset, as the eight bytes that gzip writes. ``clear`` wins over ``valid``.
    """

    def __init__(self) -> None:
        super().__init__(
            {"data": In(8), "valid": In(1), "clear": In(1), "trailer": Out(data.ArrayLayout(8, 8))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        crc = CRC32_ISO_HDLC(data_width=8).create()
        # A reset is free in a flip-flop, where the processor's own `start` costs a multiplexer.
        m.submodules.crc = ResetInserter(self.clear)(crc)
        length = Signal(32)
        m.d.comb += [
            crc.data.eq(self.data),
            crc.valid.eq(self.valid),
            self.trailer.eq(Cat(crc.crc, length)),
        ]
        with m.If(self.clear):
            m.d.sync += length.eq(0)
        with m.Elif(self.valid):
            m.d.sync += length.eq(length + 1)
        return m
