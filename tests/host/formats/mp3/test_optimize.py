"""Whole files, judged by FFmpeg and mpg123."""

import io
import random
import struct

import av
import pytest

from icehuff.host.formats.mp3 import optimize
from icehuff.host.formats.mp3.frames import read
from icehuff.host.formats.mp3.reservoir import Bits, Reservoir
from icehuff.host.formats.mp3.summary import crc16
from tests.data import shared
from tests.host.formats.mp3.files import (
    ID3V1,
    ID3V2,
    RATES,
    ape,
    assert_same_samples,
    mpg123,
    random_file,
)
from tools.mp3_figures import lame

pytestmark = pytest.mark.slow


def shrunk(codec, source):
    result = codec.optimize_mp3(source)
    assert codec.stats.padding_saved + codec.stats.recoding_saved == len(source) - len(result) > 0
    assert_same_samples(source, result)
    return result


def frames_of(data):
    return [data[frame.start : frame.end] for frame in read(data).frames()]


@pytest.mark.parametrize("name", ["M2L3_compl24", "l3-hecommon", "l3-si_block", "l3-si_huff"])
def test_conformance_files(codec, name):
    shrunk(codec, shared(f"mp3/{name}.bit").read_bytes())


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(
    "options",
    [{"kbits": 64}, {"kbits": 48, "channels": 1}, {"quality": 2, "joint": False, "xing": False}],
    ids=str,
)
def test_files_from_lame(codec, rate, options):
    result = shrunk(codec, lame(1.5, rate=rate, **options))
    assert codec.optimize_mp3(result) == result


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("mode", range(4), ids=["stereo", "joint", "dual", "mono"])
def test_all_block_types_tables_and_stereo_modes(codec, rate, mode):
    shrunk(codec, random_file(random.Random(rate + mode), rate, 40, mode))
    assert codec.stats.recoding_saved


@pytest.mark.parametrize("rate", [44100, 22050])
@pytest.mark.parametrize("mode", [1, 3])
def test_each_frame_gets_a_true_crc(codec, rate, mode):
    def checked_frames(data):
        with av.open(io.BytesIO(data), format="mp3") as container:
            container.streams.audio[0].codec_context.options = {"err_detect": "crccheck+explode"}
            return len(list(container.decode()))

    result = shrunk(codec, random_file(random.Random(1), rate, 20, mode, protected=True))
    assert checked_frames(result) == 20
    with pytest.raises(av.InvalidDataError):
        checked_frames(result[:4] + bytes([result[4] ^ 1]) + result[5:])


@pytest.mark.parametrize("rate", [44100, 16000])
@pytest.mark.parametrize("ones", [False, True])
def test_stuffing_and_parts_of_quadruples(codec, rate, ones):
    rng = random.Random(rate)

    def stuffed(bits):
        count = rng.choice([0, 1, 2, 3, 5, 9, 200])
        return bits.then(Bits(2**count - 1 if ones else rng.getrandbits(count), count))

    shrunk(codec, random_file(rng, rate, 150, flaw=stuffed))


def test_an_edge_that_decoders_dispute_is_neither_made_nor_moved(codec):
    def disputed(data):
        contents = Reservoir(read(data), 0).contents()
        granules = (pair for c in contents for pair in zip(c.side.granules, c.parts, strict=True))
        return [pair for pair in granules if pair[0].has_disputed_edge(24000)]

    source = lame(1.5, rate=24000, quality=2, joint=False, xing=False)
    assert disputed(shrunk(codec, source)) == disputed(source) != []


def test_batches_do_not_show(codec, monkeypatch):
    source, amounts = lame(1, kbits=128, xing=False), []
    whole = codec.optimize_mp3(source)
    monkeypatch.setattr(optimize, "_BATCH", 7)
    assert codec.optimize_mp3(source, progress=amounts.append) == whole
    assert len(amounts) > 3 and sum(amounts) == sum(map(len, frames_of(source)))


@pytest.mark.parametrize(
    "closing",
    [ID3V1, ape(), ape() + ID3V1, b"LYRICSBEGIN000011LYRICS200" + ID3V1, b"unknown", bytes(99)],
    ids=["ID3v1", "APE", "both", "Lyrics3", "unknown", "zeros"],
)
def test_tags_are_kept(codec, closing):
    source = lame(1, kbits=192)
    opening = ID3V2 + source[: read(source).edges[0]]
    result = shrunk(codec, ID3V2 + source + closing)
    assert result.startswith(opening) and result.endswith(closing)


def test_a_tag_that_would_outweigh_the_audio_leaves_the_file_as_it_is(codec, caplog):
    source = lame(1, kbits=320, gain=0.001)
    source += ape(bytes(len(source) // 16 - 200))
    assert codec.optimize_mp3(source) == source
    assert "closing tags are so large" in caplog.text


@pytest.mark.parametrize("options", [{}, {"channels": 1}, {"rate": 22050}], ids=str)
def test_the_xing_header_stays_true(codec, options, caplog):
    assert crc16(b"123456789") == 0xBB3D
    source = lame(2, kbits=160, **options)
    old = frames_of(source)[0]
    first, *audio = frames_of(shrunk(codec, source))
    at, size = old.index(b"Info"), len(first) + sum(map(len, audio))
    assert struct.unpack_from(">4sIII", first, at) == (b"Xing", 15, len(audio), size)
    for percent, entry in enumerate(first[at + 17 : at + 116], 1):
        start = len(first) + sum(map(len, audio[: percent * len(audio) // 100]))
        assert entry == 256 * start // size
    tag = at + 120
    assert first[tag : tag + 28] == old[tag : tag + 28]  # the gapless values among them
    blank = first[: tag + 34] + bytes(2) + first[tag + 36 :]
    expected = size, crc16(b"".join(audio)), crc16(blank[:190])
    assert struct.unpack_from(">IHH", first, tag + 28) == expected
    assert caplog.messages[-1] == "the MP3 file's constant bit rate is now variable"


def test_a_tag_as_lame_writes_it_stays_true_and_a_false_crc_stays_false(codec):
    first, *audio = frames_of(lame(1, kbits=160, channels=1))
    tag = first.index(b"Info") + 120
    first = bytearray(first)
    first[tag : tag + 10], first[tag + 20] = b"LAME3.100\x01", 160
    first[tag + 33] ^= 1
    first[tag + 34 : tag + 36] = crc16(first[: tag + 34]).to_bytes(2)
    result = shrunk(codec, b"".join([first, *audio]))
    first, *audio = frames_of(result)
    assert first[tag + 9] == 0
    assert first[tag + 20] == min(frame.header.kbits for frame in read(result).frames(1))
    crcs = crc16(b"".join(audio)) ^ 1, crc16(first[: tag + 34])
    assert struct.unpack_from(">HH", first, tag + 32) == crcs


def test_the_vbri_header_stays_true(codec):
    def vbri(audio):
        steps = [sum(map(len, audio[n : n + 10])) for n in range(0, len(audio), 10)]
        fields = 1, 576, 75, len(first) + sum(steps), len(audio), len(steps), 1, 2, 10, *steps
        body = b"VBRI" + struct.pack(f">HHHIIHHHH{len(steps)}H", *fields)
        return (first[:36] + body).ljust(len(first), b"\0")

    first, *audio = frames_of(lame(1, kbits=192))
    header, *audio = frames_of(shrunk(codec, b"".join([vbri(audio), *audio])))
    assert header == vbri(audio)


def free_format(frames):
    return b"".join(f[:2] + bytes([f[2] & 15]) + f[3:] for f in frames)


def test_free_format_gets_standard_bit_rates(codec):
    source = free_format(frames_of(lame(1, kbits=192, joint=False)))
    result = codec.optimize_mp3(source)
    assert len(result) < len(source) and mpg123(result) == mpg123(source) != b""
    assert all(frame.header.kbits for frame in read(result).frames())


@pytest.mark.parametrize("rate", [44100, 22050])
def test_a_file_that_was_cut_at_either_end_keeps_its_samples(codec, rate):
    rng, whole = random.Random(rate), lame(2, rate=rate, kbits=96, gain=0.01, xing=False)
    edges = read(whole).edges
    for _ in range(8):
        start = rng.choice([rng.choice(edges[1:20]), rng.randrange(edges[1], edges[20])])
        end = rng.choice(edges[-9:-1]) + rng.choice([0, 2, rng.randrange(70, 300)])
        source = whole[start:end] + rng.choice([b"", ID3V1])
        result, cut = shrunk(codec, source), read(source)
        assert result.startswith(source[: cut.edges[0] + 21])
        assert result.endswith(source[cut.edges[-1] :])


def test_a_first_frame_that_ffmpeg_skips_gets_no_data_of_the_next(codec):
    source = bytearray(lame(1, kbits=192, xing=False))
    source[read(bytes(source)).edges[0] + 3] ^= 8  # the copyright flag
    shrunk(codec, source)


def test_what_cannot_be_repacked_is_left_as_it_is(codec, caplog):
    frames = frames_of(lame(1, kbits=320, joint=False, xing=False))
    for source, reason in [
        (frames[9], "it has no frame with all of its data"),
        (free_format(frames[9:]), "it is in free format, and was cut at its start"),
    ]:
        assert codec.optimize_mp3(source) == source and caplog.messages[-1].endswith(reason)


def test_ancillary_data_is_not_dropped_silently(codec, caplog):
    source = bytearray(random_file(random.Random(1), 32000, mode=3))
    shrunk(codec, source)
    assert "ancillary" not in caplog.text
    source[-8:] = b"a secret"
    shrunk(codec, source)
    assert "bytes of ancillary data between the frames are dropped" in caplog.text
