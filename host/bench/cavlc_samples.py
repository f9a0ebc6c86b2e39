"""H.264 streams made of given blocks, for a benchmark that has no file."""

import random
import re
from collections.abc import Callable, Iterable

from icehuff.hdl.cavlc.beats import CavlcKind
from icehuff.host.formats.h264.residual import Residuals
from icehuff.sim.reference.cavlc import Item, encode, random_levels

from .workloads import Workload


def unit(first_byte: int, items: Iterable[Item]) -> bytes:
    """A NAL unit with its start code."""
    payload = encode([*items, Item(CavlcKind.BITS, [1], bits=1)]).data
    return b"\0\0\0\1" + bytes([first_byte]) + re.sub(b"\0\0(?=[\0-\3])", b"\0\0\3", payload)


def intra_picture(side: int, levels: Callable[[CavlcKind], list[int]]) -> bytes:
    """A square of Intra 4x4 macroblocks, at the finest quantiser and with no filter.

    Each block has DC prediction, and the coefficients that ``levels`` gives.
    """

    def u(bits: int, value: int) -> Item:
        return Item(CavlcKind.BITS, [value], bits=bits)

    def ue(*values: int) -> list[Item]:
        return [Item(CavlcKind.UE, [value]) for value in values]

    def block(kind: CavlcKind, nc: int) -> int:
        items.append(Item(kind, levels(kind), nc))
        return sum(map(bool, items[-1].values))

    sequence = [u(8, 66), u(8, 0xC0), u(8, 30), *ue(0, 0, 2, 1), u(1, 0)]
    sequence += [*ue(side - 1, side - 1), u(4, 0b1100)]
    picture = [*ue(0, 0), u(2, 0), *ue(0, 0, 0), u(3, 0), *ue(0, 0, 0), u(3, 0b100)]
    items = [*ue(0, 7, 0), u(4, 0), *ue(0), u(2, 0), Item(CavlcKind.SE, [-26]), *ue(1)]
    residuals = Residuals(side, 0)
    for address in range(side * side):
        items += [*ue(0), u(16, 0xFFFF), *ue(0, 0, 0)]
        residuals.code(address, 47, False, block)
    return unit(0x67, sequence) + unit(0x68, picture) + unit(0x65, items)


def noise_clips() -> list[Workload]:
    """A picture whose blocks run from empty to busy."""
    rng = random.Random("cavlc")

    def levels(kind: CavlcKind) -> list[int]:
        return random_levels(rng, kind, rng.choice([0.2, 0.5, 0.7, 0.9]), rng.choice([0.5, 2, 6]))

    return [Workload("noise-blocks", intra_picture(8, levels))]
