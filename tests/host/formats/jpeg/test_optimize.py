import io
import random
from fractions import Fraction
from functools import partial

import pytest
from PIL import Image

from icehuff.host import Codec
from icehuff.host.bench.jpeg_reference import read_scans
from icehuff.host.errors import DataError
from icehuff.host.formats.jpeg.reader import read
from icehuff.host.tables.code_table import optimal_lengths
from tests.data import shared
from tests.host.formats.jpeg.files import (
    craft,
    jpegtran,
    mutated,
    photo,
    pixels,
    random_block,
    segment,
    segments,
    without,
)

SEPARATE = [[0], [1], [2]]


@pytest.fixture(scope="module")
def optimize():
    with Codec() as codec:
        yield codec.optimize_jpeg


def checked(optimize, data):
    """The optimised file, which must be smaller, show the same pixels, and be optimal."""
    result = optimize(data)
    assert len(result) < len(data)
    assert pixels(result) == pixels(data)
    for scan in read(result).scans:
        assert scan.restart_interval == read(data).scans[0].restart_interval
        for table in scan.tables.values():
            assert sum(Fraction(1, 2**length) for _, length in table) < 1  # none is all ones
    return result


def flat_block(rng):
    return [(0, 0), (0, 0)]


def full_block(rng):
    return [(0, 0), *((1, rng.getrandbits(1)) for _ in range(63))]


FILES = {
    "grey": lambda: photo("L"),
    "4:4:4": lambda: photo(subsampling=0),
    "4:2:2": lambda: photo(subsampling=1),
    "4:2:0": photo,
    "RGB": lambda: photo(keep_rgb=True),
    "CMYK": lambda: photo("CMYK"),
    "one pixel": lambda: photo(size=(1, 1)),
    "quality 1": lambda: photo(quality=1),
    "quality 100": lambda: photo(size=(200, 150), quality=100),
    "16-bit quantizers": lambda: photo(qtables=[[300] * 64, [7] * 64]),
    "restart every MCU": lambda: photo(restart_marker_blocks=1),
    "restart every 7": lambda: photo(subsampling=0, restart_marker_blocks=7),
    "restart beyond the end": lambda: photo(restart_marker_blocks=9999),
    "no tables": lambda: without(photo(size=(160, 120), quality=95), 0xC4),
    "six tables, shuffled": craft,
    "eight tables": lambda: craft(((2, 1), (1, 1), (1, 2), (2, 2))),
    "ten blocks": lambda: craft(((4, 2), (1, 1), (1, 1)), restart=2),
    "3x1": lambda: craft(((3, 1), (1, 1), (1, 1))),
    "1x4": lambda: craft(((1, 4), (1, 2), (1, 1))),
    "larger chroma": lambda: craft(((1, 1), (2, 2), (2, 1))),
    "grey that claims 2x2": lambda: craft(((2, 2),), restart=4),
    "a scan each": lambda: craft(scans=SEPARATE),
    "a scan each, with restarts": lambda: craft(scans=SEPARATE, restart=3),
    "chroma first": lambda: craft(scans=[[1, 2], [0]]),
    "one symbol": lambda: craft(block=flat_block, size=(300, 200)),
    "no end of block": lambda: craft(block=full_block),
    "long extra bits": lambda: craft(block=partial(random_block, largest=10), seed=3),
    "16-bit codes": lambda: craft(lengths=lambda counts: [16] * len(counts)),
    "fill bytes": lambda: photo(restart_marker_blocks=2).replace(b"\xff\xd1", b"\xff\xff\xff\xd1"),
}


@pytest.mark.parametrize("name", FILES)
def test_pixels_stay_the_same(optimize, name):
    checked(optimize, FILES[name]())


@pytest.mark.parametrize("name", FILES)
def test_the_size_is_within_half_a_percent_of_jpegtrans(optimize, name):
    data = FILES[name]()
    restart = f"{read(data).scans[0].restart_interval}B"
    theirs = jpegtran(data, "-optimize", "-restart", restart)
    result = optimize(data)
    assert len(result) <= 1.005 * len(theirs)
    # jpegtran writes one set of coefficients in one way, and fails on any warning.
    assert jpegtran(result, "-optimize", "-restart", restart) == theirs


def test_codes_of_all_ones_are_read_but_not_written(optimize):
    # libjpeg refuses them, so the same blocks with other tables are the oracle.
    complete = craft(lengths=partial(optimal_lengths, max_length=16))
    assert optimize(complete) == checked(optimize, craft())


def test_the_shared_files(optimize):
    for path in sorted(shared("jpeg").iterdir()):
        if "progressive" not in path.name:
            data = path.read_bytes()
            assert len(checked(optimize, data)) <= len(jpegtran(data, "-optimize"))


def test_scans_that_cannot_be_joined_stay_apart(optimize):
    too_large = craft(((4, 4), (2, 2), (1, 1)), scans=SEPARATE)
    requantized = craft(scans=SEPARATE, before_scan=lambda n: segment(0xDB, [0] + [n + 1] * 64))
    for data in too_large, requantized:
        assert len(read(checked(optimize, data)).scans) == 3


def test_the_restart_interval_may_change_between_scans(optimize, tmp_path):
    (tmp_path / "scans").write_text("0; 1; 2;")
    data = jpegtran(photo(), "-scans", tmp_path / "scans", "-restart", "1")
    result = optimize(data)
    assert pixels(result) == pixels(data)
    assert [scan.restart_interval for scan in read(result).scans] == [10, 5, 5]


@pytest.mark.parametrize(
    "options",
    [
        {"sampling": ((1, 1),), "precision": 12, "size": (200, 100)},
        {"sampling": ((1, 1),) * 6, "scans": [[0, 1, 2, 3], [4, 5]]},
    ],
    ids=["12 bits", "six components"],
)
def test_files_that_pillow_cannot_read_keep_their_codes(optimize, options):
    def block(rng):
        size = rng.randint(1, 14 if "precision" in options else 9)
        return [(size + 1, rng.getrandbits(size + 1)), (size, rng.getrandbits(size)), (0, 0)]

    def codes(data):
        scans = read_scans(read(data))
        return [code[1:] for scan in scans for interval in scan for code in interval.codes]

    data = craft(block=block, **options)
    result = optimize(data)
    assert len(result) < len(data)
    assert codes(result) == codes(data)


def test_a_height_that_comes_after_the_scan_moves_into_the_frame_header(optimize):
    data = photo()
    body = dict(segments(data))[0xC0]
    late = data.replace(body, body[:1] + b"\0\0" + body[3:])[:-2] + segment(0xDC, body[1:3])
    assert optimize(late + b"\xff\xd9") == optimize(data)


def test_metadata_is_kept_in_order_and_so_is_a_trailer(optimize):
    exif = Image.Exif()
    exif[0x0112] = 6
    thumbnail = segment(0xEF, photo(size=(8, 8)))
    data = photo(exif=exif, icc_profile=bytes(range(256)) * 300, comment="hello", dpi=(72, 96))
    data = data[:20] + thumbnail + data[20:-2] + segment(0xFE, b"late") + b"\xff\xd9trailer"
    result = checked(optimize, data)
    kept = [[pair for pair in segments(file) if pair[0] >= 0xE0] for file in (data, result)]
    assert kept[0] == kept[1] and len(kept[0]) == 6
    assert result.endswith(segment(0xFE, b"late") + b"\xff\xd9trailer")


def test_further_pictures_can_still_be_found(optimize):
    data = photo(format="MPO", save_all=True, append_images=[Image.new("RGB", (20, 10), "red")])
    with Image.open(io.BytesIO(checked(optimize, data))) as image:
        first, second = image.mpinfo[0xB002]
        image.seek(1)
        assert image.size == (20, 10) and image.getpixel((0, 0))[0] > 250
    assert first["Size"] == len(optimize(data)) - second["Size"]


def test_a_file_that_cannot_shrink_comes_back_as_it_is(optimize):
    tiny = without(photo(size=(8, 8)), 0xC4)
    assert optimize(tiny) == tiny
    once = optimize(photo())
    assert optimize(once) == once


def test_progress_covers_the_coded_bytes_both_ways(optimize):
    data, amounts = photo(size=(300, 200)), []
    result = optimize(data, progress=amounts.append)
    assert 0.85 < sum(amounts) / (len(data) + len(result)) < 1.05


def in_scan(data, coded):
    header = segment(0xDA, dict(segments(data))[0xDA])
    return data[: data.index(header)] + header + coded + b"\xff\xd9"


REFUSALS = {
    "arithmetic": lambda: jpegtran(photo(), "-arithmetic"),
    "lossless": lambda: photo().replace(b"\xff\xc0", b"\xff\xc3"),
    "not a JPEG": lambda: b"",
    "a scan is missing": lambda: photo()[:20],
    "unexpected end of a segment that starts at byte 20": lambda: photo()[:40],
    "truncated input: unexpected end near block": lambda: photo()[:-200],
    "unexpected end near block 1 ": lambda: in_scan(photo(), b""),
    "no restart marker": lambda: photo(restart_marker_blocks=1)[:-300],
    "out of order": lambda: photo(restart_marker_blocks=1).replace(b"\xff\xd1", b"\xff\xd2"),
    "no symbol": lambda: in_scan(photo(), b"\xff\0" * 9),
    "over-subscribed": lambda: photo().replace(b"\0\0\1\5\1", b"\0\5\1\0\1"),
    "corrupt JPEG scan near": lambda: craft(block=lambda rng: [(0, 0), *[(0xF1, 0)] * 4]),
    "out of range": lambda: craft(block=lambda rng: [(12, 0), (0, 0)]),
    "no quantization table": lambda: without(photo(), 0xDB),
    "no Huffman table": lambda: without(craft(), 0xC4),
    "no frame header": lambda: without(photo(), 0xC0),
    "more than 10 blocks": lambda: craft(((4, 3), (1, 1), (1, 1))),
    "has had its scan": lambda: craft(scans=[[0], [0, 1, 2]]),
    "truncated": lambda: photo().replace(b"\x08\0\x35\0\x4b", b"\x08\x10\0\xff\xff"),
    "the limit is": lambda: photo().replace(b"\x08\0\x35\0\x4b", b"\x08\xff\xff\xff\xff"),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals_name_their_cause(optimize, cause):
    with pytest.raises(DataError, match=cause):
        optimize(REFUSALS[cause]())


@pytest.mark.filterwarnings("ignore::UserWarning:PIL")
@pytest.mark.parametrize("rounds", [200, pytest.param(2000, marks=pytest.mark.slow)])
def test_mutated_files_give_the_same_pixels_or_a_clean_error(optimize, rounds):
    rng = random.Random(rounds)
    small = (24, 20)
    originals = [
        photo(size=small),
        photo("L", small, optimize=True, restart_marker_blocks=2),
        photo(size=small, format="MPO", save_all=True, append_images=[Image.new("L", (1, 1))]),
        craft(size=small, scans=[[0], [1, 2]]),
    ]
    compared = refused = 0
    for _ in range(rounds):
        data = mutated(rng, rng.choice(originals))
        try:
            result = optimize(data)
        except DataError as error:
            refused += 1
            assert "\n" not in str(error)
            continue
        assert len(result) <= len(data)
        try:
            expected = pixels(data)
        except (OSError, ValueError):
            continue
        compared += 1
        assert pixels(result) == expected
    assert min(compared, refused) > rounds / 10
