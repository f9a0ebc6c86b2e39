import array
import gzip
import io
import os
import pickle
import threading

import pytest

import icehuff.host
from icehuff.host import BoardError, Codec, CodeTable, DataError, IcehuffError
from tests.host.samples import flipped, noise, pack, split, text

TEXT = text(20_000)


def test_every_export_exists():
    assert [getattr(icehuff.host, name).__name__ for name in dir(icehuff.host)] == sorted(
        ["BoardError", "CodeTable", "Codec", "DataError", "IcehuffError", "Stats"]
    )


def test_takes_buffers_files_and_chunks_alike(codec):
    packed = codec.compress(TEXT)
    assert gzip.decompress(packed) == TEXT
    words = array.array("I", TEXT)
    for data in bytearray(TEXT), memoryview(words), words, io.BytesIO(TEXT), split(TEXT, 999):
        assert codec.compress(data) == packed


@pytest.mark.parametrize("data", ["text", "", io.StringIO("text"), [1, 2], 7])
def test_refuses_what_is_not_bytes(codec, data):
    with pytest.raises(TypeError):
        codec.compress(data)


def test_refuses_bad_arguments_at_once(codec):
    with pytest.raises(ValueError, match="png"):
        codec.compress_stream(b"", "png")
    with pytest.raises(ValueError, match="only gzip"):
        codec.decompress_stream(b"", "zlib", standalone=True)
    with pytest.raises(ValueError, match="virtual board"):
        Codec("auto", uart=True)


def test_stats_are_those_of_the_last_call(codec):
    codec.compress(TEXT, huffman_only=True)
    large = codec.stats
    assert (large.port, large.retries) == (None, 0)
    assert large.cycles > large.symbols >= len(TEXT)
    with pytest.raises(DataError):
        codec.decompress(pack(TEXT)[:-1])
    codec.compress(b"abc")
    assert 3 <= codec.stats.symbols < 10


@pytest.mark.parametrize(
    ("method", "options", "data", "due"),
    [
        ("compress_stream", {"huffman_only": True}, noise(140_000), 126_000),
        ("compress_stream", {"level": 1}, noise(132_000), 65_536),
        ("decompress_stream", {}, pack(TEXT), 18_000),
    ],
    ids=["Huffman-only", "matches", "decompress"],
)
def test_a_pause_delivers_output_before_more_input_is_asked_for(codec, method, options, data, due):
    output = []

    def chunks():
        yield data[:-100]
        yield b""
        assert sum(map(len, output)) > due
        yield data[-100:]

    for chunk in getattr(codec, method)(chunks(), **options):
        output.append(chunk)
    assert all(output)


def test_an_abandoned_stream_fails_and_the_codec_goes_on(codec):
    stream = codec.decompress_stream(pack(noise(100_000)))
    next(stream)
    assert gzip.decompress(codec.compress(TEXT)) == TEXT
    with pytest.raises(IcehuffError, match="abandoned"):
        next(stream)

    stream = codec.compress_stream(noise(200_000))
    next(stream), next(stream)
    stream.close()
    assert codec.decompress(pack(TEXT)) == TEXT


def test_one_codec_cannot_feed_itself_but_two_can(codec):
    with pytest.raises(IcehuffError, match="one job at a time"):
        codec.decompress(codec.compress_stream(TEXT))
    with Codec() as other:
        assert codec.decompress(other.compress_stream(TEXT)) == TEXT


@pytest.mark.parametrize("error", [OSError("disk"), KeyboardInterrupt(), DataError("theirs")])
def test_an_error_of_the_input_passes_through(codec, error):
    def chunks():
        yield noise(140_000)
        raise error

    with pytest.raises(type(error)) as caught:
        codec.compress(chunks())
    assert caught.value is error
    assert gzip.decompress(codec.compress(b"abc")) == b"abc"


def test_opens_again_after_close(codec):
    codec.close()
    codec.close()
    assert codec.decompress(pack(b"abc")) == b"abc"


def test_a_missing_port_is_a_board_error(tmp_path):
    with pytest.raises(BoardError, match="absent"):
        Codec(tmp_path / "absent").compress(b"abc")


def test_errors_survive_pickling():
    error = pickle.loads(pickle.dumps(DataError("bad", 7)))
    assert (error.cause, error.offset, str(error)) == ("bad", 7, "bad at byte 7")


def test_tables_and_deflate_share_a_board(codec):
    table = CodeTable.from_data(TEXT)
    coded = codec.encode(TEXT, table)
    assert codec.decompress(codec.compress(TEXT)) == TEXT
    assert codec.decode(coded, table) == TEXT
    strings = codec.encode_batch([b"www.example.com", b""], "hpack")
    assert strings == [bytes.fromhex("f1e3c2e5f23a6ba0ab90f4ff"), b""]
    assert codec.decode_batch(strings, "hpack") == [b"www.example.com", b""]


def test_standalone_images(codec):
    for data in b"", TEXT + b"\x1d" + noise(20_000):
        assert gzip.decompress(codec.compress(data, standalone=True)) == data
    assert codec.decompress(pack(TEXT) + pack(b"\x1d"), standalone=True) == TEXT + b"\x1d"
    with pytest.raises(DataError, match="CRC-32"):
        codec.decompress(flipped(pack(TEXT), -6), standalone=True)
    with pytest.raises(DataError, match="truncated") as caught:
        codec.decompress(pack(TEXT)[:500], standalone=True)
    assert caught.value.offset == 500
    with pytest.raises(DataError, match="not in gzip format"):
        codec.decompress(TEXT, standalone=True)
    assert codec.decompress(pack(b"back to the default image")) == b"back to the default image"


def test_a_pause_in_a_non_blocking_pipe_is_not_its_end(codec):
    reader, writer = os.pipe()
    os.set_blocking(reader, False)

    def write_late():
        os.write(writer, b"late")
        os.close(writer)

    with open(reader, "rb") as file:
        threading.Timer(0.3, write_late).start()
        assert codec.decompress(codec.compress(file)) == b"late"


@pytest.mark.parametrize("table", [0, [1, 1], {"A": 1}, None])
def test_refuses_what_is_no_table_at_once(codec, table):
    with pytest.raises(TypeError, match="must be a CodeTable"):
        codec.encode_stream(b"", table)


@pytest.mark.parametrize("content", [b"", b"text", pack(b"not UTF-8")])
def test_a_file_in_text_mode_is_named(codec, tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    calls = codec.compress, codec.decompress, codec.optimize_jpeg, codec.optimize_mp3
    for call in (*calls, CodeTable.from_data, lambda file: codec.unzip(file, tmp_path)):
        with open(tmp_path / "file") as file, pytest.raises(TypeError, match="binary mode"):
            call(file)
