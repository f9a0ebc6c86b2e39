"""Known answers for every job that an image can have."""

import random
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import zstandard

from icehuff.hdl.engines.jpeg import SCAN_KIND, JpegMark
from icehuff.hdl.errors import Error
from icehuff.hdl.link.protocol import LAST_LENGTH, Job, Mark, escape, mark
from icehuff.hdl.matcher.rules import DEFAULT_EFFORT, MAX_DISTANCE, MIN_MATCH
from icehuff.hdl.mp3.spectrum_decoder import Ending
from icehuff.sim import reference

from .bench.board import CORES, time_core
from .errors import IcehuffError
from .formats import containers, matches
from .formats.format import Settings
from .formats.mp3 import jobs as mp3
from .formats.mp3.reservoir import Bits
from .formats.mp3.side_info import PAIRS
from .link.client import Link
from .tables import explicit

# The example code of RFC 1951, section 3.2.2, and its eight symbols in order.
_TABLE = mark(Mark.TABLE) + bytes([3, 3, 3, 3, 3, 2, 4, 4 | LAST_LENGTH])
_SYMBOLS = bytes(range(8))
_CODED = {"LSB": bytes.fromhex("723aee01"), "MSB": bytes.fromhex("4e5c7780")}
_UNUSED_BITS = 7

# A code that is canonical in no order, with one that takes three lookups; and "abcd" in it.
_EXPLICIT = dict(zip(b"abcd", ["10", "001", "01", "11010011100001101"], strict=True))
_EXPLICIT_CODED = bytes([0b10_001_01_1, 0b10100111, 0b00001101])

_TEXT = (
    b"Peter Piper picked a peck of pickled peppers; a peck of pickled peppers Peter Piper picked."
)
_MEMBERS = bytes.fromhex(
    # Three gzip members. A fixed block with matches, which gives _TEXT:
    "1f8b08000000000000030b482d492d5208c82c00920599c9d9a9290a890a05a9c9d90af96960811ca048416a"
    "0150bed81ab794420086397a0064333d8b5b000000"
    # A stored block, which gives "!":
    "1f8b0800000000000003010100feff21d3ff6b9e01000000"
    # A dynamic block, which gives 0xFF:
    "1f8b0800000000000003edfdb5b56ddbb66ddbfa6f758c9ec46888000000ff01000000"
)
_MEMBERS_HOLD = _TEXT + b"!\xff"

# _TEXT as Brotli, by level.
_BROTLI = {
    matches.HUFFMAN_ONLY: bytes.fromhex(
        "420b00004039a7b22fd48499311576a4370829f4491b3205900797d648d3724631f5c94469ff72462da68c4d"
        "9f579f4c94f62f67d462cad8f4d1e0d21a695ace28e603"
    ),
    DEFAULT_EFFORT: bytes.fromhex(
        "420b0000a8db525d488662290f55ee8473c1e10f1b70e0fc60130ebcae166c8c8d1f26b6b1f961a1850a4f6e"
        "2c889e7807ead28872ce9af740cb03"
    ),
}

# _TEXT from `zstd -19`, with Huffman literals and sequences.
_ZSTD = bytes.fromhex(
    "28b52ffd245b950100a202090fc0b7017263451094c2fd02d8a08b9da0c1a47fbf66324ab1fc8a9ab1ee4dffa8e963"
    "0a03004bf0844f9b20613a0162919b15"
)

_JPEG_MCU = mark(JpegMark.MCU) + bytes([16])
# One JPEG block of four codes: a DC difference, two coefficients and the end of the block.
_JPEG_SET_UP = b"".join(
    [
        mark(Mark.TABLE) + bytes([0, 0x03, 1, 0x00, 2 | LAST_LENGTH]),
        mark(Mark.TABLE) + bytes([1, 0x00, 1, 0x01, 2, 0x12, 3 | LAST_LENGTH]),
        _JPEG_MCU,
        mark(JpegMark.INTERVAL),
    ]
)
_JPEG_CODES = bytes([0x03, 0b101, 0x01, 0b1, 0x12, 0b10, 0x00, 0])
_JPEG_CODED = bytes([0b0_101_10_1_1, 0b10_10_0_111])

# Three blocks with a band of four coefficients, of which x are not 0 yet: 0x0x, x00x and 0000.
_REFINEMENT_GAPS = bytes([1, 1, 64 + 0, 0, 2, 64 + 0, 64 + 4])
_REFINEMENT_SET_UP = b"".join(
    [
        mark(Mark.TABLE) + bytes([1, 0x11, 1, 0x00, 2, 0x10, 3 | LAST_LENGTH]),
        _JPEG_MCU,
        mark(JpegMark.INTERVAL),
    ]
)
# A new coefficient and EOB, with a correction bit each; then an EOB run of two, with two more.
_REFINEMENT_CODES = (bytes([0x11, 1, 0x1F, 0, 0x00, 0, 0x1F, 1]), bytes([0x10, 0, 0x2F, 0b10]))
_REFINEMENT_CODED = bytes([0b0_1_0_10_1_11, 0b0_0_10_1111])

# An MP3 granule: a pair each from the tables 1, 0 and 17, the last with linbits; and a quadruple.
_MP3_PLAN = ((1, 1), (1, 0), (1, 17), (1, 32))
_MP3_VALUES = np.array([[(1, -1), (0, 0), (-17, 0), (0, 1), (-1, 0), *[(0, 0)] * (PAIRS - 5)]])
_MP3_CODED = Bits(0b000_0_1_000001100_10_1_00100_0_1, 24)


class Result(NamedTuple):
    name: str  # of a job or a format
    failure: str | None


def self_test(link: Link) -> Iterator[Result]:
    """Check each job that the board reports, then each format. A failure does not stop the rest."""
    jobs = sorted(link.info.jobs, key=lambda job: (job is Job.COUNTERS, job))
    checks = [(job.name, _CHECKS[job]) for job in jobs]
    checks += [(name, check) for name, (job, check) in _FORMAT_CHECKS.items() if job in jobs]
    for name, check in checks:
        try:
            yield Result(name, None if check(link) else "wrong answer")
        except (IcehuffError, zlib.error, zstandard.ZstdError) as error:
            yield Result(name, str(error))


def _echo(link: Link) -> bool:
    """Enough to pass through all of both buffers."""
    data = random.Random(0).randbytes(link.info.slots * link.info.slot_bytes)
    return link.call(Job.INFO, escape(data)).data == data + link.info.pack()


def _counters(link: Link) -> bool:
    """The other checks have run by now."""
    counters = link.counters()
    return counters is not None and counters.cycles > max(counters.symbols, counters.stalls)


def _encode(order: str, link: Link) -> bool:
    good, bad = link.batch(
        (Job[f"ENCODE_{order}"], items) for items in (_TABLE + _SYMBOLS, bytes([len(_SYMBOLS)]))
    )
    return good == (_CODED[order], Error.NONE) and bad.error is Error.NO_CODE


def _decode(order: str, link: Link) -> bool:
    job, coded = Job[f"DECODE_{order}"], _CODED[order]
    good, bad = link.batch([(job, _TABLE + coded, _UNUSED_BITS), (job, coded[:-1])])
    return good == (_SYMBOLS, Error.NONE) and bad == (_SYMBOLS[:-1], Error.TRUNCATED)


def _encode_explicit(link: Link) -> bool:
    table = explicit.encoder_items(_EXPLICIT)
    good, bad = link.batch((Job.ENCODE_EXPLICIT, items) for items in (table + b"abcd", b"e"))
    return good == (_EXPLICIT_CODED, Error.NONE) and bad.error is Error.NO_CODE


def _decode_explicit(link: Link) -> bool:
    job, table = Job.DECODE_EXPLICIT, explicit.decoder_items(_EXPLICIT)
    good, bad = link.batch([(job, table + _EXPLICIT_CODED), (job, _EXPLICIT_CODED[:-1])])
    return good == (b"abcd", Error.NONE) and bad == (b"abc", Error.TRUNCATED)


def _inflate(link: Link) -> bool:
    return b"".join(containers.decompress(link, [_MEMBERS])) == _MEMBERS_HOLD


def _match(link: Link) -> bool:
    """The reference is the judge of the tokens, and zlib of what the encoder makes of them."""
    noise = random.Random(0).randbytes(MAX_DISTANCE - len(_TEXT))
    data = _TEXT + noise + _TEXT + noise[:300]
    [found] = filter(None, matches.find(link, [data], DEFAULT_EFFORT))
    tokens = [
        reference.Match(value + MIN_MATCH, distance) if distance else value
        for value, distance in zip(found.values.tolist(), found.distances.tolist(), strict=True)
    ]
    stream = b"".join(containers.compress(link, [_TEXT * 9], "zlib"))
    return tokens == reference.match(data) and zlib.decompress(stream) == _TEXT * 9


def _gzip(job: Job, link: Link) -> bool:
    """Any good gzip member is a right answer, so zlib is the judge."""
    text = _TEXT * 500
    member = link.call(job, escape(text)).data
    share = 0.02 if job is Job.GZIP_MATCHES else 0.6
    return zlib.decompress(member, wbits=31) == text and len(member) < len(text) * share


def _gunzip(link: Link) -> bool:
    good, bad = link.batch((Job.GUNZIP, escape(data)) for data in (_MEMBERS, _MEMBERS[:-1]))
    return good == (escape(_MEMBERS_HOLD), Error.NONE) and bad.error is Error.TRUNCATED


def _jpeg_decode(link: Link) -> bool:
    reply = link.call(Job.JPEG_DECODE, _JPEG_SET_UP + (1).to_bytes(4, "little") + _JPEG_CODED)
    return reply == (mark(JpegMark.BLOCK) + _JPEG_CODES + mark(JpegMark.INTERVAL), Error.NONE)


def _jpeg_encode(link: Link) -> bool:
    reply = link.call(Job.JPEG_ENCODE, _JPEG_SET_UP + _JPEG_CODES)
    return reply == (_JPEG_CODED + mark(JpegMark.INTERVAL), Error.NONE)


def _jpeg_progressive(link: Link) -> bool:
    """Both ways, in the kind of scan that needs all that the job has."""
    count, ends = (3).to_bytes(4, "little"), mark(JpegMark.INTERVAL)
    overtaken = _REFINEMENT_CODED + _JPEG_MCU + mark(JpegMark.GAPS) + _REFINEMENT_GAPS
    decoded, encoded = link.batch(
        (Job.JPEG_PROGRESSIVE, bytes([SCAN_KIND.const(kind).as_bits()]) + _REFINEMENT_SET_UP + rest)
        for kind, rest in (
            ({"width": 4, "refines": 1}, count + overtaken),
            ({"width": 4, "refines": 1, "encoding": 1}, b"".join(_REFINEMENT_CODES)),
        )
    )
    blocks = b"".join(mark(JpegMark.BLOCK) + codes for codes in _REFINEMENT_CODES)
    return (decoded, encoded) == (
        (blocks + ends, Error.NONE),
        (_REFINEMENT_CODED + ends, Error.NONE),
    )


def _mp3_decode(link: Link) -> bool:
    spectra = mp3.decode(link, [(_MP3_PLAN, _MP3_CODED), (_MP3_PLAN, _MP3_CODED.cut(0, 23))])
    is_right = np.array_equal(spectra.values[:1], _MP3_VALUES)
    return is_right and spectra.endings == [Ending.EXACT, Ending.CUT]


def _mp3_encode(link: Link) -> bool:
    return mp3.encode(link, [_MP3_PLAN], _MP3_VALUES) == [_MP3_CODED]


def _bench(link: Link) -> bool:
    """``time_core`` compares the board's checksums with the reference's."""
    return all(time_core(link, core, _TEXT).cycles > 0 for core in CORES)


def _brotli(link: Link) -> bool:
    """Several tables in one job, with the board's matches if it has a matcher, and without."""
    return all(
        b"".join(containers.compress(link, [_TEXT], "brotli", Settings(level=level)))
        == _BROTLI[level]
        for level in sorted({matches.HUFFMAN_ONLY, matches.usable_level(link, None)})
    )


def _zstd(link: Link) -> bool:
    """The `zstandard` package is the judge of what is written. Not every image can read."""
    for level in sorted({matches.HUFFMAN_ONLY, matches.usable_level(link, None)}):
        frame = b"".join(containers.compress(link, [_TEXT], "zstd", Settings(level=level)))
        if zstandard.decompress(frame) != _TEXT or len(frame) >= len(_TEXT):
            return False
    reads = Job.DECODE_MSB in link.info.jobs
    return not reads or b"".join(containers.decompress(link, [_ZSTD])) == _TEXT


_CHECKS: dict[Job, Callable[[Link], bool]] = {
    Job.INFO: _echo,
    Job.COUNTERS: _counters,
    Job.ENCODE_LSB: partial(_encode, "LSB"),
    Job.ENCODE_MSB: partial(_encode, "MSB"),
    Job.DECODE_LSB: partial(_decode, "LSB"),
    Job.DECODE_MSB: partial(_decode, "MSB"),
    Job.ENCODE_EXPLICIT: _encode_explicit,
    Job.DECODE_EXPLICIT: _decode_explicit,
    Job.INFLATE: _inflate,
    Job.MATCH: _match,
    Job.GZIP: partial(_gzip, Job.GZIP),
    Job.GZIP_MATCHES: partial(_gzip, Job.GZIP_MATCHES),
    Job.GUNZIP: _gunzip,
    Job.JPEG_DECODE: _jpeg_decode,
    Job.JPEG_ENCODE: _jpeg_encode,
    Job.JPEG_PROGRESSIVE: _jpeg_progressive,
    Job.BENCH: _bench,
    Job.MP3_DECODE: _mp3_decode,
    Job.MP3_ENCODE: _mp3_encode,
}

# The formats that have no job of their own, each with the one that it cannot do without.
_FORMAT_CHECKS: dict[str, tuple[Job, Callable[[Link], bool]]] = {
    "Zstandard": (Job.ENCODE_MSB, _zstd),
    "Brotli": (Job.ENCODE_LSB, _brotli),
}
