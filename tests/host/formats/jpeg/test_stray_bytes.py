"""No byte of a JPEG file is lost: it has a meaning, or the file comes back as it is."""

import random
import re

import pytest

from icehuff.host.errors import DataError
from icehuff.host.formats.jpeg.reader import read
from tests.host.formats.jpeg.files import craft, photo, pixels, segment, segments

EOI = b"\xff\xd9"
PLAIN = photo(size=(64, 64))
RESTARTS = photo(size=(64, 64), restart_marker_blocks=4)
THREE_SCANS = craft(scans=[[0], [1], [2]], restart=5)


@pytest.fixture
def optimize(codec, caplog):
    """Gives the result, and the offset in each notice."""

    def optimize(data):
        caplog.clear()
        result = codec.optimize_jpeg(data)
        return result, [int(offset) for offset in re.findall(r"data at byte (\d+)", caplog.text)]

    return optimize


def with_height(data, height):
    body = dict(segments(data))[0xC0]
    return data.replace(body, body[:1] + height.to_bytes(2) + body[3:])


@pytest.mark.parametrize("data", [PLAIN, RESTARTS, THREE_SCANS], ids=["plain", "restarts", "scans"])
@pytest.mark.parametrize("stray", [b"\0", b"stray\xff\0"])
def test_bytes_before_any_marker_are_noticed(optimize, data, stray):
    assert optimize(data)[1] == []
    markers = [found.start() for found in re.finditer(rb"\xff[\xc0-\xfe]", data)][1:]
    assert len(markers) > 8
    for at in markers:
        odd = data[:at] + stray + data[at:]
        assert optimize(odd) == (odd, [at])


TRAILERS = {
    "text": b"\0\0\x01\x0aImage_UTC_Data1500000000000SEFHSEFT",
    "one byte": b"\0",
    "erased flash": b"\xff" * 100,
    "a picture": photo(size=(8, 8)),
    "a progressive frame": b"a\xff\xc2",
    "restart markers": b"a\xff\xd5b\xff\xd2c",
    "half a segment": b"\xff\xe1\x10\0abc",
    "noise": random.Random(1).randbytes(1000),
}


@pytest.mark.parametrize("data", [PLAIN, RESTARTS], ids=["plain", "restarts"])
@pytest.mark.parametrize("name", TRAILERS)
def test_a_trailer_with_no_eoi_before_it_is_noticed(optimize, data, name):
    odd = data[:-2] + TRAILERS[name]
    assert optimize(odd) == (odd, [len(data) - 2])


def test_a_long_run_of_fill_is_read_once():
    # Read again from each of its bytes, it would take hours.
    run = b"\xff" * 3_000_000 + b"\1"
    [(_, coded)] = read(PLAIN[:-2] + run).scans[0].intervals()
    assert coded.endswith(run)


def test_a_trailer_after_a_late_segment_is_noticed(optimize):
    head = PLAIN[:-2] + segment(0xFE, b"late")
    assert optimize(head + b"trailer") == (head + b"trailer", [len(head)])


def test_the_half_of_a_picture_that_its_header_disowns_is_noticed(optimize):
    halved = with_height(RESTARTS, 32)
    assert optimize(halved) == (halved, [halved.index(b"\xff\xd1") + 2])
    halved = with_height(PLAIN, 32)
    result, [offset] = optimize(halved)
    assert result == halved
    # The offset is exact: all before it is needed, and nothing after it.
    result, notices = optimize(halved[:offset] + EOI)
    assert pixels(result) == pixels(halved) and len(result) < offset and not notices
    with pytest.raises(DataError, match="truncated"):
        optimize(halved[: offset - 1] + EOI)


def test_a_second_height_is_noticed_unless_it_agrees(optimize):
    agrees, differs = (PLAIN[:-2] + segment(0xDC, [0, height]) + EOI for height in (64, 65))
    assert optimize(agrees) == optimize(PLAIN)
    assert optimize(differs) == (differs, [len(PLAIN) - 2])


def test_a_damaged_scan_is_still_refused(optimize):
    with pytest.raises(DataError, match="truncated input"):
        optimize(PLAIN[:-300] + b"\xff\xc2" + PLAIN[-300:])


@pytest.mark.parametrize("data", [PLAIN, RESTARTS], ids=["plain", "restarts"])
def test_fill_a_missing_end_and_a_final_restart_of_any_number_lose_nothing(optimize, data):
    expected = optimize(data)
    assert len(expected[0]) < len(data)
    assert optimize(data[:-2]) == expected
    assert (
        optimize(re.sub(rb"(?<=.)(?=\xff[\xc0-\xfe])", b"\xff\xff", data, flags=re.S)) == expected
    )
    for number in range(8):
        assert optimize(data[:-2] + bytes([0xFF, 0xD0 + number]) + EOI) == expected


@pytest.mark.parametrize("empty", [b"\xff\xe5\0\0", b"\xff\xe5\0\1", b"\xff\xfe\0\0"])
def test_metadata_with_too_small_a_length_is_kept(optimize, empty):
    expected, _ = optimize(PLAIN)
    assert optimize(PLAIN[:20] + empty + PLAIN[20:]) == (expected[:20] + empty + expected[20:], [])


def test_other_segments_need_their_length(optimize):
    with pytest.raises(DataError, match="invalid segment length at byte 20"):
        optimize(PLAIN[:20] + b"\xff\xdb\0\0" + PLAIN[20:])
