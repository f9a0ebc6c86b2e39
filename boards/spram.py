"""The UP5K's 32 KiB single-port RAMs, behind the portable ``SinglePortRam``."""

from amaranth import Cat, ClockSignal, Instance

from icehuff.hdl.ram import SinglePortRam
from icehuff.hdl.streams import check_range


class Spram:
    """What a platform adds to have each ``SinglePortRam`` built from one SPRAM bank."""

    def get_single_port_ram(self, ram: SinglePortRam) -> Instance:
        check_range("depth", ram.depth, 1, 16384)
        return Instance(
            "SB_SPRAM256KA",
            i_CLOCK=ClockSignal(),
            i_ADDRESS=Cat(ram.address, *[0] * (14 - len(ram.address))),
            i_DATAIN=ram.write_data,
            i_WREN=ram.write.any(),
            i_MASKWREN=Cat(byte.replicate(2) for byte in ram.write),  # one bit a nibble
            i_CHIPSELECT=1,
            i_STANDBY=0,
            i_SLEEP=0,
            i_POWEROFF=1,  # active low
            o_DATAOUT=ram.read_data,
        )
