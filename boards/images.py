"""Images: the sets of engines that go behind the link, on a real or a virtual board.

The gateware is imported only when a design is asked for, which keeps start-up quick.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .board import Board
from .catalog import BAUD_RATES, BOARDS
from .errors import ToolError
from .toolchain.cache import digest

if TYPE_CHECKING:
    from icehuff.hdl.link.device import Device
    from icehuff.hdl.link.engine import Engine


def _codec() -> list["Engine"]:
    from icehuff.hdl.engines.decode import DecodeEngine
    from icehuff.hdl.engines.encode import EncodeEngine

    # The small lookup leaves six block RAMs to the link's rings. A longer code takes a cycle for
    # each further bit, and the fastest line leaves 50 for a byte.
    return [EncodeEngine(), DecodeEngine(lookup_bits=7)]


def _codec_with_matches() -> list["Engine"]:
    from icehuff.hdl.engines.decode import DecodeEngine
    from icehuff.hdl.engines.encode import EncodeEngine
    from icehuff.hdl.engines.match import MatchEngine

    return [EncodeEngine(matches=True), DecodeEngine(), MatchEngine()]


def _encode() -> list["Engine"]:
    from icehuff.hdl.engines.encode import EncodeEngine

    return [EncodeEngine(max_length=15)]


def _bench() -> list["Engine"]:
    from icehuff.hdl.engines.bench import BenchEngine

    return [BenchEngine()]


def _gzip() -> list["Engine"]:
    from icehuff.hdl.deflate.compress.gzip import BoardGzip
    from icehuff.hdl.engines.stream import StreamEngine
    from icehuff.hdl.link.protocol import Job

    core = BoardGzip()
    return [StreamEngine(core, Job.GZIP, Job.GZIP_MATCHES, level=core.effort)]


def _gunzip() -> list["Engine"]:
    from icehuff.hdl.deflate.decompress.gunzip import Gunzip
    from icehuff.hdl.engines.stream import StreamEngine
    from icehuff.hdl.link.protocol import Job

    return [StreamEngine(Gunzip(), Job.GUNZIP)]


def _jpeg() -> list["Engine"]:
    from icehuff.hdl.engines.jpeg import JpegEngine

    return [JpegEngine()]


def _explicit(spram: bool = False) -> list["Engine"]:
    from icehuff.hdl.engines.explicit import ExplicitDecodeEngine, ExplicitEncodeEngine
    from icehuff.hdl.link.protocol import WALK_ENTRIES

    return [ExplicitEncodeEngine(), ExplicitDecodeEngine(entries=WALK_ENTRIES[spram])]


def _mp3() -> list["Engine"]:
    from icehuff.hdl.engines.mp3 import Mp3Engine

    return [Mp3Engine()]


@dataclass(frozen=True)
class Image:
    name: str
    engines: Callable[[], list["Engine"]]
    clock_mhz: int
    own_jobs: tuple[str, ...] = ()  # those that the default image lacks, by name
    needs_spram: bool = False
    counters: bool = True
    with_spram: Callable[[], list["Engine"]] | None = None  # more engines, where the chip has it

    def fits(self, board: Board) -> bool:
        if self.needs_spram and not board.device.sprams:
            return False
        return board.has_room_for_others or self.name == board.default_image


IMAGES = {
    image.name: image
    for image in (
        Image("codec", _codec, clock_mhz=30, with_spram=_codec_with_matches),
        Image("encode", _encode, clock_mhz=30, counters=False),
        Image(
            "explicit",
            _explicit,
            clock_mhz=30,
            own_jobs=("ENCODE_EXPLICIT", "DECODE_EXPLICIT"),
            with_spram=lambda: _explicit(spram=True),
        ),
        Image("bench", _bench, clock_mhz=24, own_jobs=("BENCH",), needs_spram=True),
        Image("gzip", _gzip, clock_mhz=24, own_jobs=("GZIP", "GZIP_MATCHES"), needs_spram=True),
        Image("gunzip", _gunzip, clock_mhz=24, own_jobs=("GUNZIP",), needs_spram=True),
        Image(
            "jpeg",
            _jpeg,
            clock_mhz=24,
            own_jobs=("JPEG_DECODE", "JPEG_ENCODE", "JPEG_PROGRESSIVE"),
            needs_spram=True,
        ),
        Image("mp3", _mp3, clock_mhz=24, own_jobs=("MP3_DECODE", "MP3_ENCODE"), needs_spram=True),
    )
}


def image_for(job: str) -> str:
    """The name of the image that serves the job of that name."""
    return next((image.name for image in IMAGES.values() if job in image.own_jobs), "codec")


@dataclass(frozen=True)
class Configuration:
    """An image for one board and one baud rate."""

    image: Image
    board: Board
    baud: int

    def __str__(self) -> str:
        return (
            f"the {self.image.name} image for the {self.board.title}, "
            f"at {self.clock_hz // 1_000_000} MHz and {self.baud:,} baud"
        )

    @property
    def clock_hz(self) -> int:
        fastest = self.baud == max(BAUD_RATES)
        mhz = self.board.device.fast_line_mhz if fastest else self.image.clock_mhz
        return (self.board.clock_mhz or mhz) * 1_000_000

    @property
    def fast_hz(self) -> int | None:
        """The receiver's own clock, where the image's gives too few samples of a bit."""
        return 2 * self.clock_hz if self.divisor < 4 else None

    @property
    def divisor(self) -> int:
        """The clock cycles in one bit on the serial line."""
        return round(self.clock_hz / self.baud)

    def design(self) -> "Device":
        """All that is behind the UART. Its build ID is a hash of that logic and nothing else."""
        from .toolchain.verilog import to_rtlil

        return self._device(digest([to_rtlil(self._device("0" * 8))])[:8])

    def _device(self, build_id: str) -> "Device":
        from icehuff.hdl.link.device import Device

        larger = self.image.with_spram if self.board.device.sprams else None
        return Device(
            engines=(larger or self.image.engines)(),
            board=self.board.name,
            image=self.image.name,
            clock_hz=self.clock_hz,
            build_id=build_id,
            buffer_bytes=self.board.device.link_buffer_bytes,
            counters=self.image.counters,
        )


def configure(
    image: str | None = None, board: str = "icebreaker", baud: int | None = None
) -> Configuration:
    """Choose an image, a board and a baud rate; the board's own defaults fill the gaps."""
    if board not in BOARDS:
        raise ValueError(f"board must be one of {', '.join(BOARDS)}, not {board!r}")
    target = BOARDS[board]
    image = image or target.default_image
    baud = baud or target.baud
    if image not in IMAGES:
        raise ValueError(f"image must be one of {', '.join(IMAGES)}, not {image!r}")
    if baud not in BAUD_RATES:
        raise ValueError(f"baud must be one of {', '.join(map(str, BAUD_RATES))}, not {baud!r}")

    chosen = Configuration(IMAGES[image], target, baud)
    if chosen.image.needs_spram and not target.device.sprams:
        raise ToolError(
            f"the {image} image does not fit the {target.title}: it needs SPRAM, "
            f"and the {target.device.name.upper()} has none"
        )
    if baud > target.max_baud:
        raise ToolError(
            f"the {target.title}'s USB bridge is not known to reach {baud:,} baud: "
            f"choose --baud {target.max_baud} or less"
        )
    if chosen.image.clock_mhz * 1_000_000 < 2 * baud:
        raise ToolError(
            f"the {image} image runs at {chosen.image.clock_mhz} MHz, and {baud:,} baud needs "
            f"{2 * baud // 1_000_000}: choose a lower --baud"
        )
    if chosen.divisor < 2 or abs(chosen.clock_hz / chosen.divisor / baud - 1) > 0.005:
        raise ToolError(f"a {chosen.clock_hz // 1_000_000} MHz clock cannot make {baud:,} baud")
    return chosen
