"""The cores that can be measured, each in the configuration that the figures are for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from icehuff.hdl.code_builder import CodeBuilder
from icehuff.hdl.decoder import Decoder
from icehuff.hdl.deflate.compress.gzip import Gzip
from icehuff.hdl.deflate.decompress.gunzip import Gunzip
from icehuff.hdl.encoder import Encoder
from icehuff.hdl.jpeg.scan_decoder import ScanDecoder
from icehuff.hdl.jpeg.scan_encoder import ScanEncoder
from icehuff.hdl.wide_decoder import WideDecoder
from icehuff.hdl.wide_decoder.core import LANES
from icehuff.sim.driver.simulator import Simulator

from . import huffman, jpeg, standalone
from .jpeg_samples import noise_pictures
from .trial import Trial
from .workloads import Workload, distributions, header_strings


@dataclass(frozen=True)
class Core:
    """``run`` takes a simulator of ``build()``, a workload, and the bytes that a table lasts."""

    name: str
    build: Callable[[], Any]
    run: Callable[[Simulator, Workload, int | None], Trial]
    lanes: int = 1
    samples: Callable[[], list[Workload]] = distributions
    takes: Callable[[Workload], bool] = lambda workload: True
    zlib: Callable[[Workload], float] | None = None  # zlib's speed at the same job
    reloads: bool = False  # whether a block size means anything to it

    @property
    def label(self) -> str:
        if self.name != "encoder":
            return self.name
        return f"encoder, {self.lanes} lane{'s' * (self.lanes > 1)}"


def _encode(sim: Simulator, workload: Workload, block_size: int | None) -> Trial:
    return huffman.encode(sim, huffman.byte_blocks(workload, block_size))


def _decode(sim: Simulator, workload: Workload, block_size: int | None) -> Trial:
    return huffman.decode(sim, huffman.byte_blocks(workload, block_size))


_HPACK: dict[str, Any] = {"symbols": 256, "max_length": 30, "bit_order": "msb"}

CORES = [
    *(
        Core(
            "encoder",
            partial(Encoder, lanes=lanes),
            _encode,
            lanes,
            zlib=standalone.zlib_encoding,
            reloads=True,
        )
        for lanes in (1, 2, 4)
    ),
    Core("decoder", Decoder, _decode, zlib=standalone.zlib_decoding, reloads=True),
    Core("wide-decoder", WideDecoder, _decode, LANES, zlib=standalone.zlib_decoding, reloads=True),
    Core(
        "code-builder",
        partial(CodeBuilder, symbols=257),
        lambda sim, workload, _: standalone.build_codes(sim, workload),
    ),
    Core(
        "gzip",
        Gzip,
        lambda sim, workload, _: standalone.compress(sim, workload),
        zlib=standalone.zlib_encoding,
    ),
    Core(
        "gunzip",
        Gunzip,
        lambda sim, workload, _: standalone.expand(sim, workload),
        zlib=standalone.zlib_expanding,
    ),
    Core(
        "hpack-encoder",
        partial(Encoder, **_HPACK),
        lambda sim, workload, _: huffman.encode(sim, huffman.hpack_blocks(workload, padded=False)),
        samples=header_strings,
    ),
    Core(
        "hpack-decoder",
        partial(Decoder, **_HPACK),
        lambda sim, workload, _: huffman.decode(sim, huffman.hpack_blocks(workload, padded=True)),
        samples=header_strings,
    ),
    Core(
        "jpeg-encoder",
        ScanEncoder,
        lambda sim, workload, _: jpeg.encode(sim, workload),
        samples=noise_pictures,
        takes=lambda workload: workload.is_jpeg,
    ),
    Core(
        "jpeg-decoder",
        ScanDecoder,
        lambda sim, workload, _: jpeg.decode(sim, workload),
        samples=noise_pictures,
        takes=lambda workload: workload.is_jpeg,
    ),
]


def find_core(name: str, lanes: int = 1) -> Core:
    """The core of that name. Only the encoder has a choice of ``lanes``."""
    return next(
        core for core in CORES if core.name == name and (name != "encoder" or core.lanes == lanes)
    )
