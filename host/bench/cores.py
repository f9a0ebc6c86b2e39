"""The cores that can be measured, each in the configuration that the figures are for."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from icehuff.hdl.ans.encoder import AnsEncoder
from icehuff.hdl.cavlc.decoder.core import CavlcDecoder
from icehuff.hdl.cavlc.encoder.core import CavlcEncoder
from icehuff.hdl.code_builder import CodeBuilder
from icehuff.hdl.decoder import Decoder
from icehuff.hdl.deflate.compress.gzip import Gzip
from icehuff.hdl.deflate.decompress.gunzip import Gunzip
from icehuff.hdl.encoder import Encoder
from icehuff.hdl.jpeg.scan_decoder import ScanDecoder
from icehuff.hdl.jpeg.scan_encoder import ScanEncoder
from icehuff.hdl.matcher import Matcher
from icehuff.hdl.matcher.rules import EFFORTS
from icehuff.hdl.walker.core import WalkingDecoder
from icehuff.hdl.wide_decoder import WideDecoder
from icehuff.host.rivals import STATE_BITS
from icehuff.sim.driver.simulator import Simulator

from . import cavlc, huffman, jpeg, levels, software, standalone, walking
from .cavlc_samples import noise_clips
from .jpeg_samples import noise_pictures, progressive_pictures
from .trial import Trial
from .variants import OPTIONS, Core
from .workloads import Workload, header_strings


def _encode(sim: Simulator, workload: Workload, block_size: int | None) -> Trial:
    return huffman.encode(sim, huffman.byte_blocks(workload, block_size))


def _decode(sim: Simulator, workload: Workload, block_size: int | None) -> Trial:
    return huffman.decode(sim, huffman.byte_blocks(workload, block_size))


def _compress(sim: Simulator, workload: Workload, block_size: int | None) -> Trial:
    return standalone.compress(sim, workload)


def _matcher(effort: int) -> Core:
    return Core(
        "matcher",
        Matcher,
        lambda sim, workload, _: levels.match(sim, workload, effort),
        {"effort": effort},
    )


def _gzip(level: int) -> Core:
    def zlib(workload: Workload) -> float:
        return levels.zlib_at(level, workload)[1]

    return Core("gzip", Gzip, _compress, {"level": level}, zlib=zlib)


_HPACK: dict[str, Any] = {"symbols": 256, "max_length": 30, "bit_order": "msb"}

_encoding = partial(
    Core, run=_encode, zlib=software.zlib_encoding, huff0=software.huff0_encoding, reloads=True
)
_decoding = partial(
    Core, run=_decode, zlib=software.zlib_decoding, huff0=software.huff0_decoding, reloads=True
)
_on_headers = partial(
    Core, samples=header_strings, called_for=lambda workload: bool(workload.story)
)
_on_pictures = partial(
    Core,
    samples=noise_pictures,
    takes=lambda workload: workload.is_jpeg,
    needs="a JPEG file",
    called_for=lambda workload: workload.is_jpeg and not jpeg.is_progressive(workload),
)
_on_progressive_pictures = partial(
    Core,
    samples=progressive_pictures,
    takes=jpeg.is_progressive,
    needs="a progressive JPEG file",
    called_for=jpeg.is_progressive,
)
_on_clips = partial(
    Core,
    samples=noise_clips,
    takes=cavlc.may_be_video,
    needs="an H.264 Annex B stream",
    called_for=cavlc.is_h264,
    insists=True,
)

CORES = [
    _encoding("encoder", Encoder, options={"lanes": 1}),
    _encoding("encoder", Encoder, options={"lanes": 2}),
    _encoding("encoder", Encoder, options={"lanes": 4}),
    _encoding("encoder", partial(Encoder, symbols=256), options={"lanes": 8}),
    _encoding("encoder", Encoder, options={"lanes": 1, "preload": True}),
    _encoding("encoder", Encoder, options={"lanes": 4, "preload": True}),
    _decoding("decoder", Decoder),
    _decoding("decoder", Decoder, options={"stride": 1}),
    _decoding("decoder", Decoder, options={"preload": True}),
    _decoding("wide-decoder", WideDecoder),
    _decoding("wide-decoder", partial(WideDecoder, symbols=256), options={"bits": 16}),
    Core(
        "explicit-encoder",
        partial(Encoder, symbols=256, explicit=True),
        lambda sim, workload, _: walking.encode(sim, workload),
    ),
    Core("walking-decoder", WalkingDecoder, lambda sim, workload, _: walking.decode(sim, workload)),
    Core(
        "ans-encoder",
        partial(AnsEncoder, state_bits=STATE_BITS),
        lambda sim, workload, _: walking.encode_ans(sim, workload),
    ),
    Core(
        "ans-decoder",
        partial(WalkingDecoder, entries=2**STATE_BITS, lookup_bits=STATE_BITS, ans=True),
        lambda sim, workload, _: walking.decode_ans(sim, workload),
    ),
    Core(
        "code-builder",
        partial(CodeBuilder, symbols=257),
        lambda sim, workload, _: standalone.build_codes(sim, workload),
    ),
    *map(_matcher, EFFORTS),
    Core("gzip", Gzip, _compress, zlib=software.zlib_encoding),
    *map(_gzip, EFFORTS),
    Core(
        "gunzip",
        Gunzip,
        lambda sim, workload, _: standalone.expand(sim, workload),
        zlib=software.zlib_expanding,
    ),
    _on_headers(
        "hpack-encoder",
        partial(Encoder, **_HPACK),
        lambda sim, workload, _: huffman.encode(sim, huffman.hpack_blocks(workload, padded=False)),
    ),
    _on_headers(
        "hpack-decoder",
        partial(Decoder, **_HPACK),
        lambda sim, workload, _: huffman.decode(sim, huffman.hpack_blocks(workload, padded=True)),
    ),
    _on_pictures(
        "jpeg-encoder",
        ScanEncoder,
        lambda sim, workload, _: jpeg.encode(sim, workload),
    ),
    _on_pictures(
        "jpeg-decoder",
        ScanDecoder,
        lambda sim, workload, _: jpeg.decode(sim, workload),
    ),
    _on_progressive_pictures(
        "progressive-encoder",
        partial(ScanEncoder, progressive=True),
        lambda sim, workload, _: jpeg.encode(sim, workload),
    ),
    _on_progressive_pictures(
        "progressive-decoder",
        partial(ScanDecoder, progressive=True),
        lambda sim, workload, _: jpeg.decode(sim, workload),
    ),
    _on_clips("cavlc-encoder", CavlcEncoder, lambda sim, workload, _: cavlc.encode(sim, workload)),
    _on_clips("cavlc-decoder", CavlcDecoder, lambda sim, workload, _: cavlc.decode(sim, workload)),
]


def having(option: str) -> list[str]:
    """The names of the cores that have a choice of ``option``."""
    return list(dict.fromkeys(core.name for core in CORES if option in core.options))


def variants(name: str, chosen: Mapping[str, Sequence[Any]]) -> list[Core]:
    """The variants that have a chosen value of each option, or a usual one where none is chosen.

    An option of which the core has no choice does not count.
    """
    wanted = {
        key: chosen.get(key) or option.usual or (option.plain,)
        for key, option in OPTIONS.items()
        if name in having(key)
    }
    return [
        core
        for core in CORES
        if core.name == name and all(core.value(key) in values for key, values in wanted.items())
    ]


def find_core(name: str, lanes: int = 1, **options: Any) -> Core:
    """The variant of that name with those options, and the plain value of any other."""
    chosen = {key: option.plain for key, option in OPTIONS.items()} | {"lanes": lanes, **options}
    [core] = variants(name, {key: [value] for key, value in chosen.items()})
    return core
