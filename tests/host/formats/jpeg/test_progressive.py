"""Progressive files, and conversions. libjpeg writes the inputs and judges the results."""

import io
import random
import re
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from PIL import Image

from icehuff.hdl.engines.siding import SIDING_ITEMS
from icehuff.hdl.link.protocol import Job
from icehuff.host import BoardError, Codec, DataError
from icehuff.host.bench.jpeg_reference import read_scans
from icehuff.host.formats.jpeg import coefficients, jobs, reader, refinement, scan_writer, structure
from icehuff.host.formats.jpeg.reader import read
from icehuff.host.formats.jpeg.structure import SOF0, SOF1
from tests.data import shared
from tests.host.formats.jpeg.files import (
    craft,
    djpeg,
    jpegtran,
    mutated,
    photo,
    pixels,
    random_block,
    random_script,
    scripted,
    segment,
    segments,
    without,
)

slow, exhaustive = pytest.mark.slow, pytest.mark.exhaustive
EOI = b"\xff\xd9"
SMALL = (41, 35)


@pytest.fixture(scope="module")
def optimize():
    with Codec() as codec:
        yield codec.optimize_jpeg


def alike(result, data):
    assert pixels(result) == pixels(data)
    assert djpeg(result) == djpeg(data) is not None


def recoded(optimize, data):
    """The default result. Fill before EOI makes sure that it is not the input itself."""
    result = optimize(data[:-2] + b"\xff" * 500 + EOI)
    assert read(result).frame.progressive and len(result) < len(data) + 500
    alike(result, data)
    return result


def headers(data):
    return [(scan.components, scan.band, scan.restart_interval) for scan in read(data).scans]


def noise(size, **options):
    out = io.BytesIO()
    Image.frombytes("L", size, random.Random(1).randbytes(size[0] * size[1])).save(
        out, "JPEG", **options
    )
    return out.getvalue()


PICTURES = {
    "4:2:0": partial(photo, size=SMALL),
    "grey": partial(photo, "L", SMALL),
    "CMYK": partial(photo, "CMYK", (17, 9)),
    "RGB": partial(photo, size=(17, 9), keep_rgb=True),
    "one pixel": partial(photo, size=(1, 1)),
    "quality 100": partial(photo, size=(24, 17), quality=100, subsampling=1),
    "ten blocks": partial(craft, ((4, 2), (1, 1), (1, 1))),
    "larger chroma": partial(craft, ((1, 1), (2, 2), (2, 1))),
    "grey that claims 2x2": partial(craft, ((2, 2),)),
    "long extra bits": partial(craft, ((1, 1),), block=partial(random_block, largest=9), seed=3),
}


@pytest.mark.parametrize("name", PICTURES)
def test_both_conversions_keep_the_pixels_and_match_jpegtran(optimize, name):
    data = PICTURES[name]()
    theirs, ours = jpegtran(data, "-progressive"), optimize(data, progressive=True)
    assert read(ours).frame.progressive and len(ours) <= len(theirs)
    alike(ours, data)
    back = optimize(theirs, progressive=False)
    assert read(back).frame.marker == SOF0
    assert jpegtran(back, "-optimize") == jpegtran(data, "-optimize")


@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(n, marks=slow) for n in range(10, 60))]
)
def test_any_legal_script_is_read(optimize, seed):
    rng = random.Random(seed)
    source = [*PICTURES.values()][seed % len(PICTURES)]()
    script = random_script(rng, len(read(source).frame.components), complete=seed % 3 > 0)
    data = scripted(source, script, "-restart", rng.choice(["0", "0", "1B", "3B", "1"]))
    result = recoded(optimize, data)
    if read(data).unfinished or any(restart for _, _, restart in headers(data)):
        assert headers(result) == headers(data)
    if not read(data).unfinished:
        alike(optimize(data, progressive=False), source)


def test_batches_and_pieces_may_end_anywhere(optimize, monkeypatch):
    files = [photo(progressive=True, restart_marker_blocks=n, quality=90) for n in (0, 7)]
    expected = [optimize(data, progressive=False) for data in files]
    monkeypatch.setattr(jobs, "_BATCH", 1)
    monkeypatch.setattr(structure, "_CHUNK", 1)
    monkeypatch.setattr(coefficients, "_CHUNK_BLOCKS", 5)
    monkeypatch.setattr(scan_writer, "_PIECE_BLOCKS", 25)
    assert [optimize(data, progressive=False) for data in files] == expected
    recoded(optimize, files[1])


@pytest.mark.parametrize("restart", ["0", *(pytest.param(n, marks=slow) for n in ("1B", "1500B"))])
def test_a_refinement_that_is_larger_than_the_siding(optimize, restart):
    size = (328, 328) if restart == "0" else (480, 480)
    source = noise(size, quality=50)
    script = "0: 0 0 0 0; 0: 1 63 0 1; 0: 1 63 1 0;"
    data = scripted(source, script, "-restart", restart)
    assert len(read(data).scans[-1].data) > SIDING_ITEMS
    alike(optimize(data, progressive=False), source)


@slow
def test_long_eob_runs_with_and_without_correction_bits(optimize):
    image = Image.new("L", (2048, 1100), 90)  # over 32,767 blocks
    image.paste(Image.fromarray(np.tile(np.uint8([0] * 4 + [200] * 4), (64, 100))), (16, 1000))
    out = io.BytesIO()
    image.save(out, "JPEG", progressive=True, quality=10)
    result = optimize(out.getvalue())
    assert len(result) < len(out.getvalue())
    alike(result, out.getvalue())


def test_the_sizes_of_photographs_are_within_half_a_percent_of_jpegtrans(optimize):
    portrait = Path(matplotlib.get_data_path(), "sample_data", "grace_hopper.jpg").read_bytes()
    theirs = jpegtran(portrait, "-optimize", "-progressive")
    ours = optimize(portrait, progressive=True)
    assert 20_000 < len(ours) <= 1.005 * len(theirs)
    assert jpegtran(ours, "-optimize", "-progressive") == theirs


def test_the_shared_progressive_file(optimize):
    data = shared("jpeg/peacock.progressive.jpeg").read_bytes()
    result = optimize(data)
    assert len(result) < len(data) and optimize(result) == result
    alike(result, data)


def test_a_conversion_may_grow_a_file_but_asking_for_its_own_kind_does_not(optimize):
    tiny = without(photo(size=(8, 8)), 0xC4)
    assert len(optimize(tiny, progressive=True)) > len(tiny)
    assert optimize(tiny, progressive=False) == tiny


def test_metadata_and_a_trailer_survive_conversions(optimize):
    data = photo(size=SMALL, comment="hello", icc_profile=b"profile", dpi=(72, 96))
    data = data[:-2] + segment(0xFE, b"late") + EOI + b"trailer"
    there = optimize(data, progressive=True)
    for result in there, optimize(there, progressive=False):
        kept = [[pair for pair in segments(file) if pair[0] >= 0xE0] for file in (data, result)]
        assert kept[0] == kept[1] and len(kept[0]) == 3
        assert result.endswith(segment(0xFE, b"late") + EOI + b"trailer")


def test_a_conversion_says_that_it_drops_restarts(optimize, caplog):
    result = optimize(photo(size=SMALL, restart_marker_blocks=2), progressive=True)
    assert result == optimize(photo(size=SMALL), progressive=True)
    assert caplog.text.count("no restart markers") == 1


def test_components_that_cannot_share_a_scan_are_converted(optimize):
    separate = [[0], [1], [2]]
    too_large = craft(((4, 4), (2, 2), (1, 1)), scans=separate)
    requantized = craft(scans=separate, before_scan=lambda n: segment(0xDB, [0] + [n + 1] * 64))
    for data in too_large, requantized:
        there = optimize(data, progressive=True)
        alike(there, data)
        alike(optimize(there, progressive=False), data)


def test_wide_quantizers_and_twelve_bits_make_an_extended_file(optimize):
    wide = photo(size=SMALL, qtables=[[300] * 64, [7] * 64], progressive=True)
    assert read(optimize(wide, progressive=False)).frame.marker == SOF1

    def block(rng):
        return [(14, rng.getrandbits(14)), (0x2E, rng.getrandbits(14)), (0, 0)]

    data = craft(((1, 1),), precision=12, block=block)
    back = optimize(optimize(data, progressive=True), progressive=False)
    assert back == optimize(data)


def test_a_quantizer_that_changes_after_its_first_scan_is_ignored_as_by_libjpeg(optimize):
    data = photo(size=SMALL, progressive=True)
    at = data.rindex(b"\xff\xc4")
    recoded(optimize, data[:at] + segment(0xDB, [0] + [9] * 64) + data[at:])


def test_a_script_that_leaves_out_low_frequencies_stays_progressive(optimize):
    data = scripted(photo(size=SMALL), "0 1 2: 0 0 0 1; 0: 1 63 0 0;")
    assert headers(recoded(optimize, data)) == headers(data)
    with pytest.raises(DataError, match="would look different"):
        optimize(data, progressive=False)
    data = scripted(photo("L", SMALL), "0: 0 0 0 1; 0: 1 9 0 0; 0: 10 30 0 1;")
    alike(optimize(data, progressive=False), data)


@pytest.mark.parametrize("size", [(24, 24), (40, 56)])
def test_the_padding_that_libjpeg_smooths_with_is_kept(optimize, size):
    # A sequential scan with no AC codes is also a progressive one, and has random padding.
    data = craft(size=size, block=lambda rng: [(5, rng.getrandbits(5))])
    header = dict(segments(data))[0xDA]
    data = data.replace(header, header[:-2] + b"\0\0").replace(b"\xff\xc1", b"\xff\xc2")
    [[before]], [[after]] = (read_scans(read(file)) for file in (data, recoded(optimize, data)))
    assert [code[1:] for code in after.codes] == [code[1:] for code in before.codes]


@pytest.mark.parametrize("stray", [b"\0", pytest.param(bytes(2 * SIDING_ITEMS), id="long")])
def test_stray_bytes_in_any_scan_keep_the_file_and_stop_a_conversion(optimize, caplog, stray):
    data = photo("L", (24, 16), progressive=True, restart_marker_blocks=4)
    scans = read(data).scans[-1:] if stray[1:] else read(data).scans
    for at in (scan.offset + stop for scan in scans for _, stop in scan.spans()):
        odd = data[:at] + stray + data[at:]
        assert optimize(odd) == odd and f"data at byte {at}," in caplog.text
    with pytest.raises(DataError, match=f"converting would lose data .* at byte {at}"):
        optimize(odd, progressive=False)


def grey(*scans, blocks=1):
    """Each scan is the end of its header, its symbols, whose codes have 4 bits, and its bits."""
    data = b"\xff\xd8" + segment(0xDB, [0] + [1] * 64)
    data += segment(0xC2, [8, 0, 8, *(8 * blocks).to_bytes(2), 1, 1, 0x11, 0])
    for band, symbols, text in scans:
        counts = [0, 0, 0, len(symbols), *[0] * 12]
        bits = text.replace(" ", "")
        bits += "1" * (-len(bits) % 8)
        data += segment(0xC4, [16 * (band[0] > 0), *counts, *symbols])
        data += segment(0xDA, [1, 1, 0, *band])
        data += int(bits, 2).to_bytes(len(bits) // 8).replace(b"\xff", b"\xff\0")
    return data + EOI


DC = ((0, 0, 0), [0], "0000")
COARSE = ((1, 63, 1), [0], "0000")


def test_runs_that_overshoot_are_cut_short_as_by_libjpeg(optimize):
    dc = ((0, 0, 0), [0], "0000" * 3)
    long_eob = ((1, 9, 0), [0x01, 0x50], "0000 1 0001 10101")
    long_zeros = ((10, 20, 0), [0xF0, 0x31], "0000 0001 0 0000 0000")
    data = grey(dc, long_eob, long_zeros, blocks=3)
    alike(optimize(data, progressive=False), data)


def many_scans(count):
    bits = [*range(13, -1, -1)]
    fields = [(k, k, 16 * (low + 1) * (low < 13) + low) for k in range(1, 64) for low in bits]
    return grey(DC, *((band, [0], "0000") for band in fields[: count - 1]))


REFUSALS = {
    "spectral selection": lambda: grey(((0, 63, 0), [0], "0000")),
    "successive approximation": lambda: grey(DC, ((1, 63, 0x20), [0], "0000")),
    "has its progressive scans out of order": lambda: grey(COARSE),
    "out of order at": lambda: grey(DC, COARSE, ((5, 9, 0x21), [0], "0000")),
    "scans out of order": lambda: grey(DC, DC),
    "no Huffman table": lambda: without(grey(DC), 0xC4),
    "a scan is missing": lambda: grey(DC, COARSE)[:-2],
    "unexpected end in the data": lambda: grey(DC, ((1, 63, 0), [0x01], "0000 1 000")),
    "no symbol": lambda: grey(DC, ((1, 63, 0), [0], "0101")),
    "corrupt JPEG scan in": lambda: grey(DC, ((1, 5, 0), [0x51], "0000 1")),
    "corrupt JPEG scan in the": lambda: grey(DC, COARSE, ((1, 63, 0x10), [2], "0000 11")),
    "scan in the data": lambda: grey(((0, 0, 0), [0x10], "0000")),
    "in the data that": lambda: grey(DC, ((1, 63, 0), [0x1F], "0000" + "0" * 15)),
    "AC coefficient is out of range": lambda: grey(DC, ((1, 1, 13), [2], "0000 11")),
    "limit is 536,870,912 samples": lambda: grey(DC).replace(b"\0\x08\0\x08", b"\xf0" * 4),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals_name_their_cause(optimize, cause):
    with pytest.raises(DataError, match=cause):
        optimize(REFUSALS[cause]())


@pytest.mark.parametrize(
    ("cause", "options"),
    [
        ("only 4 components", {"sampling": ((1, 1),) * 5, "scans": [[0, 1, 2], [3, 4]]}),
        ("out of range", {"block": lambda rng: [(0, 0), (15, 0), (0, 0)]}),
    ],
)
def test_what_no_progressive_file_can_hold_is_refused(optimize, cause, options):
    with pytest.raises(DataError, match=cause):
        optimize(craft(**options), progressive=True)


def test_components_of_one_name_are_not_made_progressive(optimize):
    data = photo(size=SMALL)
    for marker, places in ((0xC0, (9, 12)), (0xDA, (3, 5))):
        body = dict(segments(data))[marker]
        data = data.replace(body, bytes(1 if n in places else b for n, b in enumerate(body)))
    with pytest.raises(DataError, match="of one name"):
        optimize(data, progressive=True)


def test_too_many_scans_are_refused_before_the_board_is_opened(monkeypatch):
    monkeypatch.setattr(reader, "MOST_SCANS", 800)
    assert len(read(many_scans(800)).scans) == 800
    with pytest.raises(DataError, match="the limit is 800 scans"):
        Codec("absent").optimize_jpeg(many_scans(801))


def test_a_board_with_an_older_image_does_sequential_files_and_names_the_remedy(monkeypatch):
    with Codec() as codec:
        link = codec._turns.open(Job.JPEG_DECODE)
        link.info = replace(link.info, jobs=link.info.jobs - {Job.JPEG_PROGRESSIVE})
        monkeypatch.setattr(link, "close", lambda: None)
        monkeypatch.setattr(codec._turns, "_virtual", lambda job: link)
        alike(codec.optimize_jpeg(photo(size=SMALL)), photo(size=SMALL))
        for data, wanted in ((photo(size=SMALL), True), (grey(DC), None), (grey(DC), False)):
            with pytest.raises(BoardError, match=r"older jpeg image.*flash .* --image jpeg`$"):
                codec.optimize_jpeg(data, progressive=wanted)
        monkeypatch.undo()
        link.close()


def test_the_bound_on_a_blocks_bytes_holds_for_the_dearest_codes():
    [scan] = read(grey(DC, COARSE, ((1, 63, 0x10), [1], "00001" * 63))).scans[2:]
    assert len(scan.data) <= refinement.most_block_bytes(scan) < len(scan.data) + 8


@pytest.mark.filterwarnings("ignore::UserWarning:PIL")
@pytest.mark.parametrize("rounds", [40, pytest.param(2000, marks=exhaustive)])
def test_mutated_files_give_libjpegs_pixels_or_a_clean_error(optimize, rounds):
    rng = random.Random(rounds)
    small = photo(size=(24, 20), quality=85)
    originals = [
        jpegtran(small, "-progressive"),
        photo("L", (40, 24), progressive=True, restart_marker_blocks=4),
        scripted(small, "0: 0 0 0 0; 1 2: 0 0 0 1; 0: 1 20 0 2; 0: 1 20 2 1;"),
        noise((24, 24), progressive=True),
    ]
    compared = refused = 0
    for _ in range(rounds):
        data, wanted = mutated(rng, rng.choice(originals)), rng.choice([None, None, False])
        try:
            result = optimize(data, progressive=wanted)
        except DataError as error:
            refused += 1
            assert "\n" not in str(error)
            continue
        assert wanted is False or len(result) <= len(data)
        if result != data and (expected := djpeg(data)) is not None:
            compared += 1
            assert djpeg(result) == expected and pixels(result) == pixels(data)
    assert min(compared, refused) > rounds / 20


@exhaustive
def test_memory_stays_within_100_mb_and_three_bytes_a_sample(tmp_path):
    width, height = 6000, 4000
    out = io.BytesIO()
    coarse = Image.open(io.BytesIO(photo(size=(300, 200))))
    coarse.resize((width, height)).save(out, "JPEG", quality=50, progressive=True)
    (tmp_path / "in.jpg").write_bytes(out.getvalue())
    child = (
        "from pathlib import Path; from icehuff.host import Codec\n"
        "Codec().optimize_jpeg(Path('in.jpg').read_bytes())\n"
        "print(Path('/proc/self/status').read_text())"
    )
    if not Path("/proc/self/status").exists():
        pytest.skip("the peak is read from /proc")
    status = subprocess.check_output([sys.executable, "-c", child], cwd=tmp_path, text=True)
    peak = 1024 * int(re.search(r"VmHWM:\s*(\d+) kB", status)[1])
    assert peak < 100e6 + 3 * 1.5 * width * height
