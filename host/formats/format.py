"""What the host knows of a format before it loads the format's code."""

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import NamedTuple


@dataclass(frozen=True)
class Settings:
    """What the caller asks of a writer. Each format takes what it has a use for."""

    name: str | None = None
    mtime: int = 0  # in seconds since 1970; 0 if there is none
    level: int | None = None  # 0 for no matches; None for the default that the board allows
    size: int | None = None  # of the input, if that is known before it is read


class Work(NamedTuple):
    """How the host and the board divided a file's coding, as in `Stats`."""

    host_work: str | None = None
    board_share: float | None = None
    padding_saved: int | None = None
    recoding_saved: int | None = None


@dataclass(frozen=True)
class Coder:
    """One direction of a format: a "module:function" below `formats`, and the job that it needs.

    Both are names, so that the command line can start without loading either. `host_work`
    ends the summary's "the host ...", where it does a large share of the coding. The function may
    then return the share of the compressed file that passed through the board's coder.
    """

    function: str
    job: str
    host_work: str | None = None

    def load(self) -> Callable[..., Generator[bytes, None, float | None]]:
        return resolve_name(f"{__package__}.{self.function}")


@dataclass(frozen=True)
class Format:
    """A row of the list of formats.

    name : what `--format` and `Codec` take.
    title : what messages call it.
    signatures : the ways in which its data can start, of at most `HEAD` bytes.
    suffixes : those of an output that ask for this format. `compress` adds the first.
    other_suffixes : patterns of more that `decompress` knows, each with what takes its place.
    reader : `read(link, source)` yields the contents, and leaves the `Source` after their end.
    writer : `write(link, chunks, settings)` yields the file.
    joins : whether files put end to end are a file too.
    archive : whether it holds named files. Its directory is at its end, so anything may come first.
    binary : whether its contents are never text, and so are kept from a terminal.
    """

    name: str
    title: str
    signatures: tuple[bytes, ...] = ()
    suffixes: tuple[str, ...] = ()
    other_suffixes: Mapping[str, str] = field(default_factory=dict)
    reader: Coder | None = None
    writer: Coder | None = None
    joins: bool = False
    archive: bool = False
    binary: bool = False

    @property
    def endings(self) -> dict[str, str]:
        """Every pattern of a suffix, and what takes its place in the name of the contents."""
        return {**dict.fromkeys(self.suffixes, ""), **self.other_suffixes}


HEAD = 8
