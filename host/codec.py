"""`Codec`: every coding job, on a real board or the virtual one."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self
from zipfile import ZipInfo

from icehuff.hdl.link.protocol import Job
from icehuff.hdl.matcher.rules import EFFORTS
from icehuff.hdl.streams import check_choice, check_range
from icehuff.host.formats import DEFAULT, READERS, WRITERS, containers, matches
from icehuff.host.formats.deflate import standalone as on_board
from icehuff.host.formats.format import Coder, Settings, Work
from icehuff.host.formats.limit import check_limit, check_size, limited
from icehuff.host.formats.zip import extract as zip_extract
from icehuff.host.formats.zip import reader as zip_reader
from icehuff.host.link import Link
from icehuff.host.source import Buffer, Data, chunks_of
from icehuff.host.tables import coding
from icehuff.host.tables.coding import Table
from icehuff.host.turns import Guard, Turns

_log = logging.getLogger(__name__)

Name = str | os.PathLike[str]
Transform = Callable[[Link, Iterable[bytes]], Iterable[bytes]]


@dataclass(frozen=True)
class Stats:
    """What one call took. The counters are None on an image that has none."""

    port: str | None = None  # None for the virtual board
    cycles: int | None = None
    symbols: int | None = None
    stalls: int | None = None
    retries: int = 0
    _: KW_ONLY
    level: int | None = None  # of a call that compressed; 0 for Huffman-only
    host_work: str | None = None  # in words, where the host did a large share of the coding
    board_share: float | None = None  # of a Zstandard file's bytes, 0 to 1: its Huffman streams
    padding_saved: int | None = None  # the bytes of an MP3 file that repacking alone would save
    recoding_saved: int | None = None  # the rest of its saving


class Codec:
    """Compresses, decompresses, encodes and decodes through the gateware.

    `port` is a serial device, a pyserial URL or "auto". Without it the virtual board runs: `uart`
    reaches that through its pins bit by bit, and `vcd` names a file for its waveform.

    The board is opened by the first call, and does one job at a time: a call abandons any stream
    that is still open. The codec stays usable after that and after any error. `stats` describes the
    last call that finished.
    """

    def __init__(
        self,
        port: Name | None = None,
        *,
        uart: bool = False,
        vcd: Name | None = None,
    ) -> None:
        if port is not None and (uart or vcd is not None):
            raise ValueError("uart and vcd are for the virtual board, but a port is named")
        self.stats = Stats()
        self._turns = Turns(
            None if port is None else os.fspath(port), uart, None if vcd is None else Path(vcd)
        )
        self._level: int | None = None  # of the call that has the board
        self._work = Work()  # likewise
        self._told = False  # that the board has no matcher

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Lets go of the board. A later call opens it again."""
        self._turns.close()

    def compress(
        self,
        data: Data,
        format: str = "gzip",
        *,
        standalone: bool = False,
        level: int | None = None,
        huffman_only: bool = False,
    ) -> bytes:
        """`data` as "gzip", "zlib", raw "deflate", "zstd", "brotli", or a "zip" of one member.

        `level` is 1 to 9, as in gzip. With none it is 6, or Huffman-only with no matcher.
        """
        size = memoryview(data).nbytes if isinstance(data, Buffer) else None
        chunks = self.compress_stream(
            data, format, standalone=standalone, size=size, level=level, huffman_only=huffman_only
        )
        return b"".join(chunks)

    def compress_stream(
        self,
        data: Data,
        format: str = "gzip",
        *,
        standalone: bool = False,
        name: str | None = None,
        mtime: int = 0,
        size: int | None = None,
        level: int | None = None,
        huffman_only: bool = False,
    ) -> Iterator[bytes]:
        """Like `compress`, in chunks. gzip and ZIP record `name` and `mtime`; `standalone` not.

        Zstandard records `size`, the bytes that `data` will give.
        """
        job = _job_for(format, WRITERS, standalone)
        asked = _asked_level(level, huffman_only)
        if name and "\0" in name:
            raise ValueError("a name cannot hold a NUL")
        if size is not None:
            check_range("size", size, 0, (1 << 64) - 1)
        settings = Settings(name, int(mtime), size=size)

        def write(link: Link, chunks: Iterable[bytes]) -> Iterable[bytes]:
            if standalone:
                return on_board.run(
                    link, Job.GZIP, chunks, self._settle(link, asked, Job.GZIP_MATCHES)
                )
            chosen = replace(settings, level=self._settle(link, asked, Job.MATCH))
            return self._noting(containers.compress(link, chunks, format, chosen))

        return self._stream(Job.GZIP if standalone else job, write, data)

    def decompress(
        self,
        data: Data,
        format: str | None = None,
        *,
        standalone: bool = False,
        max_output: int | None = None,
    ) -> bytes:
        """What "gzip", "zlib", "deflate", "zstd", "zip" or "png" data holds; None detects which.

        Data that holds more than `max_output` bytes is a `DataError`.
        """
        chunks = self.decompress_stream(data, format, standalone=standalone, max_output=max_output)
        return b"".join(chunks)

    def decompress_stream(
        self,
        data: Data,
        format: str | None = None,
        *,
        standalone: bool = False,
        max_output: int | None = None,
    ) -> Iterator[bytes]:
        """Like `decompress`, in chunks. Checksums follow the data, and so do their errors."""
        job = _job_for(DEFAULT.name if format is None else format, READERS, standalone)
        check_limit(max_output)

        def read(link: Link, chunks: Iterable[bytes]) -> Iterable[bytes]:
            if standalone:
                return limited(on_board.run(link, Job.GUNZIP, chunks), max_output)
            return limited(self._noting(containers.decompress(link, chunks, format)), max_output)

        return self._stream(Job.GUNZIP if standalone else job, read, data)

    def zip_stream(
        self,
        members: Iterable[tuple[Name | ZipInfo, Data]],
        *,
        level: int | None = None,
        huffman_only: bool = False,
    ) -> Iterator[bytes]:
        """A ZIP archive of (name, data) pairs, in chunks. A `ZipInfo` adds a time and a mode."""
        from icehuff.host.formats.zip import writer as zip_writer

        asked = _asked_level(level, huffman_only)
        with self._job(Job.ENCODE_LSB) as (link, guarded):
            named = (
                (
                    name if isinstance(name, ZipInfo) else ZipInfo(os.fspath(name)),
                    guarded(chunks_of(data)),
                )
                for name, data in guarded(members)
            )
            archive = zip_writer.write(link, named, self._settle(link, asked, Job.MATCH))
            yield from guarded(filter(None, archive))

    def unzip(
        self,
        archive: Data | Name,
        folder: Name,
        *,
        overwrite: bool = False,
        max_output: int | None = None,
    ) -> list[Path]:
        """Extracts all of a ZIP archive into `folder`, or none of it. Returns the files.

        Members that come to more than `max_output` bytes are a `DataError`.
        """
        check_limit(max_output)
        if isinstance(archive, str | os.PathLike):
            with open(archive, "rb") as file:
                return self.unzip(file, folder, overwrite=overwrite, max_output=max_output)
        with zip_reader.open_archive(archive) as opened:
            # A member is cut off at the size that the directory gives it.
            check_size(sum(member.file_size for member in opened.members), max_output)
            with self._job(Job.INFLATE) as (link, _):
                return zip_extract.extract(link, opened, Path(folder), overwrite)

    def encode(self, data: Data, table: Table) -> bytes:
        """`data` coded with a `CodeTable`, the table in a file, or "hpack"."""
        return b"".join(self.encode_stream(data, table))

    def encode_stream(self, data: Data, table: Table) -> Iterator[bytes]:
        """Like `encode`, in chunks."""
        table = coding.resolve(table)
        encode = partial(coding.encode_stream, table=table)
        return self._stream(coding.job_for(table, encoding=True), encode, data)

    def encode_batch(self, strings: Iterable[Buffer], table: Table) -> list[bytes]:
        """`encode` for each of many short strings, with one table load and no round trips."""
        table = coding.resolve(table)
        with self._job(coding.job_for(table, encoding=True)) as (link, guarded):
            return coding.encode_batch(link, map(_as_bytes, guarded(strings)), table)

    def encode_bits(self, data: Data, table: Table) -> str:
        """The codes of `data` alone, as "0"s and "1"s: no header, padding or checksum."""
        table = coding.resolve(table)
        with self._job(coding.job_for(table, encoding=True)) as (link, guarded):
            return coding.encode_bits(link, guarded(chunks_of(data)), table)

    def decode(self, data: Data, table: Table) -> bytes:
        """The reverse of `encode`."""
        return b"".join(self.decode_stream(data, table))

    def decode_stream(self, data: Data, table: Table) -> Iterator[bytes]:
        """Like `decode`, in chunks."""
        table = coding.resolve(table)
        decode = partial(coding.decode_stream, table=table)
        return self._stream(coding.job_for(table, encoding=False), decode, data)

    def decode_batch(self, strings: Iterable[Buffer], table: Table) -> list[bytes]:
        """The reverse of `encode_batch`."""
        table = coding.resolve(table)
        with self._job(coding.job_for(table, encoding=False)) as (link, guarded):
            return coding.decode_batch(link, map(_as_bytes, guarded(strings)), table)

    def decode_bits(self, bits: str, table: Table) -> bytes:
        """The reverse of `encode_bits`. White space between the bits is ignored."""
        table = coding.resolve(table)
        with self._job(coding.job_for(table, encoding=False)) as (link, _):
            return coding.decode_bits(link, bits, table)

    def optimize_jpeg(
        self,
        data: Data,
        *,
        progressive: bool | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> bytes:
        """A JPEG file with optimal Huffman tables, and never larger unless it is converted.

        `progressive` True or False makes it progressive or sequential; None keeps its kind.
        `progress` is told of the coded bytes as they go to the board, and as they come back.
        """
        from icehuff.host.formats.jpeg import optimize, reader

        check_choice("progressive", progressive, (None, False, True))
        picture = reader.read_stream(chunks_of(data))
        job = Job.JPEG_PROGRESSIVE if progressive or picture.frame.progressive else Job.JPEG_DECODE
        with self._job(job) as (link, _):
            return optimize.optimize(link, picture, progress, progressive)

    def optimize_mp3(self, data: Data, *, progress: Callable[[int], None] | None = None) -> bytes:
        """An MP3 file with the same samples and tags, and never larger.

        `progress` is told of the bytes of the frames as they are done.
        """
        from icehuff.host.formats.mp3 import frames, optimize

        stream = frames.read_stream(chunks_of(data))
        with self._job(Job.MP3_DECODE) as (link, _):
            result, padding, recoding = optimize.optimize(link, stream, progress)
            self._work = Work(optimize.HOST_WORK, padding_saved=padding, recoding_saved=recoding)
            return result

    def _settle(self, link: Link, asked: int | None, matcher: Job) -> int:
        """The level that this call gets."""
        self._level = matches.usable_level(link, asked, matcher)
        if asked is None and self._level == matches.HUFFMAN_ONLY and not self._told:
            _log.info("this is Huffman-only, as %s", matches.lack(link, matcher))
            self._told = True
        return self._level

    def _noting(self, stream: containers.Stream) -> Iterator[bytes]:
        self._work = yield from stream

    def _stream(self, job: Job, transform: Transform, data: Data) -> Iterator[bytes]:
        with self._job(job) as (link, guarded):
            yield from guarded(filter(None, transform(link, guarded(chunks_of(data)))))

    @contextmanager
    def _job(self, job: Job) -> Iterator[tuple[Link, Guard]]:
        """Takes a turn on the board, and sets `stats` if the call finishes."""
        with self._turns.take(job) as (link, guarded):
            self._level, self._work = None, Work()
            before, retries = link.counters(), link.retries
            yield link, guarded
            after = link.counters()
        spent = [a - b for a, b in zip(after, before, strict=True)] if after and before else None
        cycles, symbols, stalls = spent or (None, None, None)
        port = None if self._turns.port is None else link.name
        retries = link.retries - retries
        work = self._work._asdict()
        self.stats = Stats(port, cycles, symbols, stalls, retries, level=self._level, **work)


def _job_for(format: str, coders: Mapping[str, Coder], standalone: bool) -> Job:
    """Checks a call's format, and gives the job that the board must serve for it."""
    if format not in tuple(coders):
        raise ValueError(f"format must be one of {', '.join(coders)}, not {format!r}")
    if standalone and format != "gzip":
        raise ValueError(f"the standalone images do only gzip, not {format}")
    return Job[coders[format].job]


def _asked_level(level: int | None, huffman_only: bool) -> int | None:
    if level is not None:
        check_range("level", level, min(EFFORTS), max(EFFORTS))
        if huffman_only:
            raise ValueError("level and huffman_only exclude each other")
    return matches.HUFFMAN_ONLY if huffman_only else level


def _as_bytes(string: Buffer) -> bytes:
    return memoryview(string).tobytes()
