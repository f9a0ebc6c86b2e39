"""The scan cores in progressive scans, and the engine's siding."""

import random

import pytest

from icehuff.hdl.engines.jpeg import JpegMark
from icehuff.hdl.engines.siding import ROOM_UNIT, SIDING_ITEMS
from icehuff.hdl.errors import Error
from icehuff.hdl.jpeg.bands import BAND
from icehuff.hdl.jpeg.blocks import MCU
from icehuff.hdl.jpeg.scan_decoder import ScanDecoder
from icehuff.hdl.jpeg.scan_encoder import ScanEncoder
from icehuff.hdl.link.protocol import Job, Mark, mark
from icehuff.host.bench import jpeg
from icehuff.host.bench.jpeg_samples import progressive_pictures
from icehuff.host.bench.workloads import Workload
from icehuff.host.link import Link
from icehuff.host.self_test import self_test
from icehuff.sim import reference
from icehuff.sim.board.virtual import VirtualBoard
from icehuff.sim.driver.beats import bit_beats, pack, table_beats
from icehuff.sim.driver.simulator import Simulator
from tests.host.formats.jpeg.files import craft, photo, pixels, random_script, scripted

slow = pytest.mark.slow


@pytest.fixture(scope="module")
def decoder():
    return Simulator(ScanDecoder(progressive=True))


@pytest.fixture(scope="module")
def encoder():
    return Simulator(ScanEncoder(progressive=True))


@slow
@pytest.mark.parametrize("seed", range(8))
def test_random_scripts_match_the_reference_under_stalls(decoder, encoder, seed):
    rng = random.Random(seed)
    source = craft(seed=seed) if seed % 2 else photo(quality=rng.choice([20, 98]))
    data = scripted(source, random_script(rng, 3), "-restart", rng.choice(["0", "1B", "7B"]))
    workload, stall = Workload("random", data), seed // 2 % 2 * 0.4
    decoded, encoded = jpeg.decode(decoder, workload, stall), jpeg.encode(encoder, workload, stall)
    assert decoded.symbols == encoded.symbols > 100


@slow
def test_sequential_scans_run_as_fast_as_without_the_parameter(decoder, encoder):
    workload = Workload("photo", photo(quality=95, restart_marker_blocks=3))
    for trial, sim in ((jpeg.decode, decoder), (jpeg.encode, encoder)):
        assert trial(sim, workload) == trial(Simulator(type(sim.design)()), workload)


@slow
def test_the_built_in_picture_is_real_and_has_its_rates(decoder, encoder):
    [sample] = progressive_pictures()
    assert pixels(sample.data)[1] == (8000, 8)
    assert jpeg.decode(decoder, sample).symbols_per_cycle > 0.4
    assert jpeg.encode(encoder, sample).symbols_per_cycle > 0.7


@slow
@pytest.mark.parametrize("stall", [0, 0.5])
def test_the_decoder_finds_a_cut_anywhere_in_a_refinement(decoder, stall):
    core, symbols, lengths = decoder.design, [0x11, 0xE0], [16, 9]
    code, writer, ends = reference.Code(lengths, symbols), reference.Writer("msb"), []
    # One block with a zero, nine other coefficients, a zero and one more. EOB14 is far too long.
    gaps = [(1, 0), *[(0, 0)] * 8, (1, 0), (0, 1)]
    fields = [(0x11, 1, 1), (0x8F, 0xA5, 8), (0x1F, 1, 1), (0xE0, 0x2345, 14), (0x1F, 0, 1)]
    for symbol, extra, bits in fields:
        if symbol in symbols:
            writer.symbol(code, symbol)
        writer.raw(extra, bits)
        ends.append(writer.bits)
    band = BAND.const({"width": 12, "refines": 1, "progressive": 1}).as_bits()
    for cut in range(writer.bits + 1):
        run = decoder.run(
            [
                ("table", table_beats(core.table, lengths, 1, symbols)),
                ("i", bit_beats(core.i, writer.data, cut)),
            ],
            alongside={
                "gaps": pack(core.gaps, zeros=[z for z, _ in gaps], last=[e for _, e in gaps])
            },
            pins={"mcu": MCU.const([{"last": 1}]).as_bits(), "blocks": 1, "band": band},
            stall=stall,
        )
        whole = [field[:2] for field, end in zip(fields, ends, strict=True) if end <= cut]
        assert [(b["symbol"], b["extra"]) for b in run["o"].beats() if b["keep"]] == whole
        assert run["o"].error == (Error.NONE if cut == writer.bits else Error.TRUNCATED)


INTERVAL, GAPS, ASK = map(mark, (JpegMark.INTERVAL, JpegMark.GAPS, JpegMark.ASK_ROOM))
MCU_PART = mark(JpegMark.MCU) + b"\x10"
# A refinement of two coefficients, in which EOB is a 0 bit; and a block that has the first.
SET_UP = bytes([0x42]) + mark(Mark.TABLE) + b"\1\0\x81" + MCU_PART
ONE_BLOCK = INTERVAL + b"\1\0\0\0" + bytes([0b0_1_111111])
ITS_GAPS = GAPS + bytes([0, 64 + 1])
ITS_REPLY = mark(JpegMark.BLOCK) + b"\0\0\x1f\1" + INTERVAL
GOOD = SET_UP + ONE_BLOCK * 2 + MCU_PART + ITS_GAPS * 2


@pytest.fixture(scope="module")
def link():
    with Link(VirtualBoard("jpeg")) as link:
        yield link


def is_well(link):
    return link.call(Job.JPEG_PROGRESSIVE, GOOD) == (ITS_REPLY * 2, Error.NONE)


def test_the_self_test_passes(link):
    results = dict(self_test(link))
    assert "JPEG_PROGRESSIVE" in results and not any(results.values())


def test_the_engine_survives_a_request_that_ends_anywhere(link):
    for end in range(len(GOOD)):
        if not GOOD[:end].endswith(GAPS[:1]):
            link.call(Job.JPEG_PROGRESSIVE, GOOD[:end])
            assert is_well(link)


@pytest.mark.parametrize(
    "items",
    [
        pytest.param(b"", id="no kind"),
        pytest.param(SET_UP + ONE_BLOCK, id="no gaps"),
        pytest.param(SET_UP + ITS_GAPS * 40 + ONE_BLOCK + MCU_PART + ITS_GAPS, id="gaps first"),
        pytest.param(SET_UP + ONE_BLOCK + bytes(SIDING_ITEMS + 99) + ITS_GAPS, id="overfull"),
    ],
)
def test_streams_that_are_out_of_step_are_refused(link, items):
    assert link.call(Job.JPEG_PROGRESSIVE, items).error == Error.BAD_JOB
    assert is_well(link)


def test_the_sequential_jobs_take_no_gaps(link):
    assert link.call(Job.JPEG_DECODE, ITS_GAPS).error == Error.BAD_JOB


def test_the_room_is_reported(link):
    units = SIDING_ITEMS // ROOM_UNIT
    items = SET_UP + ASK + ONE_BLOCK + bytes(3 * ROOM_UNIT + 100) + ASK + MCU_PART + ITS_GAPS
    rooms = mark(JpegMark.ROOM + units - 1) + mark(JpegMark.ROOM + units - 4)
    assert link.call(Job.JPEG_PROGRESSIVE, items) == (rooms + ITS_REPLY, Error.NONE)


def test_random_items_never_hang_it(link):
    rng = random.Random(1)
    parts = [ONE_BLOCK, ITS_GAPS, GAPS, ASK, MCU_PART, INTERVAL, b"\0", b"\x41", b"\xff" * 20]
    parts += [INTERVAL + b"\5\0\0\0", mark(Job.JPEG_PROGRESSIVE), SET_UP]
    for _ in range(150):
        kind = bytes([rng.choice([0x42, 0x42, 0x02, 0x00, 0x40, 0xC2])])
        link.call(Job.JPEG_PROGRESSIVE, kind + SET_UP[1:] + b"".join(rng.choices(parts, k=8)))
        assert is_well(link)
