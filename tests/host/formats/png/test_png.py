import io
import struct
import zlib

import pytest
from PIL import Image

from icehuff.host import DataError
from tests.data import shared
from tests.host.samples import flipped, png, png_chunk, split, text

SCANLINES = b"".join(b"\0" + row for row in split(text(40 * 30), 40))
PNG = png(SCANLINES, 40, 30, idat_size=100)
STREAM = zlib.compress(SCANLINES)


def inflated(file):
    stream, at = b"", 8
    while at < len(file):
        length, kind = struct.unpack_from(">I4s", file, at)
        stream += file[at + 8 : at + 8 + length] if kind == b"IDAT" else b""
        at += length + 12
    return zlib.decompress(stream)


@pytest.mark.parametrize("idat_size", [1, 100, 1 << 20])
def test_gives_the_scanlines(codec, idat_size):
    file = png(SCANLINES, 40, 30, idat_size)
    assert Image.open(io.BytesIO(file)).tobytes() == text(40 * 30)
    assert codec.decompress(file) == SCANLINES


@pytest.mark.parametrize("mode", ["1", "L", "P", "LA", "RGB", "RGBA", "I;16"])
def test_reads_what_pillow_writes(codec, mode):
    file = io.BytesIO()
    Image.frombytes(mode, (13, 7), text(1000)).save(file, "PNG")
    assert codec.decompress(file.getvalue(), "png") == inflated(file.getvalue())


def test_shared_files(codec):
    paths = sorted(shared("png").glob("*.png"))
    assert paths
    for path in paths:
        assert codec.decompress(path.read_bytes()) == inflated(path.read_bytes()), path.name


def test_an_interlaced_image_needs_all_its_passes(codec):
    def interlaced(size):
        header = png_chunk(b"IHDR", struct.pack(">IIBBBBB", 3, 3, 8, 0, 0, 0, 1))
        return PNG[:8] + header + png(bytes(size), 3, 3)[33:]

    # Nine pixels, in six rows of five passes.
    assert codec.decompress(interlaced(15)) == bytes(15)
    with pytest.raises(DataError, match="1 bytes short"):
        codec.decompress(interlaced(14))


def test_ignores_what_viewers_ignore(codec):
    assert codec.decompress(png(SCANLINES, 40, 30, stream=STREAM + b"xx") + b"more") == SCANLINES


@pytest.mark.parametrize(
    ("file", "cause", "offset"),
    [
        (flipped(PNG, 17), "mismatch in PNG chunk IHDR", 29),
        (flipped(PNG, 45), "mismatch in PNG chunk tEXt", 51),
        (flipped(PNG, 165), "mismatch in PNG chunk IDAT", 163),
        (flipped(PNG, -1), "mismatch in PNG chunk IEND", len(PNG) - 4),
        (flipped(PNG, 5), "not in PNG format", 0),
        (PNG[:200], "truncated", 200),
        (PNG[:-12], "truncated", len(PNG) - 12),
        (PNG[:8] + PNG[33:], "IHDR", 8),
        (png(SCANLINES, 40, 30, stream=b""), "no IDAT", 67),
        (png(SCANLINES, 40, 30, stream=STREAM[:50]), "truncated", 63 + 50),
        (png(SCANLINES, 40, 30, 1, flipped(STREAM, -1)), "Adler-32", 63 + 13 * (len(STREAM) - 4)),
        (png(SCANLINES, 40, 31), "41 bytes short", 63 + len(STREAM)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_errors_give_cause_and_place_in_the_file(codec, file, cause, offset):
    with pytest.raises(DataError, match=cause) as caught:
        codec.decompress(file)
    assert caught.value.offset == offset


def test_an_animation_gets_a_notice(codec, caplog):
    first, second = (Image.frombytes("L", (13, 7), text(91, seed)) for seed in (0, 1))
    file = io.BytesIO()
    first.save(file, "PNG", save_all=True, append_images=[second])
    codec.decompress(PNG)
    assert "animated" not in caplog.text
    assert codec.decompress(file.getvalue()) == inflated(file.getvalue())
    assert "animated PNG" in caplog.text
