"""The configurations for which docs/performance.md gives figures, and so the record guards."""

import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

from icehuff.boards.bitstream import build
from icehuff.boards.catalog import BAUD_RATES, BOARDS
from icehuff.boards.images import IMAGES, Configuration, configure
from icehuff.boards.toolchain.flow import Placement
from icehuff.host.bench.cores import CORES
from icehuff.host.bench.variants import Core

DEVICES = ("up5k", "hx8k")
MAIN = [core for core in CORES if core.reloads]
LEVELS = [core for core in CORES if core.value("level")]
# Levels and efforts differ in a few constants, so only the ends and the default are placed.
OTHERS = [
    core
    for core in CORES
    if not core.reloads and core.value("level") in (None, 1, 9) and core.value("effort") == 6
]
PUBLISHED = [core for core in CORES if core in (*MAIN, *OTHERS, *LEVELS)]


def devices(core: Core) -> tuple[str, ...]:
    """Those on which the core is placed and routed."""
    return DEVICES if core in MAIN else DEVICES[:1] if core in OTHERS else ()


def published_images() -> dict[str, Configuration]:
    """Each image that is for the default board, and each other board's default image.

    The default images are also there at 12 Mbaud, where the board can do that.
    """
    chosen = [configure(image) for image in IMAGES if image != "encode"]
    chosen.insert(1, configure(baud=6_000_000))
    chosen += [configure(board=board) for board in BOARDS if board != "icebreaker"]
    fastest = max(BAUD_RATES)
    chosen += [
        configure(board=b.name, baud=fastest) for b in BOARDS.values() if b.max_baud == fastest
    ]
    return {f"{one.board.name}, {one.image.name}, {one.baud} baud": one for one in chosen}


def place_images(chosen: Iterable[Configuration]) -> list[Placement]:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return [built.placement for built in pool.map(build, chosen)]
