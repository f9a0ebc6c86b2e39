"""Frames' granules: decoded by the board, planned, and coded by the board again."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import chain
from typing import NamedTuple

import numpy as np

from icehuff.hdl.mp3.spectrum_decoder import Ending
from icehuff.host.errors import BoardError, DataError
from icehuff.host.link import Link

from . import jobs
from .choice import Choice, choose, cost
from .reservoir import Bits, Content
from .side_info import DISPUTED_EDGES, PAIRS, Granule


class Recoded(NamedTuple):
    packed: bytes  # a frame's side information, and then its main data
    old_size: int  # of the main data with its old codes, less any stuffing


@dataclass
class _Part:
    """One granule of a frame, and what the board found in it."""

    content: Content
    number: int
    factors: Bits
    codes: Bits
    values: np.ndarray = field(init=False)
    pairs: int = field(init=False)
    ending: int = field(init=False)

    @property
    def granule(self) -> Granule:
        return self.content.side.granules[self.number]


def recode(link: Link, contents: Sequence[Content]) -> list[Recoded]:
    """The frames with the cheapest codes. It changes ``contents`` to match.

    A granule stays as it is if it would not shrink, or if a decoder could tell. A whole frame does,
    with the bytes after it, if a decoder might read those.
    """
    rate = contents[0].frame.header.sample_rate
    frames = [_split(content) for content in contents]
    parts = list(chain.from_iterable(frames))
    spectra = jobs.decode(link, [(part.granule.plan(rate), part.codes) for part in parts])
    for number, part in enumerate(parts):
        part.values = spectra.values[number]
        part.pairs, part.ending = spectra.pairs[number], spectra.endings[number]
        if part.pairs < part.granule.big_values and not part.granule.has_disputed_edge(rate):
            raise _ran_out(part.content)

    frames = [[] if any(map(_reads_on, frame)) else frame for frame in frames]
    old_bits = [sum(_used_bits(part, rate) for part in frame) for frame in frames]
    if gains := list(_gains(filter(_may_change, chain.from_iterable(frames)), rate)):
        _encode(link, rate, gains)

    results = []
    for content, frame, bits in zip(contents, frames, old_bits, strict=True):
        data = reduce(Bits.then, content.parts).to_bytes() if frame else content.verbatim
        packed = content.side.pack(content.frame.header) + data
        results.append(Recoded(packed, -(-bits // 8) if frame else len(data)))
    return results


def _split(content: Content) -> list[_Part]:
    """A frame's granules, or none if its codes cannot be told from the rest for certain."""
    header, side = content.frame.header, content.side
    if side.is_disputed(header):
        return []
    parts = []
    for number, bits in enumerate(content.parts):
        if (factors := side.factor_bits(header, number)) <= bits.length:
            codes = bits.cut(factors, bits.length - factors)
            parts.append(_Part(content, number, bits.cut(0, factors), codes))
        elif side.granules[number].big_values:
            raise _ran_out(content)
    return parts if len(parts) == len(content.parts) else []


def _ran_out(content: Content) -> DataError:
    return DataError("the bits run out inside a granule of the MP3 frame", content.frame.start)


def _reads_on(part: _Part) -> bool:
    """Whether a decoder could use bits past the granule's end.

    Some encoders leave part of a quadruple there. FFmpeg drops it, unless it is the last that the
    spectrum has room for, or the first thing in the reservoir.
    """
    quads = (part.pairs - part.granule.big_values) // 2
    is_last = part.granule.big_values + 2 * quads + 4 > PAIRS
    return part.ending == Ending.CUT and (
        is_last or quads < 0 or not (quads or part.factors.length)
    )


def _may_change(part: _Part) -> bool:
    """Whether all decoders take just these values from it, however they are coded.

    Some find where intensity stereo begins by where the second channel's codes end.
    """
    header = part.content.frame.header
    if (header.intensity and part.number % 2) or part.granule.has_disputed_edge(header.sample_rate):
        return False
    return part.ending == Ending.EXACT or (part.ending == Ending.SPARE and part.pairs == PAIRS)


def _used_bits(part: _Part, rate: int) -> int:
    """A granule's bits, less the stuffing that recoding will drop."""
    if part.ending == Ending.SPARE and _may_change(part):
        return part.factors.length + cost(part.values, part.granule.plan(rate))
    return part.granule.bits


def _gains(parts: Iterable[_Part], rate: int) -> Iterator[tuple[_Part, Choice]]:
    """The parts that can shrink, and how."""
    by_edges = defaultdict(list)
    for part in parts:
        by_edges[part.granule.edges(rate)].append(part)
    for edges, alike in by_edges.items():
        values = np.stack([part.values for part in alike])
        choices = choose(values, edges, shunned=DISPUTED_EDGES.get(rate))
        for part, choice in zip(alike, choices, strict=True):
            if choice.bits < part.codes.length:
                yield part, choice


def _encode(link: Link, rate: int, gains: Sequence[tuple[_Part, Choice]]) -> None:
    for part, choice in gains:
        granule = part.granule.with_regions(choice.tables, choice.second, choice.third)
        part.content.side.granules[part.number] = granule._replace(
            bits=part.factors.length + choice.bits,
            big_values=choice.big_values,
            quad_table=choice.quad_table,
        )
    plans = [part.granule.plan(rate, choice.pairs) for part, choice in gains]
    coded = jobs.encode(link, plans, np.stack([part.values for part, _ in gains]))
    for (part, choice), codes in zip(gains, coded, strict=True):
        if codes.length != choice.bits:
            raise BoardError(f"the board coded a granule in {codes.length} bits, not {choice.bits}")
        part.content.parts[part.number] = part.factors.then(codes)
