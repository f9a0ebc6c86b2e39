"""Bad input: the same samples, or one line that says where."""

import random

import av
import pytest

from icehuff.host import DataError
from icehuff.host.formats.mp3 import frames
from icehuff.host.formats.mp3.reservoir import Bits
from tests.host.formats.mp3.files import ID3V1, ID3V2, ape, mpg123, random_file
from tools.mp3_figures import ffmpeg, lame

PLAIN = random_file(random.Random(1), 44100, frames=10, mode=0)
EDGES = frames.read(PLAIN).edges


def changed(data, offset, new):
    return data[:offset] + new + data[offset + len(new) :]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "not an MP3 file at byte 0"),
        (ID3V2 + b"text" * 99, "not an MP3 file at byte 42"),
        (b"\xff" * 100_000, "not an MP3 file at byte 0"),
        (PLAIN[:100], "damaged or incomplete MP3 frame at byte 0"),
        (b"RIFF" + bytes(40) + PLAIN, "but a container"),
        (b"\xff\xfd\x90\0" + bytes(999), "but MPEG audio Layer II$"),
        (changed(PLAIN, EDGES[4], b"\0"), f"no MP3 frame starts at byte {EDGES[4]}"),
        (changed(PLAIN, EDGES[1], b"\0"), "damaged frames begin the MP3 audio at byte 0"),
        (PLAIN + ID3V1 + PLAIN, f"no MP3 frame starts at byte {len(PLAIN)}"),
        (PLAIN + random_file(random.Random(1), 48000, 3), f"changes at byte {len(PLAIN)}"),
    ],
    ids=range(10),
)
def test_what_is_no_single_run_of_frames_is_refused(data, message):
    with pytest.raises(DataError, match=message):
        frames.read(data)


def test_endless_input_is_refused(monkeypatch):
    monkeypatch.setattr(frames, "MAX_BYTES", 1 << 20)
    with pytest.raises(DataError, match="at most 1 MiB"):
        frames.read_stream(iter(lambda: PLAIN, None))


@pytest.mark.slow
def test_a_damaged_frame_is_refused_with_its_offset(codec):
    protected = random_file(random.Random(1), 44100, mode=0, protected=True)
    short = random_file(random.Random(2), 44100, flaw=lambda bits: Bits(0, 0))
    for data, message in [
        (changed(protected, EDGES[4] + 4, b"??"), f"CRC mismatch .* at byte {EDGES[4]}"),
        (changed(PLAIN, EDGES[4] + 8, b"\xff"), f"too many values .* at byte {EDGES[4]}"),
        (PLAIN[: EDGES[4] + 40], f"ends just after the start .* at byte {EDGES[4]}"),
        (changed(lame(0.2, kbits=128), 60, b"?"), "damaged Xing or VBRI frame at byte 45"),
        (short, "the bits run out inside a granule .* at byte 0"),
    ]:
        with pytest.raises(DataError, match=message):
            codec.optimize_mp3(data)


def mutated(rng, data):
    """Half the changes hit a frame's header or side information."""
    data, edges = bytearray(data), frames.read(data).edges
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        near = rng.choice(edges[:-1]) + rng.randrange(36)
        at = rng.choice([near, rng.randrange(len(data) or 1)]) % (len(data) or 1)
        kind = rng.randrange(12)
        if kind < 7:
            data[at : at + 1] = [byte ^ 1 << rng.randrange(8) for byte in data[at : at + 1]]
        elif kind < 9:
            data[at : at + 3] = rng.randbytes(3)
        elif kind == 9:
            data[at : at + rng.randrange(9)] = rng.randbytes(rng.randrange(9))
        else:
            data = data[:at] if kind == 10 else data[at:]
    return bytes(data)


def heard(data):
    try:
        return ffmpeg(data), mpg123(data)
    except av.FFmpegError:
        return None, mpg123(data)


def campaign_files():
    rng = random.Random(1)
    return [
        lame(0.3, kbits=160) + ID3V1,
        lame(0.5, rate=22050, quality=4, xing=False) + ape(),
        lame(1, rate=8000, channels=1, kbits=32),
        random_file(rng, 48000, mode=1),
        random_file(rng, 24000, mode=1),
        random_file(rng, 12000, mode=3, protected=True),
    ]


@pytest.mark.parametrize(
    "seeds",
    [
        pytest.param(range(200), marks=pytest.mark.slow),
        pytest.param(range(200, 5000), marks=pytest.mark.exhaustive),
    ],
    ids=str,
)
def test_mutated_files_keep_their_samples_or_are_refused(codec, seeds):
    files, shrunk, refused = campaign_files(), 0, 0
    for seed in seeds:
        source = mutated(random.Random(seed), files[seed % len(files)])
        try:
            result = codec.optimize_mp3(source)
        except DataError as error:
            assert error.offset is not None or error.cause.startswith("not an MP3 file"), seed
            assert "\n" not in str(error)
            refused += 1
            continue
        is_same = result == source or heard(result) == heard(source)
        assert is_same and len(result) <= len(source), seed
        shrunk += len(result) < len(source)
    assert min(shrunk, refused) > len(seeds) // 5
