"""The virtual board skips idle logic. Its bytes and cycles are those of Verilator's plain model."""

import gzip
import random
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import pytest

from icehuff.boards.images import IMAGES
from icehuff.hdl.link.protocol import Job
from icehuff.host.formats import containers
from icehuff.host.link import Link
from icehuff.host.self_test import self_test
from icehuff.sim.board.virtual import VirtualBoard
from icehuff.sim.board.wire import Wire
from icehuff.sim.simulators.compiled import CompiledEngine
from icehuff.sim.simulators.verilate import find_tools

pytestmark = pytest.mark.skipif(not find_tools(), reason="no Verilator or compiler")

TEXT = bytes(random.Random(0).choices(b"etaoin shrdlu\n\x1d", k=8000))


def transfers(monkeypatch, **options):
    """For each direction: every byte, and the cycles in which it was offered and was taken.

    The board runs every job that it has, over a wire with faults, before and after a reset.
    """
    seen = defaultdict(list)
    take = CompiledEngine.take

    def spy(engine, channel):
        log = take(engine, channel)
        seen[channel] += zip(*log, strict=True)
        return log

    with monkeypatch.context() as patch:
        patch.setattr(CompiledEngine, "take", spy)
        patch.setattr("icehuff.host.link.session.secrets", SimpleNamespace(token_hex="ab".__mul__))
        patch.delenv("ICEHUFF_ENGINE", raising=False)
        board = VirtualBoard(wire=Wire(seed=1, to_board=1e-4, to_host=1e-4, noise=20), **options)
        for _ in range(2):
            link = Link(board)
            assert not [result for result in self_test(link) if result.failure]
            if Job.INFLATE in link.info.jobs:
                member = b"".join(containers.compress(link, [TEXT]))
                assert b"".join(containers.decompress(link, [member])) == gzip.decompress(member)
            board.reset()
        library = Path(board._engine._library._name).read_bytes()
        board.close()
    assert (b"Verilated" in library) == ("engine" in options)
    return seen


def case(mark, **options):
    return pytest.param(options, marks=mark, id="-".join(map(str, options.values())))


@pytest.mark.parametrize(
    "options",
    [
        case(pytest.mark.slow, image="codec"),
        *(case(pytest.mark.exhaustive, image=name) for name in IMAGES if name != "codec"),
        case(pytest.mark.exhaustive, image="codec", uart=True, baud=12_000_000),
    ],
)
def test_every_byte_moves_in_the_same_cycle_as_in_the_plain_model(options, monkeypatch):
    quick = transfers(monkeypatch, **options)
    assert min(map(len, quick.values())) > 16384
    assert quick == transfers(monkeypatch, engine="verilator", **options)
