"""The file formats, a folder each, and the one list through which the rest of the host finds them.

A new format takes its folder and a row here. The command line reads this list as it starts, so a
row names its code and does not import it.
"""

import os
from fnmatch import fnmatchcase

from icehuff.host.formats.format import Coder, Format

# DEFLATE's method and a window of up to 32 KiB, in a multiple of 31.
ZLIB_HEADERS = tuple(n.to_bytes(2, "big") for n in range(0, 1 << 15, 31) if n >> 8 & 15 == 8)
# The extractor of a self-extracting archive: a script, or a program for Linux, macOS or Windows.
PROGRAMS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"MZ\x90\0", b"MZP\0", b"MZx\0", b"MZ\0\0")
# How a Zstandard frame starts, and how the frames do that hold something else.
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
ZSTD_SKIPPABLE = tuple(bytes([first]) + b"\x2a\x4d\x18" for first in range(0x50, 0x60))

_LIST = (
    Format(
        "gzip",
        "gzip",
        signatures=(b"\x1f\x8b",),
        suffixes=(".gz", ".gzip", ".bgz", ".z"),
        other_suffixes={".tgz": ".tar", ".svgz": ".svg"},
        reader=Coder("deflate.gzip:read", "INFLATE"),
        writer=Coder("deflate.gzip:write", "ENCODE_LSB"),
        joins=True,
    ),
    Format(
        "zlib",
        "zlib",
        signatures=ZLIB_HEADERS,
        suffixes=(".zlib", ".zz"),
        reader=Coder("deflate.zlib:read", "INFLATE"),
        writer=Coder("deflate.zlib:write", "ENCODE_LSB"),
    ),
    Format(
        "deflate",
        "raw DEFLATE",
        suffixes=(".deflate",),
        reader=Coder("deflate.reader:inflate", "INFLATE"),
        writer=Coder("deflate.raw:write", "ENCODE_LSB"),
    ),
    Format(
        "zip",
        "ZIP",
        # A member, the end record of an empty archive, or a splitting mark.
        signatures=(b"PK\3\4", b"PK\5\6", b"PK\7\x08", b"PK00PK", *PROGRAMS),
        suffixes=(".zip",),
        other_suffixes={".exe": "", ".sfx": "", ".z[0-9][0-9]": ""},
        reader=Coder("zip.reader:read", "INFLATE"),
        writer=Coder("zip.writer:write_one", "ENCODE_LSB"),
        archive=True,
    ),
    Format(
        "png",
        "PNG",
        signatures=(b"\x89PNG",),
        other_suffixes={".png": ".scanlines"},
        reader=Coder("png.reader:read", "INFLATE"),
        binary=True,
    ),
    Format(
        "zstd",
        "Zstandard",
        signatures=(ZSTD_MAGIC, *ZSTD_SKIPPABLE),
        suffixes=(".zst", ".zstd"),
        other_suffixes={".tzst": ".tar"},
        reader=Coder("zstd.reader:read", "DECODE_MSB", "did FSE and the copying"),
        writer=Coder("zstd.writer:write", "ENCODE_MSB", "did FSE and the framing"),
        joins=True,
    ),
    Format(
        "brotli",
        "Brotli",
        suffixes=(".br",),
        writer=Coder("brotli.writer:write", "ENCODE_LSB", "interleaved the codes"),
    ),
    # These are known only so that they can be refused by name.
    Format("bzip2", "bzip2", signatures=(b"BZh",), suffixes=(".bz2",)),
    Format("xz", "xz", signatures=(b"\xfd7zXZ\0",), suffixes=(".xz",)),
    Format("7z", "7z", signatures=(b"7z\xbc\xaf\x27\x1c",), suffixes=(".7z",)),
    Format("lzw", "compress (.Z)", signatures=(b"\x1f\x9d",)),
)

FORMATS = {format.name: format for format in _LIST}
READERS = {format.name: format.reader for format in _LIST if format.reader}
WRITERS = {format.name: format.writer for format in _LIST if format.writer}
DEFAULT = FORMATS["gzip"]
UNSIGNED = FORMATS["deflate"]  # what data with no signature is taken for


def for_output(name: str) -> Format:
    """The format that an output's name asks for. It may have no writer."""
    suffix = os.path.splitext(name)[1].lower()
    # An archive's other suffixes are those of programs and of parts.
    return next((f for f in _LIST if suffix in (f.suffixes if f.archive else f.endings)), DEFAULT)


def for_input(head: bytes, name: str = "") -> Format:
    """The format of data that starts with `head`. Its name counts only if it has no signature.

    But a format with neither signature nor reader may start like any other, so its name decides.
    """
    suffix = os.path.splitext(name)[1].lower()
    for format in _LIST:
        if suffix in format.suffixes and not (format.signatures or format.reader):
            return format
    for format in _LIST:
        if format.reader and head.startswith(format.signatures):
            return format
    for format in _LIST:
        needs_no_signature = format.archive or not format.signatures or not format.reader
        if needs_no_signature and any(fnmatchcase(suffix, ending) for ending in format.endings):
            return format
    return UNSIGNED


def titles() -> str:
    """The formats that are read and that a signature tells, in words."""
    *most, last = (format.title for format in _LIST if format.reader and format.signatures)
    return f"{', '.join(most)} or {last}"
