"""A module a core. ``attach`` names the signals to sample, and ``follow`` makes stages of them."""

from typing import Any

from icehuff.hdl import Decoder, Encoder, Matcher, WalkingDecoder, WideDecoder
from icehuff.hdl.ans.encoder import AnsEncoder
from icehuff.hdl.jpeg.scan_decoder import ScanDecoder
from icehuff.sim.driver.probes import Probed

from . import decoder, encoder, matcher, walker, wide_decoder

TRACED: dict[type, Any] = {
    Encoder: encoder,
    Decoder: decoder,
    WideDecoder: wide_decoder,
    Matcher: matcher,
}


def probed(core: Any) -> Any:
    """``core`` with its probes, or as it is if it has none."""
    if type(core) in TRACED:
        return Probed(core, TRACED[type(core)].attach)
    if type(core) is ScanDecoder and not hasattr(core, "band"):  # not the progressive one
        return Probed(core, decoder.attach_to_scans)
    if type(core) is WalkingDecoder:
        return Probed(core, walker.attach)
    if type(core) is AnsEncoder:
        return Probed(core, walker.attach_to_ans_encoder)
    return core
