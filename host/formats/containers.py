"""Picks the container: by name to write, and by name or by its first bytes to read."""

from collections.abc import Iterable, Iterator
from time import localtime
from zipfile import ZipInfo

from icehuff.hdl.deflate.constants import GZIP_MAGIC
from icehuff.host.errors import DataError
from icehuff.host.formats.deflate import gzip, zlib
from icehuff.host.formats.deflate.reader import inflate
from icehuff.host.formats.deflate.writer import deflate
from icehuff.host.formats.png import reader as png
from icehuff.host.formats.zip import reader as zip_reader
from icehuff.host.formats.zip import writer as zip_writer
from icehuff.host.link import Link
from icehuff.host.source import Source

HEAD = 8  # the bytes that `detect` needs

_READERS = {"gzip": gzip.read, "zlib": zlib.read, "deflate": inflate, "png": png.read}
_FOREIGN = {
    b"BZh": "bzip2",
    b"\xfd7zXZ\0": "xz",
    b"\x28\xb5\x2f\xfd": "Zstandard",
    b"7z\xbc\xaf\x27\x1c": "7z",
    b"\x1f\x9d": "compress (.Z)",
}
_ZIP_EPOCH = (1980, 1, 1, 0, 0, 0)


def detect(head: bytes) -> str:
    """The format that starts so. Raw DEFLATE has no signature, and is what remains."""
    if head.startswith(GZIP_MAGIC):
        return "gzip"
    if head.startswith(zip_reader.SIGNATURES):
        return "zip"
    if head.startswith(png.SIGNATURE[:4]):
        return "png"
    return "zlib" if zlib.is_header(head) else "deflate"


def compress(
    link: Link,
    chunks: Iterable[bytes],
    format: str = "gzip",
    name: str | None = None,
    mtime: int = 0,
) -> Iterator[bytes]:
    """Yields `chunks` in a container. gzip and ZIP record `name` and `mtime`."""
    if format == "gzip":
        return gzip.write(link, chunks, name, mtime)
    if format == "zip":
        info = ZipInfo(name or "data", max(_ZIP_EPOCH, localtime(min(max(mtime, 0), 1 << 32))[:6]))
        return zip_writer.write(link, [(info, chunks)])
    return {"zlib": zlib.write, "deflate": deflate}[format](link, chunks)


def decompress(link: Link, chunks: Iterable[bytes], format: str | None = None) -> Iterator[bytes]:
    """Yields what a container holds. Only zeros may follow it, except that anything may a PNG."""
    source = Source(chunks)
    head = source.peek(HEAD)
    if not head:
        raise DataError("truncated input: it is empty", 0)
    found = format or detect(head)
    if found == "zip":
        yield from zip_reader.read(link, source.pieces())
        return
    try:
        yield from _READERS[found](link, source)
        source.skip_zeros()
        if found != "png" and source.peek(1):
            raise DataError("trailing garbage after the compressed data", source.offset)
    except DataError as error:
        if format or found != "deflate":
            raise
        for signature, name in _FOREIGN.items():
            if head.startswith(signature):
                raise DataError(f"the {name} format is not supported") from None
        cause = f"not gzip, zlib, ZIP or PNG; read as raw DEFLATE: {error.cause}"
        raise DataError(cause, error.offset) from None
