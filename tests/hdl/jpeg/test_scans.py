"""The scan cores alone, and the engine's handling of requests."""

import random
from functools import partial

import numpy as np
import pytest

from icehuff.hdl.engines.jpeg import JpegMark
from icehuff.hdl.errors import Error
from icehuff.hdl.jpeg.blocks import MCU
from icehuff.hdl.jpeg.scan_decoder import ScanDecoder
from icehuff.hdl.jpeg.scan_encoder import ScanEncoder
from icehuff.hdl.link.protocol import Job, Mark, mark
from icehuff.host.bench import jpeg
from icehuff.host.bench.jpeg_samples import grey_jpeg
from icehuff.host.bench.workloads import Workload
from icehuff.host.link import Link
from icehuff.sim import reference
from icehuff.sim.board.virtual import VirtualBoard
from icehuff.sim.driver.beats import bit_beats, pack, table_beats
from icehuff.sim.driver.simulator import Simulator
from tests.data import shared
from tests.host.formats.jpeg.files import craft, photo, random_block

DC_SYMBOLS = [0x00, 0x01, 0x10]
AC_SYMBOLS = [0x00, 0x01, 0xF0, 0xE1, 0xF1, 0x30, 0xD1]
PINS = {"mcu": MCU.const([{}, {"last": 1}]).as_bits()}  # two blocks, both with tables 0

EMPTY = [0x00, 0x00]
ENDS = [0x01, 0xF0, 0xF0, 0xF0]  # leaves 15 coefficients
# The symbols of two blocks, how many of them are good, and the error.
CASES = [
    ([*EMPTY, *EMPTY], 4, Error.NONE),
    ([*ENDS, 0xE1, *EMPTY], 7, Error.NONE),
    ([*ENDS, 0xF1, *EMPTY], 4, Error.BAD_SCAN),
    ([*ENDS, 0xD1, 0x01, *EMPTY], 8, Error.NONE),
    ([*ENDS, 0xF0, *EMPTY], 7, Error.NONE),
    ([*EMPTY, 0x00, 0x30], 3, Error.BAD_SCAN),
    ([0x10, 0x00, *EMPTY], 0, Error.BAD_SCAN),
    ([*EMPTY, *EMPTY], 4, Error.NONE),
]


@pytest.fixture(scope="module")
def decoder():
    return Simulator(ScanDecoder())


@pytest.fixture(scope="module")
def encoder():
    return Simulator(ScanEncoder())


def tables(core):
    return [
        ("table", table_beats(core.table, [3] * len(symbols), slot, symbols))
        for slot, symbols in enumerate([DC_SYMBOLS, AC_SYMBOLS])
    ]


def bits_of(symbols):
    """Each code is its place in the table. Only symbol 1 is in both tables, at the same place."""
    places = [(DC_SYMBOLS if s == 0x10 else AC_SYMBOLS).index(s) for s in symbols]
    return "".join(f"{n:03b}" + "0" * (s & 15) for n, s in zip(places, symbols, strict=True))


def padded(bits):
    bits += "1" * (-len(bits) % 8)
    return int(bits or "0", 2).to_bytes(len(bits) // 8)


@pytest.mark.parametrize("stall", [0, 0.5])
def test_the_decoder_follows_blocks_and_recovers_from_errors(decoder, stall):
    core = decoder.design
    streams = [(bits_of(symbols), symbols[:good], error) for symbols, good, error in CASES]
    streams += [
        ("", [], Error.TRUNCATED),
        (bits_of([*EMPTY, 0x00]), [0, 0, 0], Error.TRUNCATED),
        ("111" * 8, [], Error.NO_SYMBOL),
        (bits_of(EMPTY * 40), EMPTY * 2, Error.NONE),
    ]
    script = [("i", bit_beats(core.i, padded(bits), len(bits))) for bits, _, _ in streams]
    run = decoder.run(
        tables(core) + script, lasts=len(script), stall=stall, pins={**PINS, "blocks": 2}
    )
    outputs = run["o"].streams()
    found = [(out["symbol"][out["keep"] == 1].tolist(), out.error) for out in outputs]
    assert found == [stream[1:] for stream in streams]
    assert np.flatnonzero(outputs[1]["first"]).tolist() == [0, 5]


@pytest.mark.parametrize("stall", [0, 0.5])
def test_the_encoder_follows_blocks_and_recovers_from_errors(encoder, stall):
    core = encoder.design
    cases = [
        ([0x00], 1, Error.BAD_SCAN),
        (EMPTY, 2, Error.BAD_SCAN),
        ([0x00, 0x02, *[0x01] * 60], 1, Error.NO_CODE),
        *CASES,
    ]
    script = [
        ("i", pack(core.i, symbol=symbols, keep=1, last=np.arange(len(symbols))[::-1] == 0))
        for symbols, _, _ in cases
    ]
    run = encoder.run(tables(core) + script, lasts=len(script), stall=stall, pins=PINS)
    assert [(out.data(), out.error) for out in run["o"].streams()] == [
        (padded(bits_of(symbols[:good])), error) for symbols, good, error in cases
    ]


@pytest.mark.parametrize("seed", range(6))
def test_random_scans_match_the_reference(decoder, encoder, seed):
    rng = random.Random(seed)
    data = craft(
        sampling=[(rng.randint(1, 2), 1) for _ in range(rng.randint(1, 4))],
        restart=rng.choice([0, 1, 4]),
        block=partial(random_block, largest=15),
        seed=seed,
    )
    workload = Workload("random", data)
    assert jpeg.decode(decoder, workload).symbols == jpeg.encode(encoder, workload).symbols > 100


@pytest.mark.parametrize("name", ["30", "100", "testorig.jpg", "peacock.q99.jpeg"])
def test_the_rates_of_both_cores_on_photographs(decoder, encoder, name):
    data = photo(quality=int(name)) if name.isdigit() else shared(f"jpeg/{name}").read_bytes()
    assert jpeg.decode(decoder, Workload(name, data)).symbols_per_cycle > 0.75
    assert jpeg.encode(encoder, Workload(name, data)).symbols_per_cycle > 0.49


@pytest.mark.parametrize(
    ("length", "size", "cycles"),
    [(1, 1, 1), (7, 8, 1), (1, 14, 1), (7, 9, 2), (1, 15, 2), (8, 1, 3), (12, 4, 3), (16, 15, 3)],
)
def test_the_decoders_cycles_for_a_code(decoder, length, size, cycles):
    """Both tables have one code, of the same length and size, and each interval has one block."""
    counts = bytes(length - 1) + b"\1" + bytes(16 - length)
    dht = b"".join(bytes([kind]) + counts + bytes([size]) for kind in (0x00, 0x10))
    trials = [
        jpeg.decode(
            decoder, grey_jpeg("", [[size] * 63] * blocks, dc_size=size, restarts=True, tables=dht)
        )
        for blocks in (2, 3)
    ]
    assert trials[1].cycles - trials[0].cycles == 64 * cycles


@pytest.mark.parametrize("stall", [0, 0.5])
def test_the_decoder_finds_a_cut_anywhere_in_long_codes_and_extra_bits(decoder, stall):
    core, symbols = decoder.design, [0x0F, 0x00]
    loads = [("table", table_beats(core.table, [2, 16], 0, symbols))]
    loads += [("table", table_beats(core.table, [11, 9], 1, symbols))]
    dc, ac = reference.Code([2, 16], symbols), reference.Code([11, 9], symbols)
    codes = [(dc, 0x0F, 0x5A5B), (ac, 0x0F, 0x6DB7), (ac, 0, 0), (dc, 0, 0), (ac, 0, 0)]
    writer, ends = reference.Writer("msb"), []
    for code, symbol, extra in codes:
        writer.symbol(code, symbol)
        writer.raw(extra, symbol)
        ends.append(writer.bits)
    cuts = range(writer.bits + 1)
    script = [("i", bit_beats(core.i, writer.data, cut)) for cut in cuts]
    run = decoder.run(loads + script, lasts=len(cuts), stall=stall, pins={**PINS, "blocks": 2})
    for cut, out in zip(cuts, run["o"].streams(), strict=True):
        whole = [code[1:] for code, end in zip(codes, ends, strict=True) if end <= cut]
        assert [(b["symbol"], b["extra"]) for b in out.beats() if b["keep"]] == whole
        assert out.error == (Error.NONE if cut == writer.bits else Error.TRUNCATED)


TABLE, MCU_PART, INTERVAL = mark(Mark.TABLE), mark(JpegMark.MCU), mark(JpegMark.INTERVAL)
# DC symbol 9 and the end of a block are both coded as a 0 bit.
SET_UP = TABLE + b"\0\x09\x81" + TABLE + b"\1\0\x81" + MCU_PART + b"\x10"
CODES = mark(JpegMark.HIGH_BITS + 1) + b"\x09\x03\0\0"
CODED = bytes([0b0_1000000, 0b11_0_11111])
REQUESTS = {
    Job.JPEG_DECODE: (INTERVAL + b"\1\0\0\0" + CODED, mark(JpegMark.BLOCK) + CODES + INTERVAL),
    Job.JPEG_ENCODE: (INTERVAL + CODES, CODED + INTERVAL),
}


@pytest.fixture(scope="module")
def link():
    with Link(VirtualBoard("jpeg")) as link:
        yield link


@pytest.mark.parametrize("job", REQUESTS)
def test_the_engine_survives_a_request_that_ends_anywhere(link, job):
    request, reply = REQUESTS[job]
    whole = SET_UP + request * 2
    for end in range(len(whole)):
        if not whole[:end].endswith(TABLE[:1]):
            link.call(job, whole[:end])
            assert link.call(job, whole) == (reply * 2, Error.NONE)


@pytest.mark.parametrize(
    ("job", "items", "error"),
    [
        (Job.JPEG_DECODE, b"data outside a part", Error.BAD_JOB),
        (Job.JPEG_DECODE, mark(Mark.VERBATIM), Error.BAD_JOB),
        (Job.JPEG_DECODE, TABLE + b"\x08\0\x81", Error.BAD_JOB),
        (Job.JPEG_ENCODE, TABLE + b"\x04\0\x81", Error.BAD_JOB),
        (Job.JPEG_DECODE, TABLE + b"\0\0\1", Error.BAD_JOB),
        (Job.JPEG_DECODE, MCU_PART + bytes(10) + b"\x10", Error.BAD_JOB),
        (Job.JPEG_ENCODE, MCU_PART + b"\x12", Error.BAD_JOB),
        (Job.JPEG_DECODE, INTERVAL + b"\1\0", Error.BAD_JOB),
        (Job.JPEG_ENCODE, INTERVAL + b"\x09", Error.BAD_JOB),
        (Job.JPEG_DECODE, TABLE + b"\0\x09\xa1", Error.BAD_TABLE),
        (Job.JPEG_ENCODE, TABLE + b"\0\x09\x91", Error.BAD_TABLE),
    ],
)
def test_the_engine_refuses_malformed_parts(link, job, items, error):
    reply = link.call(job, SET_UP + items + REQUESTS[job][0])
    assert reply.error == error
    assert reply.items in (b"", INTERVAL)
